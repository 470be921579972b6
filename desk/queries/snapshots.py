"""Which of the book's changes a new snapshot shows already: as its sender says, or as its contracts do."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from desk.errors import InputError
from rulebook.occ.book_sources import FIRM
from rulebook.occ.open_book import Change, Holding, OpenBook, add, homes
from rulebook.occ.positions import Positions
from rulebook.words import listed

Transfers = Literal["none", "settled", "all"]


@dataclass(frozen=True)
class Coverage:
    """What a sender says of a snapshot. It holds the hedges up to a journal entry, or none if that is 0.

    `transfers` says which sales, tear-ups and close-outs it no longer lists. None leaves either to be worked out.
    """

    through_hedge: int | None = None
    transfers: Transfers | None = None


UNSAID = Coverage()


def included_in(
    book: OpenBook, snapshots: Mapping[str, Positions], said: Coverage, settled: Collection[str]
) -> tuple[tuple[str, ...], list[Change]]:
    """The names of the changes that the book's snapshots show once these replace theirs.

    Also the changes of which the contracts do not tell. A snapshot is then taken to show no more than the last did.
    """
    hedges = [trade.entry for trade in book.sources.trades if trade.way == "hedge"]
    if said.through_hedge and said.through_hedge not in hedges:
        known = (
            f"Its hedges are entries {listed([str(entry) for entry in hedges[-10:]])}." if hedges else "It has none."
        )
        raise InputError(f"Entry {said.through_hedge} is no hedge with positions of this default. {known}")
    included, unclear, home_of = set(book.sources.included), list[Change](), homes(book.sources)
    for accounts, holding, positions in _compared(book, snapshots):
        counted = [change for change in holding.changes if not change.is_inferred]
        if (shown := _shown(holding, counted, positions, said, settled)) is None:
            unclear += counted
            shown = next(_choices(counted, said, settled))
        included -= {change.name for change in holding.changes}
        included |= shown | {change.name for change in holding.changes if change.of_all and change.way == "closed-out"}
        offers = (offer for offer in book.sources.offers if home_of(offer.account) in accounts)
        included |= {offer.name for offer in offers if offer.positions or offer.stage != "running"}
    return tuple(sorted(included)), unclear


def _compared(book: OpenBook, snapshots: Mapping[str, Positions]) -> Iterator[tuple[set[str], Holding, Positions]]:
    """Each snapshot with what the book holds. What names no account may be in any of the firm's, so those join."""
    restricted = {each.account for each in book.sources.snapshots if each.restricted}
    firm = {id_ for id_ in snapshots if id_ not in restricted} if FIRM in book.holdings else set()
    for id_ in snapshots.keys() - firm:
        yield {id_}, book.holdings.get(id_, Holding()), snapshots[id_]
    if firm:
        pooled = Holding()
        for holding in (holding for id_, holding in book.holdings.items() if id_ in firm or id_ == FIRM):
            add(pooled.contracts, tuple(holding.contracts.values()))
            pooled.changes += holding.changes
        yield firm | {FIRM}, pooled, tuple(position for id_ in firm for position in snapshots[id_])


def _shown(
    holding: Holding, changes: Sequence[Change], positions: Positions, said: Coverage, settled: Collection[str]
) -> set[str] | None:
    """The only choice there is, or else the first that leaves the book as it is in the series that were changed."""
    choices = list(_choices(changes, said, settled))
    if len(choices) == 1:
        return choices[0]
    doubtful = set.union(*choices) - set.intersection(*choices)
    series = {position.series for change in changes if change.name in doubtful for position in change.positions}
    gap = {each: -holding.contracts[each].quantity if each in holding.contracts else 0 for each in series}
    _shift(gap, positions, 1)
    applied: set[str] = set()
    for choice in choices:  # each differs from the last by a change or two, so the gap is adjusted and not rebuilt
        for change in changes:
            if (change.name in choice) == (change.name in applied):
                _shift(gap, change.positions, -change.sign if change.name in choice else change.sign)
                applied ^= {change.name}
        if not any(gap.values()):
            return choice
    return None


def _shift(gap: dict[str, int], positions: Positions, sign: int) -> None:
    for position in positions:
        if position.series in gap:
            gap[position.series] += sign * position.quantity


def _choices(changes: Sequence[Change], said: Coverage, settled: Collection[str]) -> Iterator[set[str]]:
    """What the snapshot may show, from the least. Hedges reach the clearing system in the order of their booking."""
    hedges = sorted((change for change in changes if change.way == "hedge"), key=_entry)
    if said.through_hedge is None:
        counts = range(sum(change.included for change in hedges), len(hedges) + 1)
    else:
        counts = range(count := sum(_entry(change) <= said.through_hedge for change in hedges), count + 1)
    gone = [change for change in changes if change.way != "hedge"]
    transfers = {
        "before": frozenset(change.name for change in gone if change.included),
        "none": frozenset[str](),
        "settled": frozenset(change.name for change in gone if change.way != "sold" or change.name in settled),
        "all": frozenset(change.name for change in gone),
    }
    for names in [transfers[said.transfers]] if said.transfers else dict.fromkeys(transfers.values()):
        for count in counts:
            yield {change.name for change in hedges[:count]} | names


def _entry(hedge: Change) -> int:
    return int(hedge.name.rpartition("/")[2])
