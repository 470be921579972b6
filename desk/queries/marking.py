"""Loading the day's marks or a new snapshot: the instruction that a file makes, and what it would change."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, time
from decimal import Decimal
from hashlib import sha256
from heapq import nlargest

from pydantic import Field

from desk.errors import InputError
from desk.files import ReadOptions, Source, validated
from desk.files.accounts import ACCOUNT
from desk.files.marks import DayFile, parse_discount, read_marks, read_snapshot
from desk.files.open_book import BookFiles
from desk.files.positions import no_cycle_collection, positions_to_bytes
from desk.files.source import MEGABYTE, quoted, read_bytes
from desk.files.validation import blamed_on, refusal
from desk.queries.consequence import consequence_of
from desk.queries.open_book import book_sources, marking_of, name_of, settled_sales
from desk.queries.snapshots import UNSAID, Coverage, included_in
from desk.queries.status import time_of
from records.store import Records
from rulebook.closeout import RecordMarks
from rulebook.fund.state import Case, Fund
from rulebook.fund.wires import FORM_KEY
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, Money, total
from rulebook.occ.book_sources import FIRM, Snapshot
from rulebook.occ.open_book import Change, Holding, OpenBook
from rulebook.occ.positions import Position, Positions, at_marks, cut, nav
from rulebook.words import dollars, listed, spoken

MOST_SHOWN = 10
_ANY_SIZE = 1024 * MEGABYTE
"""The reader has checked the file's size already."""


@dataclass(frozen=True)
class Loading:
    """A file as its sender describes it. With no `as_of`, it is as of the day that it gives, or else as of now."""

    file: Source
    is_snapshot: bool = False
    as_of: datetime | None = None
    coverage: Coverage = UNSAID
    discount: str | None = None


class AccountChange(Frozen):
    """An empty `account` is the firm's, where no account is named."""

    account: str
    nav_before: Money
    nav_after: Money


class MarkChange(Frozen):
    series: str
    before: Decimal
    after: Decimal


class QuantityChange(Frozen):
    account: str
    series: str
    before: int
    after: int


class Preview(Frozen):
    """`marks` and `quantities` are the ten that matter most, and the two counts are of them all.

    `included` is what a snapshot is taken to show already, and `applied` what the book still applies to it.
    """

    default: str
    as_of: Instant
    is_snapshot: bool
    nav_before: Money
    nav_after: Money
    accounts: list[AccountChange]
    marks_changed: int
    marks: list[MarkChange]
    quantities_changed: int = 0
    quantities: list[QuantityChange] = []
    included: list[str] = []
    applied: list[str] = []
    warnings: list[str] = []
    instruction: RecordMarks = Field(exclude=True)


@no_cycle_collection()
def prepare(records: Records, fund: Fund, default: str, loading: Loading, options: ReadOptions) -> Preview:
    """It stores the files that the instruction names. Nothing changes until the instruction is sent."""
    with blamed_on("The book cannot be marked"):
        case = fund.default(default)
    warnings, discount = list[str](), None if loading.discount is None else parse_discount(loading.discount)
    file = (read_snapshot if loading.is_snapshot else read_marks)(loading.file, replace(options, warn=warnings.append))
    as_of, files = _as_of(fund, case, file, loading.as_of), BookFiles(records.file)
    before = files.book(book_sources(records, fund.id, case))
    stored: list[bytes] = []
    if loading.is_snapshot:
        parts = _by_account(case, before, file, warnings.append)
        included, unclear = included_in(before, parts, loading.coverage, settled_sales(case))
        if unclear:
            raise InputError(_ask_what_it_shows(file, unclear))
        sources = before.sources.but(snapshots=_snapshots(before, parts, files, stored), included=included)
        after = files.book(sources, {**before.marks, **file.marks})
        warnings += _about_snapshot(file, before, after)
    else:
        _check_every_series_is_marked(file, before)
        after = replace(before, marks={series: file.marks.get(series, old) for series, old in before.marks.items()})
    with blamed_on(file.table.name):
        was, marking = before.navs(), marking_of(records, case, after, stored)
    stated = {"default": default, "is_snapshot": loading.is_snapshot, "as_of": as_of, "discount": discount}
    brought = sha256(read_bytes(loading.file, _ANY_SIZE)).hexdigest()
    preview = Preview(
        default=default,
        as_of=as_of or time_of(fund),
        is_snapshot=loading.is_snapshot,
        nav_before=total(was.values()),
        nav_after=total(marking.navs.values()),
        accounts=[
            AccountChange(account=id_, nav_before=was.get(id_, ZERO), nav_after=marking.navs.get(id_, ZERO))
            for id_ in was | marking.navs
        ],
        marks_changed=sum(after.marks[series] != old for series, old in before.marks.items()),
        marks=_largest_moves(before, after),
        warnings=[*warnings, *_about_auctions(case, after, files)],
        instruction=validated(RecordMarks, stated | {"file": brought, "from_book": marking}, ""),
    )
    return _with_contracts(preview, before, after) if loading.is_snapshot else preview


