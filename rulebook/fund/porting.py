"""Porting a restricted account to another member: the window, offers, answers and the move (17 CFR 190.07)."""

from collections.abc import Collection, Iterable
from typing import Literal

from rulebook.approval import Figures, Lines, ProposalRecord, figures
from rulebook.closeout import MOST_RECEIVERS, AnswerOffer, ExtendPorting, OfferAccounts, PortAccounts, WithdrawOffer
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund.account_lines import account_lines, terms_of
from rulebook.fund.account_state import OPEN, Account, Answer, Window, held_in
from rulebook.fund.books import Books
from rulebook.fund.state import Case
from rulebook.model import Frozen
from rulebook.money import total
from rulebook.occ.accounts import PORTING, AccountTerms, warning_times, window_end

Ending = Literal["withdrawn", "corrected", "deficit", "auctioned", "ported", "suspended", "gone", "window"]
LONGEST_DAYS = 30
"""Of one extension. It catches a mistyped month or year."""


class PortingDetail(Frozen):
    member: str
    accounts: tuple[AccountTerms, ...]


def obstacle(case: Case, account: Account) -> Fact | None:
    """Why this account cannot be ported, whoever would take it."""
    if not account.restricted:
        return fact("firm-not-portable", account=account.id)
    if account.ported_to:
        return fact("account-ported", account=account.id, member=account.ported_to)
    if account.in_deficit:
        return fact("account-in-deficit", account=account.id, collateral=account.collateral, nav=account.marked_nav)
    if account.id in case.on_offer:
        return fact("account-auctioned", account=account.id)
    if account.bookings or account.gained:
        return fact("account-has-costs", account=account.id)
    if account.returned:
        return fact("account-returned", account=account.id)
    if case.porting and case.porting.over:
        return fact("porting-over", default=case.id, at=case.porting.ends_at)
    return None


def portable(case: Case) -> list[str]:
    return [id_ for id_, account in case.accounts.items() if account.restricted and not obstacle(case, account)]


def open_window(books: Books, default: str) -> None:
    """It runs from the suspension, however late the first restricted account is recorded."""
    case, rules = books.fund.cases[default], books.fund.rules
    if case.porting is None and case.suspended_at and any(each.restricted for each in case.accounts.values()):
        ends_at = window_end(case.suspended_at, rules.porting, rules.charges, rules.calendar)
        warnings = warning_times(books.now, ends_at, rules.porting)
        books.put_case(case.but(porting=Window(ends_at=ends_at, warnings=warnings, over=ends_at <= books.now)))


def offer(books: Books, instruction: OfferAccounts) -> Figures:
    case = books.fund.default(instruction.default)
    accounts = _portable(case, instruction.accounts)
    for member in instruction.members:
        _check_standing(books, member)
    assert case.porting
    number, offered = case.porting.offers + 1, dict[str, list[str]]()
    for index, account in enumerate(accounts):
        new = [member for member in instruction.members if account.offers.get(member) not in OPEN]
        offers: dict[str, Answer] = account.offers | dict.fromkeys(new, "offered")
        if len(offers) > MOST_RECEIVERS:
            offers = {member: answer for member, answer in offers.items() if answer in OPEN}
        if len(offers) > MOST_RECEIVERS:
            raise RuleError("too-many-receivers", account=account.id, most=MOST_RECEIVERS)
        accounts[index] = account.but(offers=offers, offer=account.offer if account.receivers else number)
        for member in new:
            offered.setdefault(member, []).append(account.id)
    books.put_case(case.with_accounts(accounts).but(porting=case.porting.but(offers=number)))
    books.tell("porting-offer", case.id, {m: {"accounts": ids} for m, ids in offered.items()}, by=case.porting.ends_at)
    until = case.porting.ends_at
    return figures(fact("accounts-offered", accounts=instruction.accounts, members=instruction.members, until=until))


