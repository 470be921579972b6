"""A tear-up: its announcement, its volunteers, and the loss of which its cost is a part."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, TypeVar

from pydantic import ValidationError

from rulebook.approval import Figures, Lines, figures, some
from rulebook.by_account import ByAccount, above_zero, among_accounts, by_member, in_all
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund import costs, losses, open_book
from rulebook.fund.books import Books, accounts
from rulebook.fund.losses import Cause, ChargeDetail
from rulebook.fund.resort_state import LAST_RESORTS, Announcement, TearUpDetail
from rulebook.fund.resorts.tool import counted, take_back
from rulebook.fund.state import Case, Fund
from rulebook.instructions import RecordLoss
from rulebook.journal import Entry
from rulebook.last_resorts import AnnounceTearUp, TearUp, Volunteer
from rulebook.model import Frozen, digest
from rulebook.money import ZERO, ByMember
from rulebook.occ.tear_up import Ending, Holdings, Terms, Volunteered, ending_of
from rulebook.past import Past

NOT_STORED = "table-not-stored"
"""The refusal for a hash under which the records hold no such table."""
_MOST_NAMED = 8
_Table = TypeVar("_Table", Terms, Holdings)


class VolunteeringDetail(Frozen):
    member: str
    contracts: tuple[Volunteered, ...] = ()


def stored(past: Past, model: type[_Table], sha256: str) -> _Table:
    if (data := past.file(sha256)) is None or not isinstance(table := _parsed(model, data), model):
        raise RuleError("table-not-stored", sha256=sha256)
    return table


@lru_cache(maxsize=2)
def _parsed(model: type[Frozen], data: bytes) -> Frozen | None:
    try:
        return model.model_validate_json(data)
    except ValidationError:
        return None


def lists_of(past: Past, announcement: Announcement | None) -> dict[str, tuple[Volunteered, ...]]:
    """What each member has volunteered."""
    if announcement is None:
        return {}
    return {member: list_of(past, announcement, member) or () for member in announcement.volunteers}


def list_of(past: Past, announcement: Announcement, member: str) -> tuple[Volunteered, ...] | None:
    """None if the member has not answered."""
    if (number := announcement.volunteers.get(member)) is None:
        return None
    if (entry := past.entry(number)) is None:
        raise LookupError(f"the journal lacks entry {number}")
    return VolunteeringDetail.model_validate(entry.detail).contracts


def announce(books: Books, instruction: AnnounceTearUp) -> Figures:
    case, series, until = books.fund.default(instruction.default), instruction.series, instruction.until
    count, before = len(stored(books.past, Terms, series).series), books.fund.resorts.announcements.get(case.id)
    if until <= books.now:
        raise RuleError("deadline-has-passed", now=books.now)
    if before is None or (before.series, before.until) != (series, until):
        standing = before.volunteers if before and before.series == series else {}
        _put(books, case.id, Announcement(series=series, until=until, volunteers=standing))
        anew = bool(before and before.series != series) or None
        books.tell_all("tear-up-announced", case.id, count=count, until=until, anew=anew)
    return figures(fact("tear-up-announced", default=case.id, count=count, until=until))


def volunteer(books: Books, instruction: Volunteer) -> Figures:
    """One refusal serves for every member that has no tear-up, so that it gives away no reported default."""
    id_, member, contracts = instruction.default, instruction.member, instruction.contracts
    if (status := books.fund.member(member).status) != "active":
        raise RuleError("cannot-take-part", member=member, status=status)
    if (announced := books.fund.resorts.announcements.get(id_)) is None or announced.over:
        raise RuleError("no-announcement", default=id_, until=announced and announced.until)
    known = {series.id for series in stored(books.past, Terms, announced.series).series}
    if unknown := [each.series for each in contracts if each.series not in known]:
        raise RuleError("series-not-announced", series=unknown[0], default=id_)
    if contracts != list_of(books.past, announced, member):
        detail = VolunteeringDetail(member=member, contracts=contracts)
        entry = books.book("volunteering", fact("entry.volunteering", member=member, default=id_), id_, detail)
        _put(books, id_, announced.but(volunteers=announced.volunteers | {member: entry.number}))
    count = sum(each.contracts for each in contracts)
    return figures(fact("contracts-volunteered", member=member, default=id_, count=count or None))


def close_volunteering(books: Books, default: str) -> None:
    announced = books.fund.resorts.announcements[default]
    _put(books, default, announced.but(over=True))
    books.alert("volunteering-closed", default, count=len(announced.volunteers))


def left_out_of(fund: Fund, holdings: Holdings) -> tuple[str, ...]:
    members = sorted({member for member, _ in holdings.accounts})
    return tuple(member for member in members if fund.member(member).status != "active")


def book_code(case: Case) -> str:
    """It changes with anything that the fund knows to have changed the book's contracts."""
    return digest([open_book.sources_of(case).but(marks=None), case.stakes])


