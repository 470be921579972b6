"""Recording a defaulter's accounts, and correcting them until its first loss."""

from collections.abc import Sequence
from decimal import Decimal

from rulebook.approval import Figures, Lines, figures
from rulebook.closeout import RecordAccounts
from rulebook.facts import RuleError, fact
from rulebook.fund import porting
from rulebook.fund.account_lines import account_lines, terms_of
from rulebook.fund.account_state import Account, OnOffer, collateral_in, costs_in
from rulebook.fund.books import Books
from rulebook.fund.state import Case
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, total
from rulebook.occ.accounts import ACCOUNT_TYPES, MOST_ACCOUNTS, SEGREGATION, AccountTerms


class AccountsDetail(Frozen):
    accounts: tuple[AccountTerms, ...] = ()
    removed: tuple[str, ...] = ()


def record_accounts(books: Books, instruction: RecordAccounts) -> Figures:
    case = books.fund.default(instruction.default)
    if case.losses:
        raise RuleError("accounts-after-loss", default=case.id, entry=case.losses[0])
    # If a loss was booked and reversed before there were accounts, the default's workflow may have closed unaware.
    undone = (books.past.entry(number) for number in books.fund.reversed)
    if not case.accounts and any(entry and (entry.kind, entry.case) == ("charge", case.id) for entry in undone):
        books.put_case(case := case.but(auctions_are_final=True))
    lines = take(books, case, instruction.accounts, instruction.remove, instruction.reason)
    return figures(fact("title.accounts", default=case.id), {"reason": instruction.reason, **lines})


def take(books: Books, case: Case, listed: Sequence[AccountTerms], remove: Sequence[str] = (), why: str = "") -> Lines:
    before = case.accounts
    changed = [terms for terms in listed if terms.id not in before or before[terms.id].terms != terms]
    replaced = [before[terms.id] for terms in changed if terms.id in before]
    removed = [case.account(id_) for id_ in remove]
    if not changed and not removed:
        raise RuleError("accounts-unchanged", default=case.id)
    _check(case, replaced, removed)
    after = before | {t.id: before[t.id].but(**dict(t)) if t.id in before else Account(**dict(t)) for t in changed}
    renewed = [old.id for old in replaced if (old.positions, old.nav) != (after[old.id].positions, after[old.id].nav)]
    after |= {id_: after[id_].but(marked=None) for id_ in renewed}
    for id_ in remove:
        del after[id_]
    if len(after) > MOST_ACCOUNTS:
        raise RuleError("too-many-accounts", most=MOST_ACCOUNTS, count=len(after))
    _move_collateral(books, case.id, [*replaced, *removed], changed)
    for old in replaced:  # an account that proves to be the customers', or not to be, takes its costs with it
        if (was := costs_in(case.id, old)) != (now := costs_in(case.id, after[old.id])):
            books.move(SEGREGATION, fact("move.costs-follow", account=old.id), old.costs, debit=now, credit=was)
    # A receiver answered for the account as it was.
    ended = porting.end_offers(books, case.id, [each.id for each in (*replaced, *removed)], "corrected")
    after |= {
        id_: after[id_].but(offers=books.fund.cases[case.id].accounts[id_].offers) for id_ in ended if id_ in after
    }
    book = case.book.but(emptied={id_: since for id_, since in case.book.emptied.items() if id_ not in renewed})
    books.put_case(books.fund.cases[case.id].but(accounts=after, book=book))
    cause = fact("entry.accounts", default=case.id, reason=why or None)
    books.book("accounts", cause, case.id, AccountsDetail(accounts=tuple(changed), removed=tuple(remove)))
    porting.open_window(books, case.id)
    shown = {t.id: terms_of(t, before.get(t.id)) for t in changed} | dict.fromkeys(remove, fact("account-removed"))
    return (
        _totals(books.fund.cases[case.id])
        | {"offers-ended": (ended and fact("list", items=ended)) or None}
        | account_lines(shown)
    )


def hear_of_auctions(books: Books, memo: OnOffer) -> None:
    """The default's workflow decides on auctions while the fund goes on booking, so the two may have crossed."""
    case = books.fund.cases[memo.default]
    if missing := [id_ for id_ in memo.accounts if id_ not in case.accounts]:
        # As a customer's, its proceeds stay apart until someone says whose they are.
        case = case.but(accounts=case.accounts | {id_: Account(id=id_, type="customer") for id_ in missing})
        books.alert("account-restored", case.id, accounts=missing)
    window = case.porting and case.porting.but(heard=memo.heard)
    case = case.but(stage="suspended" if memo.reopens else case.stage, auctions_are_final=memo.final)
    books.put_case(case.but(on_offer=memo.accounts, hedges_offered=memo.hedges, porting=window))
    if ended := porting.end_offers(books, case.id, memo.accounts, "auctioned"):
        books.alert("offer-crossed", case.id, accounts=ended)


def _check(case: Case, replaced: Sequence[Account], removed: Sequence[Account]) -> None:
    for account in (*replaced, *removed):
        if account.ported_to:
            raise RuleError("account-ported", account=account.id, member=account.ported_to)
        if account.returned:
            raise RuleError("account-returned", account=account.id)
    for account in removed:
        if account.bookings or account.id in case.on_offer:
            raise RuleError("account-in-use", account=account.id)


def _move_collateral(books: Books, default: str, old: Sequence[AccountTerms], new: Sequence[AccountTerms]) -> None:
    change: ByMember = {}
    for sign, some in ((-1, old), (1, new)):
        for account in some:
            name = collateral_in(default, account)
            change[name] = change.get(name, ZERO) + sign * account.collateral
    less = {name: -amount for name, amount in change.items() if amount < 0}
    more = {name: amount for name, amount in change.items() if amount > 0}
    books.spread(SEGREGATION, "collateral-corrected", debit=less, credit="cash")
    books.spread(SEGREGATION, "account-collateral", debit="cash", credit=more)


def _totals(case: Case) -> Lines:
    lines: Lines = {}
    for type_ in ACCOUNT_TYPES:
        amounts: list[Decimal] = [each.collateral for each in case.accounts.values() if each.type == type_]
        if amounts:
            lines[fact("label.accounts-of", type=type_)] = fact(
                "accounts-total", count=len(amounts), amount=total(amounts)
            )
    if case.porting and not case.porting.over:
        lines["porting-until"] = case.porting.ends_at
    return lines
