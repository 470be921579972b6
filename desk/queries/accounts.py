"""A defaulter's accounts in the records: as staff see them, as a receiver does, and as the committee does."""

from collections.abc import Callable

from desk.errors import InputError
from desk.explain.accounts import AccountLine, CostLine, account_lines, cost_lines
from desk.files.accounts import by_account_file
from desk.files.positions import positions_from_bytes
from records.store import Records
from rulebook.facts import RuleError
from rulebook.fund.account_state import OPEN, Account, Answer
from rulebook.fund.costs import left_in, unmet
from rulebook.fund.porting import obstacle
from rulebook.fund.state import Case, Fund
from rulebook.model import Frozen, Instant
from rulebook.money import Money
from rulebook.occ.accounts import AccountTerms, AccountType
from rulebook.occ.positions import Positions, joined


class AccountsView(Frozen):
    """`firm_surplus` is what is left of the first layer. `proposed` are accounts that wait for approval."""

    default: str
    porting_ends_at: Instant | None
    porting_open: bool
    accounts: list[AccountLine]
    costs: list[CostLine]
    firm_surplus: Money
    proposed: list[AccountTerms]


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
    return AccountsView(
        default=default,
        porting_ends_at=case.porting and case.porting.ends_at,
        porting_open=bool(case.porting and not case.porting.over),
        accounts=account_lines(fund, case),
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
                    **each.model_dump(include={"id", "type", "collateral", "nav"}),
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
    if sha256 is None:
        return ()
    if (data := records.file(sha256)) is None:
        raise InputError(f"The records hold no positions file {sha256}.")
    return positions_from_bytes(data)


def with_hedges(records: Records, case: Case, account: Account | None) -> Positions:
    """An account's positions as they now stand. With no account, those of the hedges that name none."""
    files = [account.positions if account else None]
    files += [hedge.positions for hedge in case.hedges if hedge.account == (account and account.id)]
    try:
        return joined(stored_positions(records, sha256) for sha256 in files)
    except RuleError as error:
        raise InputError(str(error)) from None


def positions_file(records: Records, case: Case, accounts: list[Account]) -> bytes:
    return by_account_file((each.id, with_hedges(records, case, each)) for each in accounts)


def transfer_file(records: Records, case: Case, receiver: str) -> bytes:
    """The positions of every account that has been ported to a member."""
    if not (ported := [each for each in case.accounts.values() if each.ported_to == receiver]):
        raise InputError(f"No account of {case.id} has been ported to {receiver}.")
    parts = ((each.id, stored_positions(records, each.positions)) for each in ported)
    return by_account_file(parts, default=case.id, receiver=receiver)


def for_the_committee(case: Case) -> list[Account]:
    """The accounts that are to be closed out. One that may yet be ported is for its receivers' eyes alone."""

    def is_closed_out(account: Account) -> bool:
        refused = "declined" in account.offers.values() and not account.receivers
        return not account.ported_to and (refused or obstacle(case, account) is not None)

    return list(filter(is_closed_out, case.accounts.values()))


def committee_has_positions(case: Case) -> bool:
    files = [hedge.positions for hedge in case.hedges] + [each.positions for each in for_the_committee(case)]
    return not case.losses and any(files)


def committee_file(records: Records, case: Case) -> bytes:
    parts = [(each.id, with_hedges(records, case, each)) for each in for_the_committee(case)]
    return by_account_file([*parts, ("", with_hedges(records, case, None))])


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
                and not (each.is_untouched or each.receivers or unmet(fund, default, each))
            ),
            "is closed out, with a surplus that can be returned",
        ),
    }
    fits, words = tests[action]
    if not (ids := [id_ for id_, each in case.accounts.items() if each.restricted and fits(each)]):
        raise InputError(f"No account of {default} {words}.")
    return ids