def work_out(books: Books, instruction: TearUp) -> Ending:
    """Which contracts end, and what each account is owed for them."""
    fund, past = books.fund, books.past
    terms, holdings = stored(past, Terms, instruction.series), stored(past, Holdings, instruction.holdings)
    left_out = left_out_of(fund, holdings)
    lists = lists_of(past, fund.resorts.announcements.get(instruction.default))
    key = instruction.series, instruction.holdings, tuple(lists.items()), left_out, instruction.forced
    if (ending := _last_worked.get(key)) is None:
        ending = ending_of(terms, holdings, lists, left_out, instruction.forced)
        _last_worked.clear()
        _last_worked[key] = ending
    return ending


_last_worked: dict[object, Ending] = {}
"""A proposal, its approval and its stage all ask the same question, which takes a second for a large book."""


def tear_up(books: Books, instruction: TearUp) -> Figures:
    fund, account = books.fund, instruction.account
    case, announced = fund.default(instruction.default), fund.resorts.announcements.get(instruction.default)
    losses.check(fund, case, RecordLoss(default=case.id, amount=instruction.amount, account=account))
    ending = books.ending or work_out(books, instruction)
    amount = instruction.amount + ending.cost
    if case.losses and amount < 0:
        raise RuleError("tear-up-is-a-gain", gain=-amount)
    debit = costs.charge_to(books, case.id, account, amount)
    books.move("Rule 1006(b)", "close-out", instruction.amount, debit=debit, credit="cash")
    books.spread(LAST_RESORTS, "owed-for-contracts", debit=debit, credit=_accounts(above_zero(ending.owed)))
    books.spread(LAST_RESORTS, "owing-for-contracts", debit=_accounts(above_zero(ending.owed, -1)), credit=debit)
    _put(books, case.id, None)
    _take_out_of_the_book(books, case, instruction, ending)
    begun = TearUpDetail(
        **instruction.model_dump(include={"series", "holdings", "forced"}),
        ending=ending,
        announcement=announced,
        taken_out=instruction.from_book.ended if instruction.from_book else None,
    )
    cause = Cause(nature="close-out", amount=amount, reason=instruction.reason, account=account)
    shown = losses.charge(books, case.id, cause, finish=partial(_withhold, books, case.id, begun))
    detail = ChargeDetail.model_validate(books.entries[-1].detail)
    _tell(books, case.id, detail)
    return _figures(books, instruction, detail, shown)


def _take_out_of_the_book(books: Books, case: Case, instruction: TearUp, ending: Ending) -> None:
    if (drawn := instruction.from_book) is None:
        return
    if (drawn.book, drawn.left_open) != (book_code(case), digest(ending.left_open)):
        raise RuleError("tear-up-outdated", default=case.id)
    if drawn.ended:
        open_book.take_out(books, case.id, "torn-up", instruction.account, drawn.ended, empties=drawn.empties)


def _withhold(books: Books, id_: str, torn: TearUpDetail, detail: ChargeDetail) -> ChargeDetail:
    """What the loss left uncovered is withheld from the accounts that are owed something. The rest is settled."""
    most, shortfall = max(ZERO, torn.ending.cost), None
    if detail.restricted:
        shortfall = next((met.shortfall for met in detail.accounts if met.account == detail.cause.account), ZERO)
        most = min(most, shortfall)
    withheld = among_accounts(min(most, detail.charge.uncovered), above_zero(torn.ending.owed))
    torn = torn.but(shortfall=shortfall, withheld=withheld)
    books.spread(LAST_RESORTS, "withheld-for-contracts", debit=_accounts(withheld), credit=f"uncovered:{id_}")
    books.spread(LAST_RESORTS, "paid-for-contracts", debit=_accounts(torn.paid), credit="cash")
    books.spread(LAST_RESORTS, "collected-for-contracts", debit="cash", credit=_accounts(torn.collected))
    books.put_case(counted(books.fund.cases[id_], "withheld", withheld))
    return detail.but(tear_up=torn)


