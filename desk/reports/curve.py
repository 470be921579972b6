"""Where a bid curve's marks go, in per cent of the plot's width and height."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from rulebook.money import CENT
from rulebook.occ.ladder import ladder
from rulebook.procedure.rounds import Round
from rulebook.words import amount_prefix, dollars, percent

WIDEST = Fraction(5, 2)
"""Bids beyond this much of what is offered are far from winning, and would squeeze the rest."""
_FENCE = 5
"""Off the scale means outside the middle half of prices by this many times their spread, and by their size too."""
_UNITS = ((Decimal(10) ** 9, "bn"), (Decimal(10) ** 6, "m"), (Decimal(10) ** 3, "k"), (Decimal(1), ""))


@dataclass(frozen=True)
class Level:
    """All the bids at one price, from `start` to `end` of the cumulative size."""

    price: Decimal
    start: Fraction
    end: Fraction


@dataclass(frozen=True)
class Plot:
    """`filled` and `unfilled` are SVG paths in a box 100 by 100."""

    filled: str
    unfilled: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    whole_x: float
    price: Decimal | None
    price_y: float | None
    price_label: str
    nav_y: float | None
    off_scale: list[tuple[float, float]]
    summary: str
    notes: list[str]


def plot(held: Round) -> Plot | None:
    """None where nobody bid."""
    if not (levels := _levels(held)):
        return None
    outcome = held.outcome or (held.clearing.outcome if held.clearing else None)
    price, sold = (outcome.price, outcome.sold) if outcome else (None, Fraction(0))
    bid_for = levels[-1].end
    width = min(WIDEST, Fraction(ceil(max(bid_for, Fraction(21, 20)) * 4), 4))
    shown = [level for level in levels if level.start < width]
    low, high = _usual_range([level.price for level in shown])
    # A NAV that is far from every bid, as a mistyped one is, must not flatten the bids either.
    is_near = low - (reach := _FENCE * max(high - low, abs(high) / _FENCE)) <= held.nav <= high + reach
    ticks = round_ticks(min(low, held.nav), max(high, held.nav)) if is_near else round_ticks(low, high)

    def x(share: Fraction) -> float:
        return round(float(min(share, width) / width) * 100, 2)

    def y(amount: Decimal) -> float:
        return round(min(100.0, max(0.0, float((ticks[-1] - amount) / (ticks[-1] - ticks[0])) * 100)), 2)

    def path(start: Fraction, end: Fraction) -> str:
        within = [level for level in shown if level.end > start and level.start < end]
        corners = [f"{x(s)},{y(at.price)}" for at in within for s in (max(at.start, start), min(at.end, end))]
        before = [f"{x(start)},{y(level.price)}" for level in shown if level.end == start]
        return "M" + "L".join(before + corners) if corners else ""

    off = [level for level in shown if not ticks[0] <= level.price <= ticks[-1]]
    step = Fraction(1, 4) if width <= Fraction(5, 4) else Fraction(1, 2)
    return Plot(
        filled=path(Fraction(0), sold),
        unfilled=path(sold, width),
        x_ticks=[(x(n * step), percent(n * step)) for n in range(floor(width / step) + 1)],
        y_ticks=[(y(tick), short_amount(tick, ticks)) for tick in ticks],
        whole_x=x(Fraction(1)),
        price=price,
        price_y=y(price) if price is not None and ticks[0] <= price <= ticks[-1] else None,
        price_label="Chosen price" if _was_chosen(held) else "Clearing Price",
        nav_y=y(held.nav) if is_near else None,
        off_scale=[(x((level.start + min(level.end, width)) / 2), y(level.price)) for level in off],
        summary=_summary(held, bid_for, price, sold),
        notes=_notes(off, width, bid_for),
    )


def _levels(held: Round) -> list[Level]:
    levels: list[Level] = []
    for rung in ladder(held.bids):
        start = levels.pop().start if levels and levels[-1].price == rung.bid.price else rung.above
        levels.append(Level(rung.bid.price, start, rung.cumulative))
    return levels


def _usual_range(prices: Sequence[Decimal]) -> tuple[Decimal, Decimal]:
    """The range without outlying prices, which would flatten all the others into one line."""
    ordered = sorted(prices)
    if len(ordered) > 3:
        quarter = len(ordered) // 4
        low, high = ordered[quarter], ordered[-1 - quarter]
        reach = _FENCE * max(high - low, abs(high) / _FENCE)
        ordered = [price for price in ordered if low - reach <= price <= high + reach]
    margin = (ordered[-1] - ordered[0]) / 20 or max(abs(ordered[0]) / 10, Decimal(1))
    return ordered[0] - margin, ordered[-1] + margin


def round_ticks(low: Decimal, high: Decimal) -> list[Decimal]:
    """Round amounts that enclose a range."""
    least = max(CENT, (high - low) / 5)
    step = next(step for factor in (1, 2, 5, 10) if (step := Decimal(factor).scaleb(least.adjusted())) >= least)
    return [n * step for n in range(floor(low / step), ceil(high / step) + 1)]


def short_amount(tick: Decimal, ticks: Sequence[Decimal]) -> str:
    unit, suffix = next((pair for pair in _UNITS if max(map(abs, ticks)) >= pair[0]), _UNITS[-1])
    places = max(0, -((ticks[1] - ticks[0]) / unit).adjusted())
    figure = f"{abs(tick) / unit:,.{places}f}{suffix}" if tick else "0"
    return f"{'−' if tick < 0 else ''}{amount_prefix()}{figure}"


def _was_chosen(held: Round) -> bool:
    return held.decision is not None and held.decision.accept_price is not None


def _summary(held: Round, bid_for: Fraction, price: Decimal | None, sold: Fraction) -> str:
    count = sum(map(len, held.bids.values()))
    bids = f"{count:,} {'bid' if count == 1 else 'bids'} for {percent(bid_for)} of what was offered."
    if price is None:
        return f"{bids} " + ("The round failed, and sold nothing." if held.outcome else "There is no Clearing Price.")
    if held.outcome is None:
        return f"{bids} The Clearing Price is {dollars(price)}; the outcome is not approved yet."
    how = "a price chosen under the second-auction option" if _was_chosen(held) else "the Clearing Price"
    return f"{bids} {percent(sold)} sold at {dollars(price)}, {how}."


def _notes(off: Sequence[Level], width: Fraction, bid_for: Fraction) -> list[str]:
    notes = []
    if off:
        prices = [dollars(level.price) for level in off]
        listed = ", ".join(prices) if len(off) <= 3 else f"{len(off)} prices, from {prices[0]} to {prices[-1]}"
        notes.append(f"Off the scale, and ringed at its edge: {listed}.")
    if bid_for > width:
        notes.append(f"Bids beyond the first {percent(width)} are not drawn.")
    return notes
