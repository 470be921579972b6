"""`backstop forecast`: what the waterfall would book now."""

from typing import Annotated

import typer

from desk.cli.job import Job, reads
from desk.cli.marks import DiscountOption
from desk.console.output import print_json, say

app = typer.Typer()


@app.command()
@reads
def forecast(
    job: Job,
    losses: Annotated[
        list[str], typer.Argument(metavar="MEMBER=AMOUNT...", help="Each amount is as `loss --amount` would take it.")
    ],
    at_marks: Annotated[
        bool, typer.Option("--at-marks", help="Also close out the open book at today's marks, less a discount.")
    ] = False,
    discount: DiscountOption = None,
) -> None:
    """Show what the waterfall would book for these losses.

    It works on a copy of the fund as it stands now, records nothing and needs no worker. A member that is not yet
    suspended is taken as suspended now, with no margin.
    """
    from desk.console.tables import print_charge
    from desk.forecasts import losses as forecasting
    from desk.forecasts.today import Today
    from rulebook.words import spoken

    supposed = forecasting.read_losses(losses, at_marks or bool(discount))
    found = forecasting.forecast(Today(job.records, job.fund), supposed, at_marks, discount)
    if job.as_json:
        return print_json(found)
    job.mark_if_drill()
    say(f"FORECAST as of {spoken(found.at)}. Nothing is booked.", bold=True)
    for assumption in found.assumptions:
        say(assumption)
    for member, detail in found.details.items():
        print_charge(member, detail)
    return None
