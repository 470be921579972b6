"""The reports' templates. Everything put into one is escaped."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from rulebook.calendar import spoken
from rulebook.money import dollars, percent

_HERE = Path(__file__).parent


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader([_HERE / "templates", _HERE]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"dollars": dollars, "percent": percent, "spoken": spoken}
    return environment


def render(template: str, **context: object) -> str:
    return _environment().get_template(template).render(context)