def tried(records: Records, fund: str, preview: Preview) -> Preview:
    """With the warnings that the fund would give too."""
    ahead = consequence_of(records, fund, preview.instruction, "preview", FORM_KEY)
    return preview.but(warnings=[*preview.warnings, *ahead.warnings])


def _as_of(fund: Fund, case: Case, file: DayFile, given: datetime | None) -> datetime | None:
    """A file that gives an earlier day than today is as of that day's end."""
    now, last, place = time_of(fund), case.book.marks_as_of, file.place_of_day
    if given and file.day and fund.day_of(given) != file.day:
        raise InputError(f"{place}: the file is as of {file.day}, and you gave {spoken(given)}")
    if file.day and not given and file.day != fund.day_of(now):
        given = fund.rules.calendar.at(file.day, time(23, 59))
    if given and given > now:
        raise InputError(f"{place}: it is as of {spoken(given)}, which is still to come; check the date")
    if given and last and given < last:
        kind = "snapshot" if last == case.book.snapshot_as_of else "file of marks"
        raise InputError(
            f"{place}: it is as of {spoken(given)}, which is older than the last {kind}, of {spoken(last)}; "
            "load a later file"
        )
    return given


def _check_every_series_is_marked(file: DayFile, book: OpenBook) -> None:
    if not any(holding.contracts for holding in book.holdings.values()):
        raise InputError("The book holds no contracts to mark. Load a snapshot of the defaulter's positions first.")
    if problems := [
        f"{file.table.name}: it has no row for series {quoted(series)}, of which {name_of(account)} holds "
        f"{holding.contracts[series].quantity:,}; add its mark"
        for account, holding in book.holdings.items()
        for series in sorted(holding.contracts.keys() - file.marks.keys())
    ]:
        raise refusal(file.table.name, problems)


def _by_account(case: Case, book: OpenBook, file: DayFile, warn: Callable[[str], object]) -> dict[str, Positions]:
    """A snapshot is of the whole book, so an account that has contracts and is not in the file is empty."""
    table, ported = file.table, set()
    if not table.numbers:
        raise InputError(f"{table.name}: has no positions under its header; give a closed series a quantity of 0")
    if ACCOUNT not in table.values and len(case.accounts) > 1:
        raise InputError(f"{table.name}: it needs an account column, since {case.id} has several accounts")
    named = table.values.get(ACCOUNT) or [next(iter(case.accounts), None)] * len(table.numbers)
    for index, id_ in enumerate(named):
        if id_ and id_ not in case.accounts:
            table.fault(index, ACCOUNT, f"{case.id} has no account {quoted(id_)}; record it with `accounts set` first")
        elif id_ and case.accounts[id_].ported_to:
            ported.add(id_)
        elif not id_ and not all(account.restricted for account in case.accounts.values()):
            table.fault(index, ACCOUNT, "is empty")
    table.check()
    if ported:
        warn(f"The file still lists the ported {listed(sorted(ported))}. Those rows are left out.")
    rows = map(Position, *(table.values[field] for field in Position._fields))
    parts = cut(rows, (id_ or FIRM for id_ in named))
    recorded = [each.account for each in book.sources.snapshots if each.positions and not each.ported]
    emptied = [*recorded, *(id_ for id_, holding in book.holdings.items() if holding.contracts)]
    return {
        id_: tuple(position for position in parts.get(id_, ()) if position.quantity)
        for id_ in dict.fromkeys([*parts, *emptied])
        if id_ not in ported
    }


