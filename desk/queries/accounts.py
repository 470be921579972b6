"""A defaulter's accounts in the records: as staff see them, as a receiver does, and as the committee does."""

from collections.abc import Callable

from desk.errors import InputError
from desk.explain.accounts import AccountLine, CostLine, account_lines, cost_lines
from desk.explain.marks import MarkedDay, marked_days
from desk.files.accounts import by_account_file
from desk.files.open_book import BookFiles
from desk.queries.open_book import open_book, valuation
from records.store import Records
from rulebook.fund.account_state import OPEN, Account, Answer
from rulebook.fund.costs import left_in, unmet
from rulebook.fund.open_book import has_close_out_cost, may_hold_positions
from rulebook.fund.porting import obstacle
from rulebook.fund.state import Case, Fund
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, Money, total
from rulebook.occ.accounts import AccountTerms, AccountType
from rulebook.occ.book_sources import FIRM
from rulebook.occ.open_book import OpenBook
from rulebook.occ.positions import Positions, at_marks


class AccountsView(Frozen):
    """`firm_surplus` is what is left of the first layer. `proposed` are accounts that wait for approval.

    `nav` is the whole open book's, and `firm_nav` the part of it that is in no one account. `days` are its markings.
    With a `problem`, the book cannot be worked out, and each account has the NAV with which it was recorded.
    """

    default: str
    porting_ends_at: Instant | None
    porting_open: bool
    accounts: list[AccountLine]
    costs: list[CostLine]
    firm_surplus: Money
    proposed: list[AccountTerms]
    nav: Money = ZERO
    firm_nav: Money = ZERO
    marks_as_of: Instant | None = None
    days: list[MarkedDay] = []
    problem: str = ""


class OfferedAccount(Frozen):
    id: str
    type: AccountType
    collateral: Money
    nav: Money
    has_positions: bool
    answer: Answer
    ported: bool


class Offer(Frozen):
    """The accounts of one default that are on offer to a member, or have been ported to it."""

    default: str
    ends_at: Instant
    accounts: list[OfferedAccount]


def case_in(fund: Fund, default: str) -> Case:
    """A default whose suspension may still wait for approval."""
    if default not in fund.cases or fund.cases[default].clause is None:
        raise InputError(f"No default of {default} has been reported.")
    return fund.cases[default]


def accounts_view(records: Records, fund: Fund, default: str) -> AccountsView:
    case = case_in(fund, default)
    asked = [each.instruction for each in fund.proposals.values()]
    mine = [each for each in asked if default == getattr(each, "default", getattr(each, "member", None))]
    book = valuation(records, fund.id, case)
    lines, firm_nav = account_lines(fund, case, None if book.problem else book.navs), book.navs.get(FIRM, ZERO)
    return AccountsView(
        nav=total(line.nav for line in lines) + firm_nav,
        firm_nav=firm_nav,
        marks_as_of=case.book.marks_as_of,
        days=marked_days(fund, records.journal(fund.id, kind="marks", case=default)),
        problem=book.problem,
        default=default,
        porting_ends_at=case.porting and case.porting.ends_at,
        porting_open=bool(case.porting and not case.porting.over),
        accounts=lines,
        costs=cost_lines(fund, records.journal(fund.id, kind="account-cost", case=default)),
        firm_surplus=fund.account("margin", default),
        proposed=[terms for each in mine for terms in getattr(each, "accounts", ()) if isinstance(terms, AccountTerms)],
    )


def offers_to(fund: Fund, member: str) -> list[Offer]:
    """A member sees an account only while it may take it, or once it has."""
    offers = []
    for case in fund.cases.values():
        if case.porting and (seen := [each for each in case.accounts.values() if may_see(each, member)]):
            accounts = [
                OfferedAccount(
                    **each.model_dump(include={"id", "type", "collateral"}),
                    nav=each.marked_nav,
                    has_positions=each.positions is not None,
                    answer=each.offers[member],
                    ported=each.ported_to == member,
                )
                for each in seen
            ]
            offers.append(Offer(default=case.id, ends_at=case.porting.ends_at, accounts=accounts))
    return offers


