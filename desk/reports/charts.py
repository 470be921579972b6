"""Charts as inline SVG and HTML, with no scripts and no inline styles. `charts.css` styles them.

They name no member of their own accord. Floats only place marks; every figure shown comes from the exact amount.
"""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from markupsafe import Markup

from desk.explain.marks import MarkedDay
from desk.reports.curve import plot, round_ticks, short_amount
from desk.reports.rendering import render
from rulebook.calendar import Calendar
from rulebook.money import ZERO
from rulebook.occ.waterfall import Charge, layers_shown
from rulebook.procedure.rounds import Round

STYLESHEET = Path(__file__).with_name("charts.css")
_THINNEST_BAR = 0.5
_DAYS_APART = 20
"""Percent of the width that a day's label needs on a phone."""
_TONES = {"defaulter": "defaulter", "members": "members", "nobody": "uncovered"}
"""By who bears the layer."""


def bid_curve(round: Round) -> Markup:
    """A closed round's bids, best first, with the price at which it sold. An open round shows no bid."""
    closed = round.clearing is not None or round.outcome is not None
    return Markup(render("bid_curve.html", round=round, closed=closed, plot=plot(round) if closed else None))


def waterfall(charge: Charge, forecast: bool = False) -> Markup:
    """A loss's layers, each bar starting where the last one ended."""
    bars, start, layers, house = [], ZERO, layers_shown(charge), charge.borne_by("house")
    for layer, amount in layers:
        # Beside own funds that bore something, an empty row for the house's money would seem to deny it.
        if charge.loss > 0 and (amount or layer.bearer != "house" or not house):
            name, tone = str(layer.label), _TONES.get(layer.bearer, "other")
            width = max(_THINNEST_BAR, _percent(amount, charge.loss)) if amount else 0
            left = min(_percent(start, charge.loss), 100 - width)
            bars.append({"name": name, "amount": amount, "tone": tone, "left": left, "width": width})
            start += amount
    borne = {"house": house, "own_funds": any(layer.tranche and amount for layer, amount in layers)}
    return Markup(render("waterfall.html", loss=charge.loss, bars=bars, forecast=forecast, **borne))


def book_by_day(days: Sequence[MarkedDay]) -> Markup:
    """What closing the open book would cost at each day's marks, beside what the defaulter had left to meet it."""
    amounts = {"price": [day.resources for day in days], "filled": [-day.nav for day in days]}
    every = [ZERO, *amounts["price"], *amounts["filled"]]
    ticks, span = round_ticks(min(every), max(*every, min(every) + 1)), (days[-1].day - days[0].day).days
    xs = [round(6 + 88 * (day.day - days[0].day).days / span, 2) if span else 50 for day in days]

    def y(amount: Decimal) -> float:
        return _percent(ticks[-1] - amount, ticks[-1] - ticks[0])

    labels = [(xs[0], days[0].day)]
    for x, day in zip(xs, days, strict=True):
        labels += [(x, day.day)] if x - labels[-1][0] >= _DAYS_APART else []
    return Markup(
        render(
            "book_by_day.html",
            lines={tone: list(zip(xs, map(y, some), strict=True)) for tone, some in amounts.items()},
            y_ticks=[(y(tick), short_amount(tick, ticks)) for tick in ticks],
            x_ticks=[(x, f"{day.day} {day:%b}") for x, day in labels],
        )
    )


def cooling_off_calendar(
    first_day: date,
    last_day: date,
    events: Iterable[tuple[date, str]] = (),
    *,
    latest_day: date | None = None,
    today: date | None = None,
    calendar: Calendar | None = None,
) -> Markup:
    """A period's weeks, with its events listed beneath. `latest_day` is how far a running one could be extended."""
    by_day: dict[date, list[str]] = {}
    for day, text in sorted(events, key=lambda event: event[0]):
        by_day.setdefault(day, []).append(text)
    latest_day = max(last_day, latest_day or last_day)
    monday = first_day - timedelta(days=first_day.weekday())
    days = [monday + timedelta(days=n) for n in range(7 * ((latest_day - monday).days // 7 + 1))]
    return Markup(
        render(
            "calendar.html",
            first_day=first_day,
            last_day=last_day,
            latest_day=latest_day,
            today=today,
            weeks=[days[n : n + 7] for n in range(0, len(days), 7)],
            closed={day for day in days if calendar and not calendar.is_business_day(day)},
            events=by_day,
        )
    )


def _percent(amount: Decimal, whole: Decimal) -> float:
    return round(float(amount / whole) * 100, 2)
