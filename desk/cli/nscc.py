"""`backstop nscc`: the required deposit under NSCC's Procedure XV."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.reading import reads_tables
from desk.console.output import AsJson, print_json

if TYPE_CHECKING:
    from desk.files import ReadOptions

app = typer.Typer(no_args_is_help=True, help="NSCC's clearing fund formula, Procedure XV.")


@app.command()
@reads_tables()
def deposit(
    options: "ReadOptions",
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The member, as JSON or TOML.")],
    prices: Annotated[
        list[Path] | None,
        typer.Option(metavar="HISTORY", help="Daily closes, in place of the file's price_history. It can be repeated."),
    ] = None,
    parameters: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="JSON or TOML that changes parameters, within the text's floors."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Work out a member's required deposit and its call.

    Each paragraph of Procedure XV is its own line, with its working. No server is needed.
    """
    from pydantic import ValidationError

    from desk.errors import InputError
    from desk.risk import nscc_report
    from desk.risk.inputs import read_nscc_member, read_rules
    from rulebook.facts import RuleError
    from rulebook.nscc.deposit import required_deposit
    from rulebook.nscc.parameters import NsccRules

    rules, calendar = read_rules(NsccRules, parameters)
    member, history = read_nscc_member(file, prices or [], options, calendar)
    try:
        result = required_deposit(member, history, rules, calendar)
    except RuleError as error:
        raise InputError(f"{file.name}: {error}") from None
    except ValidationError:
        raise InputError(
            f"{file.name}: a figure has more than 18 digits; check the quantities, prices and capital"
        ) from None
    if as_json:
        print_json(nscc_report.as_json(result, rules))
    else:
        nscc_report.print_deposit(result, rules)
