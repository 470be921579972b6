"""The one book of a defaulter's open positions.

An account holds its last snapshot, plus each change that the snapshot does not show yet. Every way in which contracts
come and go is a `Change`: a hedge, a sale, a porting, a tear-up or a close-out. Nothing is ever undone in place. The
book is worked afresh from its `Sources`, so a change that is reversed, or a sale that fails, is simply not applied.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import MAX_PREC, Decimal, localcontext
from fractions import Fraction
from typing import Literal, NamedTuple

from rulebook.facts import RuleError
from rulebook.money import LARGEST, ZERO, rounded
from rulebook.occ.book_sources import FIRM, Offer, Snapshot, Sources, Trade
from rulebook.occ.positions import Allocation, Position, Positions, allocate_rounds, at_marks, joined, offered_next

Way = Literal["hedge", "offered", "sold", "returned", "ported", "torn-up", "closed-out"]
Marks = Mapping[str, Decimal]
Read = Callable[[str], Positions]


class Change(NamedTuple):
    """Contracts that joined an account, with a `sign` of 1, or left it. `included` says that its snapshot shows it.

    An `offered` change is what a file for auction held beyond the snapshot. A `returned` one undoes a failed sale that
    the snapshot shows, and has that sale's name. With `of_all`, it took whatever was there.
    """

    name: str
    way: Way
    sign: int
    positions: Positions
    included: bool
    of_all: bool = False

    @property
    def is_inferred(self) -> bool:
        """It only fills in for a snapshot, and the next one has the last word."""
        return self.of_all or (self.sign > 0 and self.way != "hedge")


@dataclass
class Holding:
    """One account's part of the book. `unlisted` is the value of what was reported only as a NAV."""

    contracts: dict[str, Position] = field(default_factory=dict)
    unlisted: Decimal = ZERO
    changes: list[Change] = field(default_factory=list)

    @property
    def is_open(self) -> bool:
        return bool(self.contracts or self.unlisted)

    def apply(self, change: Change) -> None:
        self.changes.append(change)
        if not change.included:
            add(self.contracts, change.positions, change.sign)

    def empty(self, name: str, way: Way) -> None:
        self.apply(Change(name, way, -1, tuple(self.contracts.values()), False, of_all=True))
        self.unlisted = ZERO


@dataclass(frozen=True)
class OpenBook:
    """`holdings` are by account. `marks` has the one current mark of each series that the default has ever held."""

    sources: Sources
    holdings: dict[str, Holding]
    marks: Marks

    def positions(self, account: str) -> Positions:
        return at_marks(sorted(self.holdings.get(account, Holding()).contracts.values()), self.marks)

    def nav(self, account: str) -> Decimal:
        holding, marks = self.holdings.get(account, Holding()), self.marks
        with localcontext(prec=MAX_PREC):
            value = sum((size * each * marks[series] for series, size, each, _ in holding.contracts.values()), ZERO)
        if value.copy_abs() >= LARGEST:
            raise RuleError("nav-too-large")
        return rounded(value) + holding.unlisted

    def navs(self) -> dict[str, Decimal]:
        """Of the accounts that are still open."""
        return {account: self.nav(account) for account, holding in self.holdings.items() if holding.is_open}


def work_out(sources: Sources, read: Read, latest: Marks) -> OpenBook:
    """`read` gives a file's positions, and `latest` is what the file of marks holds."""
    home_of, included = homes(sources), set(sources.included)
    sold_with = {entry: offer.account for offer in sources.offers for entry in offer.hedges}
    snapshots: dict[str, list[Snapshot]] = defaultdict(list)
    trades: dict[str, list[Trade]] = defaultdict(list)
    offers: dict[str, list[Offer]] = defaultdict(list)
    for snapshot in sources.snapshots:
        snapshots[home_of(snapshot.account)].append(snapshot)
    for trade in sorted(sources.trades, key=lambda trade: trade.entry):
        trades[home_of(trade.account or sold_with.get(trade.entry))].append(trade)
    for offer in sources.offers:
        offers[home_of(offer.account)].append(offer)
    holdings = {
        home: _holding(snapshots[home], trades[home], offers[home], included, read)
        for home in dict.fromkeys([*snapshots, *trades, *offers])
    }
    # Until marks are loaded, a series has its bidders' mark, or else its first account's, or else its first hedge's.
    marks: dict[str, Decimal] = {}
    parts: list[Trade | Snapshot | Offer] = [*reversed(sources.trades), *reversed(sources.snapshots), *sources.offers]
    for file in filter(None, (part.positions for part in parts)):
        marks.update({position.series: position.mark for position in read(file)})
    marks.update(latest)
    return OpenBook(sources, holdings, marks)


def homes(sources: Sources) -> Callable[[str | None], str]:
    """Where the book keeps an account's contracts. What names no account belongs to the firm's, if it has only one.

    Several firm accounts are kept as one, once a portfolio has been offered that does not say whose it is.
    """
    firm = {each.account for each in sources.snapshots if not each.restricted}
    only = min(firm) if len(firm) == 1 else FIRM
    pooled = firm if any(offer.account is None for offer in sources.offers) else set()
    return lambda account: only if not account or account in pooled else account