def undo(books: Books, entry: Entry, torn: TearUpDetail) -> None:
    """The volunteers stand again, for the tear-up that takes this one's place."""
    id_ = entry.case or ""
    take_back(books, entry, id_, "withheld", torn.withheld)
    open_book.put_back(books, id_, entry.number)
    if id_ not in books.fund.resorts.announcements:
        _put(books, id_, torn.announcement)
    books.warnings.append(fact("contracts-stand-again", entry=entry.number))


def _tell(books: Books, id_: str, detail: ChargeDetail) -> None:
    assert detail.tear_up
    torn, entry = detail.tear_up, books.entries[-1].number
    paid, collected, withheld = map(by_member, (torn.paid, torn.collected, torn.withheld))
    each = {
        m: {"count": count, "paid": paid.get(m), "pays": collected.get(m), "withheld": withheld.get(m)}
        for m, count in torn.ending.contracts.items()
    }
    books.tell("torn-up", id_, each, entry=entry)
    if torn.ending.left_open:
        books.alert("left-open", id_, left=_left_open(torn.ending), entry=entry)


def _figures(books: Books, instruction: TearUp, detail: ChargeDetail, shown: Figures) -> Figures:
    assert detail.tear_up
    torn, ending, case = detail.tear_up, detail.tear_up.ending, books.fund.cases[instruction.default]
    warnings = [fact("withheld-because-barred", default=case.id)] if case.barred and torn.withheld else []
    if (announced := torn.announcement) and not announced.over:
        warnings.append(fact("ends-volunteering-early", until=announced.until))
    if announced and announced.volunteers and announced.series != torn.series:
        warnings.append(fact("not-as-announced"))
    if instruction.from_book is None and open_book.sources_of(case).files:
        warnings.append(fact("not-from-the-book", default=case.id))
    books.warnings += warnings
    count = sum(ending.contracts.values())
    lines: Lines = {
        "contracts-ended": fact("contracts-of", count=count, volunteered=sum(ending.volunteered.values())),
        "left-open": _left_open(ending) if ending.left_open else fact("book-matched"),
        "not-reached": some(ending.left_out),
        "tear-up-cost": ending.cost,
        "other-losses": instruction.amount or None,
    }
    after: Lines = {"withheld": in_all(torn.withheld) or None, "open-after": books.fund.open_loss(case.id)}
    title = fact("title.tear-up", count=count, default=case.id, loss=detail.charge.loss)
    own = figures(title, lines, owed=by_member(ending.owed), withheld=by_member(torn.withheld))
    of_charge = (line for line in shown.lines if line[0] != fact("label.amount-entered"))
    warned = ((fact("label.warning"), each) for each in warnings)
    return own.but(
        lines=(*warned, *own.lines, *of_charge, *figures(title, after).lines), tables=own.tables | shown.tables
    )


def _left_open(ending: Ending) -> Fact:
    left = ending.left_open
    named = [fact("contracts-in", count=count, series=series) for series, count in list(left.items())[:_MOST_NAMED]]
    return fact("left-open-in", named=named, more=len(left) - len(named) or None, count=sum(left.values()))


def _accounts(amounts: ByAccount) -> ByMember:
    return accounts("last-resort", by_member(amounts))


def _put(books: Books, default: str, announcement: Announcement | None) -> None:
    resorts = books.fund.resorts
    others = {id_: each for id_, each in resorts.announcements.items() if id_ != default}
    books.change(resorts=resorts.but(announcements=others | ({default: announcement} if announcement else {})))


HANDLERS: dict[type, Callable[[Books, Any], Figures]] = {
    AnnounceTearUp: announce,
    Volunteer: volunteer,
    TearUp: tear_up,
}