def answer(books: Books, instruction: AnswerOffer) -> Figures:
    """Whoever has no offer gets one refusal, which tells nothing of the default or its accounts."""
    case, member = books.fund.cases.get(instruction.default), instruction.member
    said: Answer = "accepted" if instruction.accept else "declined"
    accounts = []
    for id_ in instruction.accounts:
        account = case.accounts.get(id_) if case else None
        if account is None or member not in account.offers:
            raise RuleError("no-such-offer", account=id_, default=instruction.default, member=member)
        if account.ported_to == member:
            raise RuleError("account-ported", account=id_, member=member)
        # A member that declined has freed the account to be closed out, so it needs a new offer to accept.
        if account.offers[member] not in (*OPEN, said):
            raise RuleError("offer-closed", account=id_, answer=account.offers[member])
        if account.offers[member] != said:
            accounts.append(account.but(offers=account.offers | {member: said}))
    if case and accounts:
        books.put_case(case.with_accounts(accounts))
        books.alert("porting-answer", case.id, member=member, answer=said, accounts=[each.id for each in accounts])
        _lapse_proposals(books, case.id)
    return figures(fact("offer-answered", member=member, answer=said, accounts=instruction.accounts))


def withdraw(books: Books, instruction: WithdrawOffer) -> Figures:
    case = books.fund.default(instruction.default)
    for id_ in instruction.accounts:
        if not case.account(id_).receivers:
            raise RuleError("not-offered", account=id_)
    end_offers(books, case.id, instruction.accounts, "withdrawn")
    return figures(fact("offers-withdrawn", accounts=instruction.accounts))


def port(books: Books, instruction: PortAccounts) -> Figures:
    case, member, ids = books.fund.default(instruction.default), instruction.member, instruction.accounts
    accounts = _portable(case, ids)
    _check_standing(books, member)
    assert case.porting
    for account in accounts:
        if account.offers.get(member) != "accepted":
            raise RuleError("not-accepted", account=account.id, member=member)
        # The default's workflow opens auctions. Only once it has heard of the offer is it sure to open none of these.
        if books.approved_by and not case.auctions_are_final and account.offer > case.porting.heard:
            raise RuleError("offer-unheard", default=case.id)
    held = {held_in(case.id, account.id): account.collateral for account in accounts}
    books.spread(PORTING, fact("move.ported", member=member), debit=held, credit="cash")
    detail = PortingDetail(member=member, accounts=tuple(account.terms for account in accounts))
    entry = books.book("porting", fact("entry.porting", accounts=ids, default=case.id, member=member), case.id, detail)
    end_offers(books, case.id, ids, "ported", but_for=member)
    case = books.fund.cases[case.id]
    books.put_case(
        case.with_accounts(case.accounts[id_].but(ported_to=member, ported_at=case.book.marks) for id_ in ids)
    )
    collateral, nav = total(held.values()), total(account.marked_nav for account in accounts)
    facts = {"accounts": ids, "receiver": member, "collateral": collateral, "entry": entry.number}
    books.tell("ported", case.id, {member: {"yours": True}, case.id: {}}, **facts)
    lines: Lines = {"collateral-moved": collateral, "nav-moved": nav}
    if any(notice.member == member for notice in books.fund.terminations) or books.fund.overdue(member):
        lines["warning"] = fact("receiver-in-doubt", member=member)
    lines |= account_lines({account.id: terms_of(account.but(nav=account.marked_nav)) for account in accounts})
    return figures(fact("title.port", accounts=ids, default=case.id, member=member), lines)