def add(contracts: dict[str, Position], positions: Sequence[Position], sign: int = 1) -> None:
    """A series that nets to nothing is left out."""
    if not contracts and sign == 1:
        return contracts.update({position.series: position for position in positions if position.quantity})
    for series, quantity, multiplier, mark in positions:
        before = contracts.get(series)
        if before and before.multiplier != multiplier:
            raise RuleError("multipliers-differ", series=series, one=before.multiplier, other=multiplier)
        if left := (before.quantity if before else 0) + sign * quantity:
            contracts[series] = Position(series, left, multiplier, mark)
        elif before:
            del contracts[series]
    return None


def _holding(
    snapshots: Sequence[Snapshot], trades: Sequence[Trade], offers: Sequence[Offer], included: set[str], read: Read
) -> Holding:
    holding, offered = Holding(), {entry for offer in offers for entry in offer.hedges}
    for snapshot in snapshots:
        if snapshot.positions:
            add(holding.contracts, read(snapshot.positions))
        else:
            holding.unlisted += snapshot.nav
    for trade in (each for each in trades if each.entry in offered):
        _trade(holding, trade, included, read)
    _auction(holding, offers, included, read)
    for trade in (each for each in trades if each.entry not in offered):
        _trade(holding, trade, included, read)
    if any(snapshot.ported for snapshot in snapshots):
        holding.empty("ported", "ported")
    return holding


def _trade(holding: Holding, trade: Trade, included: set[str], read: Read) -> None:
    is_in, sign = trade.name in included, 1 if trade.way == "hedge" else -1
    if trade.way != "hedge" and trade.positions is None:
        return None if is_in else holding.empty(trade.name, trade.way)
    holding.apply(Change(trade.name, trade.way, sign, read(trade.positions) if trade.positions else (), is_in))
    if trade.positions is None and not is_in:
        holding.unlisted += trade.nav
    return None


def _auction(holding: Holding, offers: Sequence[Offer], included: set[str], read: Read) -> None:
    """A portfolio is part of its account. If it was offered since the snapshot, it may hold more than that did."""
    listed = [(each, list(_departures(each, read(each.positions), included))) for each in offers if each.positions]
    for change in (change for offer, changes in listed if offer.name in included for change in changes):
        holding.apply(change)
    if new := [(offer, changes) for offer, changes in listed if offer.name not in included]:
        claimed: list[Positions] = []
        for offer, changes in new:  # what a cancelled auction left can be in a later portfolio too
            is_left = offer.stage == "ended" and offer is not offers[-1]
            claimed += [change.positions for change in changes] if is_left else [read(offer.positions or "")]
        if beyond := _beyond(holding.contracts, joined(claimed)):
            holding.apply(Change(new[0][0].name, "offered", 1, beyond, False))
        holding.unlisted = ZERO
        for change in (change for _, changes in new for change in changes):
            holding.apply(change)
    if bare := [each for each in offers if not each.positions and each.name not in included]:
        # With no file, nobody can say which contracts went. The account is then known only by its portfolios' NAVs.
        if not listed and any(each.unsold < 1 or each.stage == "closed-out" for each in bare):
            holding.empty(bare[0].name, "sold")
        if listed or not holding.contracts:
            left = (each for each in bare if each.stage == "running" or (each.stage == "ended" and each is offers[-1]))
            holding.unlisted = sum((rounded(each.unsold * Fraction(each.nav)) for each in left), ZERO)


def _departures(offer: Offer, positions: Positions, included: set[str]) -> Iterator[Change]:
    allocations, failed = allocations_of(offer, positions), {each[:2]: each for each in offer.returned}
    for number, allocation in enumerate(allocations, 1):
        for winner in allocation.won:
            name = sale_name(offer.id, number, winner)
            if (back := failed.get((number, winner))) is None:
                yield Change(name, "sold", -1, allocation.of(winner), name in included)
                continue
            if name in included:  # the clearing system had moved them already
                yield Change(name, "returned", 1, allocation.of(winner), False)
            if back.closed_out:
                name = f"closed-out/{offer.id}/{number}/{winner}"
                yield Change(name, "closed-out", -1, allocation.of(winner), name in included)
    closed = offer.rests_closed or ((len(allocations),) if offer.stage == "closed-out" else ())
    for number in closed:
        name = f"closed-out/{offer.id}/rest" + ("" if number == closed[0] else f"-{number}")
        rest = allocations[number - 1].unsold() if number else positions
        yield Change(name, "closed-out", -1, rest, name in included)


def allocations_of(offer: Offer, positions: Positions) -> list[Allocation]:
    return allocate_rounds(positions, offer.rounds, offer.returned, offer.stops)


def sale_name(portfolio: str, round: int, winner: str) -> str:
    return f"sold/{portfolio}/{round}/{winner}"


def on_offer(offer: Offer, positions: Positions) -> Positions:
    """What the current round of a running auction offers, of its portfolio's positions."""
    return offered_next(positions, allocations_of(offer, positions), offer.returned, offer.stops)


def _beyond(held: Mapping[str, Position], offered: Positions) -> Positions:
    """What an account lacks of the contracts that were offered as its own."""
    lacking = []
    for position in offered:
        has = held[position.series].quantity if position.series in held else 0
        if not (0 < position.quantity <= has or has <= position.quantity < 0):
            lacking.append(position._replace(quantity=position.quantity - has))
    return tuple(lacking)
