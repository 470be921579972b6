"""Commands that bring a fund's workflows back, or close a drill's for good."""

from typing import TYPE_CHECKING

import typer

from desk.cli.derived import derive
from desk.cli.job import Job, permitted, reach, reads, sender
from desk.cli.options import ByOption
from desk.console.output import print_json, say

if TYPE_CHECKING:
    from desk.hosting.outcome import Resumed

app = typer.Typer()


@app.command()
@reads
def resume(job: Job, by: ByOption = None) -> None:
    """Bring back workflows that have stopped.

    Each workflow that is terminated, failed, missing or stuck goes on from where it stood, with its bids, proposals,
    keys, timers and unanswered instructions. If Temporal or the records are behind, lost or edited, that store is
    rebuilt from the other, and whatever cannot be recovered is listed.

    This decides nothing, so it needs no second person. It is recorded, it is safe to repeat, and it does
    nothing to a healthy fund.
    """
    import asyncio

    from desk.files import validated
    from desk.hosting.outcome import resume_and_wait
    from rulebook.procedure.arrivals import Resumption

    name = validated(Resumption, {"by": sender(by), "trouble": "stuck"}, "The command").by
    permitted(job.records, name, "resume", job.fund, "run-default", "administer")

    async def resuming() -> "Resumed":
        return await resume_and_wait(await reach(job.home, job.records), job.fund, name)

    outcome = asyncio.run(resuming())
    if job.as_json:
        print_json(outcome)
    else:
        job.mark_if_drill()
        say("\n".join([*outcome.mended, *outcome.alerts, *outcome.unrecovered, outcome.text]))
    if not outcome.working:
        raise typer.Exit(3)


derive(app, "retire", "instructions.Retire")
