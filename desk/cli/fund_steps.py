"""Instructions to the fund: payments, recoveries, terminations, borrowings and corrections."""

from typing import Annotated

import typer

from desk.cli.derived import derive
from desk.cli.job import Job, MemberArgument, moment, sends

app = typer.Typer()
borrowing = typer.Typer(help="Take, repay or charge a borrowing against the fund.", no_args_is_help=True)
termination = typer.Typer(help="Record how a member leaves in a cooling-off period.", no_args_is_help=True)
_ELECTION = {"stockholder_approval": "--approval"}

derive(app, "pay MEMBER AMOUNT", "instructions.RecordPayment")
derive(app, "add-funds DEFAULT AMOUNT", "instructions.RecordMargin")
derive(app, "house-money DEFAULT AMOUNT", "instructions.ElectHouseMoney", **_ELECTION)
derive(app, "other-loss CASE AMOUNT", "instructions.RecordOtherLoss", case="NAME", **_ELECTION)
derive(app, "recover CASE AMOUNT", "instructions.RecordRecovery", case="DEFAULT")
derive(app, "release MEMBER AMOUNT", "instructions.ReleaseHeld")
derive(app, "reverse ENTRY", "instructions.Reverse")
derive(app, "calendar DAY", "instructions.ChangeCalendar", day="DATE", business_day="--open/--closed")


@app.command()
@sends
def clock(
    job: Job, to: Annotated[str, typer.Argument(metavar="TIME", help="2026-03-03T16:00 (house time), or `next`.")]
) -> None:
    """Move a drill's clock forward.

    `next` moves it to the next deadline. Nothing can move a live fund's clock.
    """
    from desk.queries.status import next_deadline, status

    job.send("move-clock", to=next_deadline(status(job.records, job.fund)) if to == "next" else moment(to))


derive(termination, "notice MEMBER", "instructions.GiveNotice")


@termination.command()
@sends
def closed_out(job: Job, member: MemberArgument) -> None:
    """Record that a member has no positions left."""
    job.send("record-positions", member=member, event="closed-out")


@termination.command()
@sends
def opened_position(job: Job, member: MemberArgument) -> None:
    """Record a new position, which cancels the member's notice."""
    job.send("record-positions", member=member, event="opened-position")


derive(termination, "refund MEMBER", "instructions.Refund")


derive(borrowing, "take BORROWING AMOUNT", "instructions.Borrow", borrowing="NAME")
derive(borrowing, "repay BORROWING AMOUNT", "instructions.Repay", borrowing="NAME")
derive(borrowing, "charge BORROWING", "instructions.ChargeBorrowing", borrowing="NAME", **_ELECTION)