def extend(books: Books, instruction: ExtendPorting) -> Figures:
    case, until = books.fund.default(instruction.default), instruction.until
    if (window := case.porting) is None:
        raise RuleError("nothing-to-port", default=case.id)
    if window.over:
        raise RuleError("porting-over", default=case.id, at=window.ends_at)
    if until <= window.ends_at:
        raise RuleError("window-not-longer", at=window.ends_at)
    if (until - window.ends_at).days >= LONGEST_DAYS:
        raise RuleError("window-too-long", days=LONGEST_DAYS)
    warnings = warning_times(books.now, until, books.fund.rules.porting)
    books.put_case(case.but(porting=window.but(ends_at=until, warnings=warnings)))
    waiting = sorted({member for account in case.accounts.values() for member in account.receivers})
    books.tell("porting-extended", case.id, {member: {} for member in waiting}, until=until)
    books.alert("window-extended", case.id, until=until, by=books.by, reason=instruction.reason)
    return figures(fact("porting-extended", default=case.id, until=until))


def warn(books: Books, default: str) -> None:
    case = books.fund.cases[default]
    assert case.porting
    books.put_case(case.but(porting=case.porting.but(warnings=case.porting.warnings[1:])))
    if left := portable(case):
        books.alert("porting-ending", default, accounts=left, until=case.porting.ends_at)


def close_window(books: Books, default: str) -> None:
    left = portable(books.fund.cases[default])
    end_offers(books, default, left, "window")
    case = books.fund.cases[default]
    assert case.porting
    books.put_case(case.but(porting=case.porting.but(over=True, warnings=())))
    if left:
        books.alert("porting-ended", default, accounts=left)


def lapse_offers_to(books: Books, member: str, why: Literal["suspended", "gone"]) -> None:
    for case in list(books.fund.cases.values()):
        if ids := [id_ for id_, account in case.accounts.items() if member in account.receivers]:
            end_offers(books, case.id, ids, why, only=member)
            books.alert("acceptance-lapsed", case.id, member=member, standing=fact(f"receiver.{why}"), accounts=ids)


def end_offers(
    books: Books, default: str, ids: Iterable[str], why: Ending, *, only: str | None = None, but_for: str | None = None
) -> list[str]:
    """Close the open offers of these accounts, and tell the members. Returns the accounts that had any."""
    case, told, changed = books.fund.cases[default], dict[str, list[str]](), []
    ending: Answer = "lapsed" if why in ("suspended", "gone", "window") else "withdrawn"
    for account in map(case.account, ids):
        if members := [m for m in account.receivers if m != but_for and only in (None, m)]:
            changed.append(account.but(offers=account.offers | dict.fromkeys(members, ending)))
            for member in members:
                told.setdefault(member, []).append(account.id)
    if changed:
        books.put_case(case.with_accounts(changed))
        books.tell("offer-ended", default, {member: {"accounts": some} for member, some in told.items()}, why=why)
        _lapse_proposals(books, default)
    return [account.id for account in changed]


def _lapse_proposals(books: Books, default: str) -> None:
    """A proposal to port falls with the acceptance that it rests on."""
    accounts = books.fund.cases[default].accounts
    for proposal in list(books.fund.proposals.values()):
        if not isinstance(asked := proposal.instruction, PortAccounts) or asked.default != default:
            continue
        if fallen := [id_ for id_ in asked.accounts if accounts[id_].offers.get(asked.member) != "accepted"]:
            books.change(proposals={id_: p for id_, p in books.fund.proposals.items() if id_ != proposal.id})
            books.released_keys.append(proposal.key)
            why = fact("acceptance-gone", member=asked.member, accounts=fallen)
            shown = Figures(title=proposal.title)
            books.proposals.append(
                ProposalRecord(proposal=proposal, figures=shown, status="lapsed", decided_at=books.now, reason=why)
            )


def _portable(case: Case, ids: Collection[str]) -> list[Account]:
    accounts = [case.account(id_) for id_ in ids]
    for account in accounts:
        if why := obstacle(case, account):
            raise RuleError.because(why)
    return accounts


def _check_standing(books: Books, member: str) -> None:
    if (status := books.fund.member(member).status) != "active":
        raise RuleError("cannot-receive", member=member, status=status)
