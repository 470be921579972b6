"""Commands that follow from an instruction's class, each declared in one line.

Loading the rulebook takes longer than all the rest of `backstop --help`. So a declaration only names its class, which
is imported when the command is used.
"""

import re
from functools import cache, cached_property
from importlib import import_module
from importlib.util import find_spec
from inspect import cleandoc
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from typer.core import TyperCommand

from desk.cli.job import Job, sends
from desk.cli.options import offering

if TYPE_CHECKING:
    from rulebook.instructions import Act


def derive(group: typer.Typer, usage: str, instruction: str, /, **spelt: str) -> None:
    """Add a command that sends an instruction: `derive(app, "pay MEMBER AMOUNT", "instructions.RecordPayment")`.

    `usage` is the command's name, and then the fields that are its arguments. Every other field is an option.
    `instruction` is the class's path in `rulebook`. `spelt` is for a field that the command calls something else, as
    in `case="NAME"` for an argument, `initial_contribution="--initial"` for an option or `keep="--keep/--end"`.
    """
    name, *arguments = usage.lower().split()
    module, _, model = f"rulebook.{instruction}".rpartition(".")

    @group.command(name, cls=Deferred, help=_first_lines(module)[model])
    def build() -> Any:
        return command_for(getattr(import_module(module), model), name, arguments, spelt)


@cache
def _first_lines(module: str) -> dict[str, str]:
    """The first line of each class's docstring, for the lists of commands, read without importing the module."""
    spec = find_spec(module)
    assert spec and spec.origin, f"There is no module {module}"
    return dict(re.findall(r'\nclass (\w+)\([^:]*:\n +"""(.+?)(?:""")?\n', Path(spec.origin).read_text("utf-8")))


class Deferred(TyperCommand):
    """Stands in a list of commands for the one that its callback builds."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        del self.params

    @cached_property
    def built(self) -> Any:
        assert self.callback
        return self.callback()

    @cached_property
    def params(self) -> Any:  # type: ignore[override]
        return self.built.params

    def make_context(self, *args: Any, **settings: Any) -> Any:
        return self.built.make_context(*args, **settings)


def command_for(model: type["Act"], name: str, arguments: list[str], spelt: dict[str, str]) -> Any:
    from desk.cli.fields import fields_of, read
    from rulebook.instructions import Proposable

    fields = fields_of(model, arguments, spelt)

    def send(job: Job, **typed: Any) -> None:
        job.send(model.model_fields["kind"].default, **read(fields, typed))

    shown = {field.name: field.shown for field in fields.values()}
    about = re.sub(r"`(\w+)`", lambda word: shown.get(word[1], word[0]), cleandoc(model.__doc__ or ""))
    if issubclass(model, Proposable):
        about += "\n\nNothing takes effect until a second person approves the figures."
    alone = typer.Typer(add_completion=False, rich_markup_mode=None)
    declared = {parameter: field.declared() for parameter, field in fields.items()}
    alone.command(name, help=about)(sends(offering(send, declared, in_place_of="typed")))
    return typer.main.get_command(alone)