def may_see(account: Account, member: str) -> bool:
    return account.offers.get(member) in OPEN


def stored_positions(records: Records, sha256: str | None) -> Positions:
    return BookFiles(records.file).positions(sha256) if sha256 else ()


def positions_file(records: Records, fund: str, case: Case, accounts: list[Account]) -> bytes:
    """What each holds now. One that has been ported has what its receiver took."""
    book, moved = open_book(records, fund, case), _as_ported(records, accounts)
    parts = [(each.id, moved[each.id] if each.ported_to else book.positions(each.id)) for each in accounts]
    return by_account_file([*parts, *_of_no_account(book, accounts)])


def transfer_file(records: Records, case: Case, receiver: str) -> bytes:
    """The positions of every account that has been ported to a member."""
    if not (ported := [each for each in case.accounts.values() if each.ported_to == receiver]):
        raise InputError(f"No account of {case.id} has been ported to {receiver}.")
    return by_account_file(_as_ported(records, ported).items(), default=case.id, receiver=receiver)


def _as_ported(records: Records, accounts: list[Account]) -> dict[str, Positions]:
    """An account that is ported has had no hedge and no sale, so it is its snapshot at the marks of that time."""
    ported, files = [each for each in accounts if each.ported_to], BookFiles(records.file)
    marks = {file: files.marks(file) for file in {each.ported_at for each in ported}}
    return {each.id: at_marks(stored_positions(records, each.positions), marks[each.ported_at]) for each in ported}


def _of_no_account(book: OpenBook, accounts: list[Account]) -> list[tuple[str, Positions]]:
    """They go with the firm's accounts, which no member is ever offered."""
    return [(FIRM, book.positions(FIRM))] if any(not each.restricted for each in accounts) else []


def for_the_committee(case: Case) -> list[Account]:
    """The accounts that are to be closed out. One that may yet be ported is for its receivers' eyes alone."""

    def is_closed_out(account: Account) -> bool:
        refused = "declined" in account.offers.values() and not account.receivers
        return not account.ported_to and (refused or obstacle(case, account) is not None)

    return list(filter(is_closed_out, case.accounts.values()))


def committee_has_positions(case: Case) -> bool:
    files = [hedge.positions for hedge in case.hedges] + [each.positions for each in for_the_committee(case)]
    return not case.losses and (any(files) or case.book.firm is not None)


def committee_file(records: Records, fund: str, case: Case) -> bytes:
    book = open_book(records, fund, case)
    return by_account_file((id_, book.positions(id_)) for id_ in [*(a.id for a in for_the_committee(case)), FIRM])


def all_for(fund: Fund, default: str, action: str, member: str = "") -> list[str]:
    """Every account that can be offered, answered for, withdrawn, ported, or have its surplus returned."""
    case = case_in(fund, default)
    tests: dict[str, tuple[Callable[[Account], object], str]] = {
        "offer": (lambda each: not obstacle(case, each), "can be ported"),
        "answer": (lambda each: member in each.receivers, f"is on offer to {member}"),
        "withdraw": (lambda each: each.receivers, "is on offer"),
        "port": (
            lambda each: not each.ported_to and each.offers.get(member) == "accepted",
            f"is accepted by {member} and not yet ported",
        ),
        "return": (
            lambda each: (
                left_in(fund, default, each.id)
                and (has_close_out_cost(case, each) or not may_hold_positions(case, each))
                and not (each.receivers or unmet(fund, default, each))
            ),
            "is closed out, with a surplus that can be returned",
        ),
    }
    fits, words = tests[action]
    if not (ids := [id_ for id_, each in case.accounts.items() if each.restricted and fits(each)]):
        raise InputError(f"No account of {default} {words}.")
    return ids
