"""The reports' templates. Everything put into one is escaped."""

import re
from fractions import Fraction
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from desk.reports.citing import Citing
from rulebook.money import Exact, rounded
from rulebook.words import dollars, negative_amount, percent, spoken, zone_name

_HERE = Path(__file__).parent


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader([_HERE / "templates", _HERE]),
        autoescape=True,
        extensions=[Citing],
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"dollars": dollars, "percent": percent, "spoken": spoken, "signed": _signed}
    environment.globals["zone_name"] = zone_name
    return environment


def share(part: Exact | str) -> str:
    """For a table: a share of one, or a percentage in words, to two decimals. Rounding never makes it none or all."""
    exact = Fraction(part.removesuffix("%")) if isinstance(part, str) else Fraction(part) * 100
    shown = rounded(exact, 2)
    if shown == 0 < exact:
        return "<0.01%"
    return ">99.99%" if exact < 100 == shown else f"{shown:f}%"


def _signed(text: str) -> Markup:
    """A browser would end a line between the minus and the currency's sign, and so leave an amount looking positive."""
    return Markup(re.sub(negative_amount(), r'<span class="chart-signed">\g<0></span>', str(escape(text))))


def render(template: str, **context: object) -> str:
    return _environment().get_template(template).render(context)
