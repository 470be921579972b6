"""Commands about the defaulter itself: the claim on it, what it has left, and who was told."""

from pathlib import Path
from typing import Annotated

import typer

from desk.cli.derived import derive
from desk.cli.job import DefaultArgument, Job, reads
from desk.cli.reports import write_report

app = typer.Typer(no_args_is_help=True, help="Claim from a defaulter, or return what it has left.")
authorities = typer.Typer(no_args_is_help=True, help="Record who was told of a default.")
derive(app, "return DEFAULT", "estate.ReturnEstate")
derive(authorities, "told DEFAULT WHOM NAME", "estate.RecordTold")
derive(authorities, "lei MEMBER LEI", "estate.RecordLei")


@app.command()
@reads
def claim(
    job: Job,
    default: DefaultArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="FILE.html or FILE.xlsx.")],
) -> None:
    """Write the statement of claim on a defaulter.

    It shows what the defaulter owes, line by line with its journal entries, and names no other member.
    """
    from desk import reports

    write_report(job, output, "statement of claim", default, reports.claim, reports.claim_workbook)
