"""Charts as inline SVG and HTML, with no scripts and no inline styles. `charts.css` styles them.

They name no member of their own accord. Floats only place marks; every figure shown comes from the exact amount.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from markupsafe import Markup

from desk.reports.curve import plot
from desk.reports.rendering import render
from rulebook.calendar import Calendar
from rulebook.money import ZERO
from rulebook.occ.waterfall import Charge, layers_shown
from rulebook.procedure.rounds import Round

STYLESHEET = Path(__file__).with_name("charts.css")
_THINNEST_BAR = 0.5
_TONES = {"defaulter": "defaulter", "members": "members", "nobody": "uncovered"}
"""By who bears the layer."""


def bid_curve(round: Round) -> Markup:
    """A closed round's bids, best first, with the price at which it sold. An open round shows no bid."""
    closed = round.clearing is not None or round.outcome is not None
    return Markup(render("bid_curve.html", round=round, closed=closed, plot=plot(round) if closed else None))


def waterfall(charge: Charge, forecast: bool = False) -> Markup:
    """A loss's layers, each bar starting where the last one ended."""
    bars, start = [], ZERO
    for layer, amount in layers_shown(charge):
        if charge.loss > 0:
            name, tone = str(layer.label), _TONES.get(layer.bearer, "other")
            width = max(_THINNEST_BAR, _percent(amount, charge.loss)) if amount else 0
            left = min(_percent(start, charge.loss), 100 - width)
            bars.append({"name": name, "amount": amount, "tone": tone, "left": left, "width": width})
            start += amount
    return Markup(render("waterfall.html", loss=charge.loss, bars=bars, forecast=forecast))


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
