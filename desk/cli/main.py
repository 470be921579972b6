"""The `backstop` command: its list of commands, and how failures reach the user."""

import sys

import typer

from desk.cli.output import plain
from desk.errors import DeskError

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)


@app.callback()
def backstop() -> None:
    """Run a clearing member's default as durable Temporal workflows."""


def main() -> None:
    try:
        app()
    except DeskError as error:
        print(plain(str(error)), file=sys.stderr)
        sys.exit(error.exit_status)
