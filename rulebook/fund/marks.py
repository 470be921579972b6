"""Marking a defaulter's open book. It changes the book's value, and books no cost."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal

from rulebook.approval import Figures, Lines, figures
from rulebook.closeout import RecordAccounts, RecordMarks
from rulebook.facts import RuleError, fact
from rulebook.fund import accounts, costs, losses, porting
from rulebook.fund.books import Books
from rulebook.fund.open_book import edition, sources_of
from rulebook.fund.state import Case, Fund
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, ByMember, Money, added, rounded, total
from rulebook.occ.accounts import AccountTerms
from rulebook.occ.book_sources import FIRM, Marking, Offer
from rulebook.occ.waterfall import Charge
from rulebook.revisions import Revision


class MarksDetail(Frozen):
    """`resources` are what was then left to meet the book. `on_members` is what closing it at the `discount` costs."""

    as_of: Instant
    is_snapshot: bool
    marking: Marking
    resources: Money
    discount: Decimal
    on_members: Money

    @property
    def nav(self) -> Decimal:
        return total(self.marking.navs.values())


def record_marks(books: Books, instruction: RecordMarks) -> Figures:
    case, marking = books.fund.default(instruction.default), instruction.from_book
    as_of, book = instruction.as_of or books.now, case.book
    if marking.follows != edition(case) or marking.sources.trades != sources_of(case).trades:
        raise RuleError("book-changed", default=case.id)
    if as_of > books.now:
        raise RuleError("marks-from-the-future", as_of=as_of, now=books.now)
    if book.marks_as_of and as_of < book.marks_as_of:
        raise RuleError("marks-too-old", as_of=as_of, last=book.marks_as_of)
    book = book.but(marks_as_of=as_of, discount=book.discount if instruction.discount is None else instruction.discount)
    books.put_case(case.but(book=book))
    if instruction.is_snapshot:
        _take_snapshots(books, case.id, marking, as_of)
    detail = _mark(books, case.id, marking, as_of, instruction.is_snapshot)
    said = {"default": case.id, "nav": detail.nav, "resources": detail.resources}
    return figures(fact("book-marked", entry=books.entries[-1].number, **said))


def record_accounts(books: Books, instruction: RecordAccounts) -> Figures:
    """Accounts with new positions are a snapshot of those accounts, and their marks are the latest."""
    before, marking = books.fund.default(instruction.default), instruction.from_book
    shown = accounts.record_accounts(books, instruction)
    if marking:
        if marking.follows != edition(before):
            raise RuleError("book-changed", default=before.id)
        _mark(books, before.id, marking, books.now, is_snapshot=True)
    if books.fund.revision < Revision.ONE_BOOK:
        return shown
    lines = _hedge_lines(books, before, instruction.accounts)
    return shown.but(lines=(*figures(fact("title.accounts", default=before.id), lines).lines, *shown.lines))


def suppose_closed_out(
    books: Books, default: str, navs: Mapping[str, Decimal], discount: Decimal, offers: Iterable[Offer]
) -> None:
    """On a draft: the auctions end as they stand, and each account is closed out at its NAV, less a discount.

    The discount is a percentage of the size of that NAV.
    """
    for account, proceeds in _unbooked_proceeds(books.fund.cases[default], offers).items():
        _suppose_cost(books, default, account, -proceeds)
    for account, nav in navs.items():
        _suppose_cost(books, default, account, rounded(abs(nav) * discount / 100) - nav)


def resources_left(fund: Fund, case: Case, navs: Mapping[str, Decimal], offers: Iterable[Offer]) -> Decimal:
    """What can meet the open book before anyone else pays, after the costs and the auctions' results so far.

    A restricted account's collateral counts only as far as that account needs it, since it meets no other's loss.
    """
    proceeds = _unbooked_proceeds(case, offers)
    left = fund.account("margin", case.id) + fund.balance(case.id) - costs.unmet(fund, case.id, None)
    for account in (each for each in case.accounts.values() if each.restricted):
        own = costs.left_in(fund, case.id, account.id) - costs.unmet(fund, case.id, account)
        left += min(own + proceeds.pop(account.id, ZERO), ZERO - navs.get(account.id, ZERO))
    return left + total(proceeds.values())


def _take_snapshots(books: Books, default: str, marking: Marking, as_of: datetime) -> None:
    case, given = books.fund.cases[default], {each.account: each for each in marking.sources.snapshots}
    changed = [
        account.but(positions=given[id_].positions, nav=given[id_].nav)
        for id_, account in case.accounts.items()
        if id_ in given and given[id_].positions != account.positions and not account.ported_to
    ]
    books.put_case(case.with_accounts(changed).but(book=case.book.but(firm=given.get(FIRM), snapshot_as_of=as_of)))
    if ended := porting.end_offers(books, default, [each.id for each in changed], "corrected"):
        books.warnings.append(fact("offers-end-with-snapshot", accounts=ended))


def _mark(books: Books, default: str, marking: Marking, as_of: datetime, is_snapshot: bool) -> MarksDetail:
    case, sources, navs = books.fund.cases[default], marking.sources, marking.navs
    here = [each for each in case.accounts.values() if each.restricted and not each.ported_to]
    # A hedge that was booked after the book was read is later than this, and so counts as a position.
    read_at = max((trade.entry for trade in sources.trades), default=1)
    emptied = {each.id: read_at for each in here if each.id not in navs}
    book = case.book.but(entry=books.next_entry, marks=sources.marks, included=sources.included, emptied=emptied)
    books.put_case(case := case.with_accounts(each.but(marked=navs.get(each.id, ZERO)) for each in here).but(book=book))
    short = [each.id for each in case.accounts.values() if each.receivers and each.in_deficit]
    if ended := porting.end_offers(books, default, short, "deficit"):
        books.warnings.append(fact("offers-end-in-deficit", accounts=ended))
    detail = MarksDetail(
        as_of=as_of,
        is_snapshot=is_snapshot,
        marking=marking,
        resources=resources_left(books.fund, case, navs, sources.offers),
        discount=book.discount,
        on_members=total(_charge_if_closed_out(books, case, marking).on_members.values()) if navs else ZERO,
    )
    books.book("marks", fact("entry.snapshot" if is_snapshot else "entry.marks", default=default), default, detail)
    _watch(books, default, detail)
    return detail


def _watch(books: Books, default: str, detail: MarksDetail) -> None:
    """Operators are alerted once, and again only if the book has fallen short of the members in between."""
    case = books.fund.cases[default]
    facts = {"nav": detail.nav, "discount": detail.discount, "amount": detail.on_members}
    if detail.on_members:
        books.warnings.append(fact("notice.book-reaches-members", case=default, **facts))
        if not case.book.reaches_members:
            books.alert("book-reaches-members", default, **facts)
    books.put_case(case.but(book=case.book.but(reaches_members=bool(detail.on_members))))


def _charge_if_closed_out(books: Books, case: Case, marking: Marking) -> Charge:
    draft = books.draft(books.key, books.by)
    suppose_closed_out(draft, case.id, marking.navs, case.book.discount, marking.sources.offers)
    losses.charge(draft, case.id, losses.Cause(nature="close-out", amount=ZERO))
    return losses.ChargeDetail.model_validate(draft.entries[-1].detail).charge


def _suppose_cost(books: Books, default: str, account: str, amount: Decimal) -> None:
    whose = account if account in books.fund.cases[default].accounts else None
    books.move(costs.CLOSE_OUT, "close-out", amount, debit=costs.count(books, default, whose, amount), credit="cash")


def _unbooked_proceeds(case: Case, offers: Iterable[Offer]) -> ByMember:
    """By account. The fund books auctions only once they are all over, and a resale once it is."""
    proceeds, booked = ByMember(), {stake.portfolio for stake in case.stakes}
    for offer in offers:
        proceeds = added(proceeds, {offer.account or FIRM: offer.resale if offer.id in booked else offer.proceeds})
    return proceeds


def _hedge_lines(books: Books, before: Case, listed: Iterable[AccountTerms]) -> Lines:
    """Whether new positions are taken to hold the hedges decides what is sold, so the approver must see it."""
    case, old = books.fund.cases[before.id], before.accounts
    new = [
        each for each in listed if each.positions and (each.id not in old or old[each.id].positions != each.positions)
    ]
    whose = {each.id for each in new} | {None for each in new if not each.restricted}
    hedges = [each for each in sources_of(case).trades if each.way == "hedge" and each.account in whose]
    held = [each.entry for each in hedges if each.name in case.book.included]
    lines: Lines = {"hedges-held": fact("list", items=held) if held else None}
    if on_top := [each.entry for each in hedges if each.name not in case.book.included]:
        lines["warning"] = warning = fact("hedges-on-top", entries=on_top)
        books.warnings.append(warning)
    return lines
