"""The options of every command that reads a table. Each settles something that a file can leave ambiguous."""

import functools
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer

from desk.cli.options import Command, offering
from desk.console.output import warn

_DECIMAL = "The decimal mark, if a file leaves it open: 1,234.50 is point, 1.234,50 comma."
_DATES = "Day or month first, if a file leaves 03/04/2026 open."
_ENCODING = "The code page of a file that is not Unicode, such as cp1252."
_SHEET = "The sheet to read, if several in a workbook have the columns."
_OPTIONS = {
    "decimal": Annotated[Literal["point", "comma"] | None, typer.Option(help=_DECIMAL)],
    "dates": Annotated[Literal["dmy", "mdy"] | None, typer.Option(help=_DATES)],
    "encoding": Annotated[str | None, typer.Option(metavar="NAME", help=_ENCODING)],
    "sheet": Annotated[str | None, typer.Option(metavar="NAME", help=_SHEET)],
}
"""By the name of the field of `ReadOptions` that each sets."""


def _warn_once() -> Callable[[str], None]:
    """A file that is read twice would otherwise say everything twice."""
    return functools.cache(lambda text: warn(f"Warning: {text}."))


def reads_tables(*, dates: bool = True) -> Callable[[Command], Command]:
    """Give a command these options. It takes `options: ReadOptions` in their place.

    A command whose tables have no column of dates passes `dates=False`, and does not offer --dates.
    """
    offered = {name: (annotation, None) for name, annotation in _OPTIONS.items() if dates or name != "dates"}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            from desk.files import ReadOptions

            options = ReadOptions(**{name: arguments.pop(name) for name in offered}, warn=_warn_once())
            command(options=options, **arguments)

        return offering(run, offered, in_place_of="options")

    return decorate
