"""`backstop template`: a starting file of each kind."""

from pathlib import Path
from typing import Annotated

import typer

from desk.console.output import say

app = typer.Typer()

KINDS = (
    "scenario, house, wording, bank-statement, "
    "members, bids, positions, collateral, exposures, measures, settlements, cash, interest, "
    "prices, margin-positions, margin-accounts, margin-collateral, margin-members, stress"
)


@app.command()
def template(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of: {KINDS}.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A new .csv or .xlsx file, or .json or .toml for a scenario or a house. A wording is .toml.",
        ),
    ] = None,
) -> None:
    """Write a starting file, with made-up rows to replace.

    Without --output it is printed, as CSV, JSON or TOML. A file that exists is never overwritten.

    `measures` is for `fund allocate`, and `members` for `fund open`. The history in `prices` is short, so
    `backstop margin` needs --allow-short-history with it.
    """
    from desk.cli import starting_files as templates
    from desk.errors import InputError

    if output is None:
        typer.echo(templates.template(kind).decode("utf-8-sig").replace("\r\n", "\n"), nl=False)
        return
    content = templates.template(kind, output.suffix.lower().removeprefix("."))
    try:
        with output.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{output}: already exists; choose another name, or delete it first") from None
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    if kind == "wording":
        say(f"Wrote {output}. Put your own words in it, and name it as `wording` in your house file.")
    else:
        say(f"Wrote {output}. Its figures are made up: replace them with yours.")
