"""`backstop margin-call`: calls for intraday margin or a required deposit."""

from typing import Annotated, Literal

import typer

from desk.cli.fund_steps import ReferenceOption
from desk.cli.job import AmountArgument, Job, MemberArgument, ReasonOption, amount, sends

app = typer.Typer(help="Call for intraday margin or a deposit, due in an hour.", no_args_is_help=True)
CallArgument = Annotated[int, typer.Argument(metavar="CALL", help="Its number, as `status` lists it.")]


@app.command()
@sends
def issue(
    job: Job,
    member: MemberArgument,
    called: AmountArgument,
    nature: Annotated[
        Literal["intraday-margin", "required-deposit"], typer.Option(help="OCC Rule 609, or NSCC Procedure XV.")
    ] = "intraday-margin",
    in_cash: Annotated[bool, typer.Option("--in-cash", help="It is cash, so it is due before Fedwire closes.")] = False,
    minutes: Annotated[int | None, typer.Option(metavar="N", help="The time allowed, in place of one hour.")] = None,
    reason: ReasonOption = "",
) -> None:
    """Issue a call. The member has one hour to pay.

    If it is missed, the member's suspension is proposed in your name, and waits for a second person.
    """
    terms = {"nature": nature, "in_cash": in_cash, "minutes": minutes, "reason": reason}
    job.send("issue-margin-call", member=member, amount=amount(called), **terms)


@app.command()
@sends
def pay(job: Job, call: CallArgument, paid: AmountArgument, reference: ReferenceOption = "") -> None:
    """Record a payment, in whole or in part.

    It counts from when Temporal receives this command, even if no worker is up.
    """
    job.send("pay-margin-call", call=call, amount=amount(paid), reference=reference)


@app.command()
@sends
def cancel(job: Job, call: CallArgument, reason: ReasonOption) -> None:
    """Propose to cancel a call. Its deadline still applies until that is approved."""
    job.send("cancel-margin-call", call=call, reason=reason)
