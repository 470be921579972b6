"""`backstop settlement`: what an auction's winners must settle, and a winner that fails to."""

from typing import Annotated

import typer

from desk.cli.derived import derive
from desk.cli.job import Job, reads
from desk.console.output import print_json, print_table, say

app = typer.Typer(help="Record that winners have settled, or declare a failure.", no_args_is_help=True)


@app.command()
@reads
def show(
    job: Job, default: Annotated[str | None, typer.Argument(metavar="[DEFAULT]", help="By default, all.")] = None
) -> None:
    """Show what each winner must settle, and any claim on it."""
    from desk.errors import InputError
    from desk.queries.settlement import standing, winners
    from desk.queries.status import current_fund
    from rulebook.spelling import suggestion
    from rulebook.words import percent, spoken

    fund = current_fund(job.records, job.fund)
    if default is not None and default not in fund.cases:
        raise InputError(f"{default} is not in default.{suggestion(default, fund.cases)}")
    found = winners(fund, default)
    if job.as_json:
        return print_json(found)
    job.mark_if_drill()
    if not found.obligations:
        return say("No auction has a winner yet.")
    rows = [
        (o.default, o.portfolio, o.round, o.member, percent(o.share), o.pays, spoken(o.due), standing(o))
        for o in found.obligations
    ]
    headers = ("Default", "Portfolio", "Round", "Winner", "Takes", "Pays", "Due", "Standing")
    print_table("Settlement (a negative payment is made to the winner)", headers, rows)
    if found.claims:
        claims = [
            (c.default, c.portfolio, c.member, c.extra_cost, c.priority_charge, c.paid, c.owed) for c in found.claims
        ]
        names = ("Default", "Portfolio", "Member", "Extra cost", "Priority charge", "Paid", "Owed")
        print_table("Claims on failed winners", names, claims)
        say("\nRecord a payment on a claim with `backstop recover DEFAULT AMOUNT --failed-winner MEMBER`.")
    return None


derive(app, "confirm DEFAULT MEMBER", "settling.ConfirmSettlement")
derive(app, "record DEFAULT", "settling.RecordSettlement")
derive(app, "fail DEFAULT MEMBER", "settling.DeclareFailure")