def _snapshots(
    book: OpenBook, parts: Mapping[str, Positions], files: BookFiles, stored: list[bytes]
) -> tuple[Snapshot, ...]:
    """An account whose contracts are as they were keeps its file, and with it any porting offer."""
    snapshots = {each.account: each for each in book.sources.snapshots}
    for id_, positions in parts.items():
        old = snapshots.get(id_, Snapshot(account=id_))
        if old.positions and [p[:3] for p in files.positions(old.positions)] == [p[:3] for p in positions]:
            continue
        if positions or id_ in snapshots:
            stored.append(positions_to_bytes(positions))
            files.know(hashed := sha256(stored[-1]).hexdigest(), positions)
            with blamed_on(f"Account {id_}"):
                snapshots[id_] = old.but(positions=hashed, nav=nav(positions))
    return tuple(snapshots.values())


def _ask_what_it_shows(file: DayFile, unclear: list[Change]) -> str:
    waiting = [change for change in unclear if not change.included] or unclear
    asked = ["up to which hedge it goes (--through-hedge)"] * any(each.way == "hedge" for each in waiting)
    asked += ["which sales and tear-ups it no longer lists (--transfers)"] * any(each.sign < 0 for each in unclear)
    shown = ", ".join(described(change.name) for change in waiting[:MOST_SHOWN])
    return f"{file.table.name}: its contracts do not tell whether it shows {shown}. Say {', and '.join(asked)}."


def described(name: str) -> str:
    """A change, from its name."""
    way, _, rest = name.partition("/")
    if way == "sold":
        return "the sale of {} in round {} to {}".format(*rest.rsplit("/", 2))
    if not rest.isdecimal():
        return f"the close-out of what was left of {rest.partition('/')[0]}"
    return f"the {({'torn-up': 'tear-up', 'closed-out': 'close-out'}).get(way, way)} of entry {rest}"


def _about_snapshot(file: DayFile, before: OpenBook, after: OpenBook) -> Iterator[str]:
    held = {id_: holding.contracts for id_, holding in after.holdings.items()}
    if closed := [name_of(id_) for id_, each in before.holdings.items() if each.contracts and not held.get(id_)]:
        yield f"This leaves no position in {listed(closed[:MOST_SHOWN])}. Book its close-out, if you have not."
    if unmarked := sorted({series for contracts in held.values() for series in contracts} - file.marks.keys()):
        more = f" and {len(unmarked) - 3:,} more" if len(unmarked) > 3 else ""
        yield f"The file has no mark for {', '.join(unmarked[:3])}{more}, so the last stands. Load the day's marks."


def _about_auctions(case: Case, after: OpenBook, files: BookFiles) -> Iterator[str]:
    for offer in after.sources.offers:
        if offer.stage != "running" or not offer.positions:
            continue
        if (value := nav(at_marks(files.positions(offer.positions), after.marks))) != offer.nav:
            yield (
                f"Portfolio {offer.id} is at auction with a NAV of {dollars(offer.nav)}, and these marks make it "
                f"{dollars(value)}. Its bidders keep the old marks until two people amend the auction, from the "
                f"default's page or with `backstop amend {case.id} --portfolio {offer.id} --marks`."
            )


def _largest_moves(before: OpenBook, after: OpenBook) -> list[MarkChange]:
    """By what each does to the book's value."""
    old, new, effects = before.marks, after.marks, dict[str, Decimal]()
    for holding in after.holdings.values():
        for series, quantity, multiplier, _ in holding.contracts.values():
            if series in old and (move := new[series] - old[series]):
                effects[series] = effects.get(series, ZERO) + abs(move * quantity * multiplier)
    largest = nlargest(MOST_SHOWN, effects, key=effects.__getitem__)
    return [MarkChange(series=series, before=old[series], after=new[series]) for series in largest]


def _with_contracts(preview: Preview, before: OpenBook, after: OpenBook) -> Preview:
    moved = []
    for account in before.holdings | after.holdings:
        held = (book.holdings.get(account, Holding()).contracts for book in (before, after))
        old, new = ({series: position.quantity for series, position in each.items()} for each in held)
        moved += [(account, s, old.get(s, 0), new.get(s, 0)) for s in old | new if old.get(s) != new.get(s)]
    largest = nlargest(MOST_SHOWN, moved, key=lambda row: abs(row[3] - row[2]))
    changes = [change for each in after.holdings.values() for change in each.changes if not change.is_inferred]
    return preview.but(
        quantities_changed=len(moved),
        quantities=[QuantityChange(account=a, series=s, before=was, after=now) for a, s, was, now in largest],
        included=[described(change.name) for change in changes if change.included],
        applied=[described(change.name) for change in changes if not change.included],
    )
