"""Instructions to the fund: payments, recoveries, terminations, borrowings and corrections."""

from decimal import Decimal
from typing import Annotated, Literal

import typer

from desk.cli.job import AmountArgument, DefaultArgument, Job, MemberArgument, ReasonOption, amount, sends
from desk.errors import InputError

app = typer.Typer()
borrowing = typer.Typer(help="Take, repay or charge a borrowing against the fund.", no_args_is_help=True)
termination = typer.Typer(help="Record how a member leaves in a cooling-off period.", no_args_is_help=True)

Source = Literal["retained-earnings", "current-earnings"]
BorrowingArgument = Annotated[str, typer.Argument(metavar="NAME", help="Your name for the borrowing.")]
ReferenceOption = Annotated[
    str, typer.Option(metavar="TEXT", help="The bank's reference, by which a wire is booked only once.")
]
Officer = Literal["executive-chairman", "chief-operating-officer", "chief-administrative-officer"]
ApprovalOption = Annotated[
    str, typer.Option(metavar="TEXT", help="Where the stockholders' unanimous approval is on record.")
]
HouseOption = Annotated[str | None, typer.Option(metavar="AMOUNT", help="The most that the house pays of it.")]
EarningsOption = Annotated[
    str | None,
    typer.Option(metavar="AMOUNT", help="This year's current earnings, before the fund's own charges to them."),
]


def _election(most: Decimal | None, approval: str, source: Source, earnings: str | None) -> dict[str, object] | None:
    if most is None:
        if earnings is not None:
            raise InputError("--current-earnings is for an election to pay. Give --house AMOUNT too, or leave it out.")
        return None
    stated = amount(earnings, "--current-earnings")
    return {"amount": most, "source": source, "stockholder_approval": approval, "current_earnings": stated}


@app.command()
@sends
def pay(job: Job, member: MemberArgument, paid: AmountArgument, reference: ReferenceOption = "") -> None:
    """Record a member's payment into the fund.

    It pays the member's earliest calls first. Anything left over stays on deposit as a surplus.
    """
    job.send("record-payment", member=member, amount=amount(paid), reference=reference)


@app.command()
@sends
def add_funds(
    job: Job,
    default: DefaultArgument,
    funds: AmountArgument,
    reason: ReasonOption = "",
    reference: ReferenceOption = "",
) -> None:
    """Add to a defaulter's margin and other funds.

    Use this too if the defaulter pays some of the deficiency that was demanded of it.
    """
    job.send("record-margin", default=default, amount=amount(funds), reason=reason, reference=reference)


@app.command()
@sends
def house_money(
    job: Job,
    default: DefaultArgument,
    most: AmountArgument,
    approval: ApprovalOption,
    source: Source = "retained-earnings",
    current_earnings: EarningsOption = None,
) -> None:
    """Propose that the clearing house pays, up to an amount.

    In place of DEFAULT you can name a borrowing or a loss that has no defaulter.
    """
    election = _election(amount(most), approval, source, current_earnings)
    job.send("elect-house-money", default=default, election=election)


@app.command()
@sends
def other_loss(
    job: Job,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Your name for the event.")],
    cost: AmountArgument,
    nature: Annotated[Literal["bank-failure", "tear-up"], typer.Option()],
    reason: ReasonOption,
    house: HouseOption = None,
    approval: ApprovalOption = "",
    source: Source = "retained-earnings",
    current_earnings: EarningsOption = None,
) -> None:
    """Propose a charge for a bank's failure or a tear-up."""
    election = _election(amount(house, "--house"), approval, source, current_earnings)
    job.send("record-other-loss", case=name, amount=amount(cost), nature=nature, reason=reason, house=election)


@app.command()
@sends
def recover(
    job: Job,
    case: Annotated[str, typer.Argument(metavar="DEFAULT", help="The defaulter's id, or another loss's name.")],
    recovered: AmountArgument,
    cross_guaranty: Annotated[
        bool, typer.Option("--cross-guaranty", help="The money came from another clearing house.")
    ] = False,
    reason: ReasonOption = "",
    reference: ReferenceOption = "",
    account: Annotated[
        str | None, typer.Option(metavar="ID", help="A restricted account keeps what is more than its shortfall.")
    ] = None,
) -> None:
    """Propose a net recovery or a cross-guaranty receipt."""
    terms = {"account": account, "cross_guaranty": cross_guaranty, "reason": reason, "reference": reference}
    job.send("record-recovery", case=case, amount=amount(recovered), **terms)


@app.command()
@sends
def release(
    job: Job,
    member: MemberArgument,
    held: AmountArgument,
    to: Annotated[
        Literal["member", "deposit", "default"],
        typer.Option(help="Pay it to the member, or set it off against a debt."),
    ],
) -> None:
    """Propose to release a recovery held against a member's debt."""
    job.send("release-held", member=member, amount=amount(held), to=to)


@app.command()
@sends
def reverse(
    job: Job,
    entry: Annotated[int, typer.Argument(metavar="ENTRY", help="As `journal` numbers it.")],
    reason: ReasonOption,
) -> None:
    """Propose the reversal of a wrong journal entry."""
    job.send("reverse", entry=entry, reason=reason)


@app.command()
@sends
def calendar(
    job: Job,
    day: Annotated[str, typer.Argument(metavar="DATE", help="Such as 2026-03-05.")],
    business_day: Annotated[bool, typer.Option("--open/--closed")],
) -> None:
    """Propose to add or remove a business day."""
    job.send("change-calendar", day=day, business_day=business_day)


@app.command()
@sends
def clock(
    job: Job, to: Annotated[str, typer.Argument(metavar="TIME", help="2026-03-03T16:00 (house time), or `next`.")]
) -> None:
    """Move a drill's clock forward.

    `next` moves it to the next deadline. Nothing can move a live fund's clock.
    """
    from desk.drills.format import parse_time
    from desk.queries.status import next_deadline, status

    try:
        moment = next_deadline(status(job.records, job.fund)) if to == "next" else parse_time(to)
    except ValueError as error:
        raise InputError(f"TIME: {error}") from None
    job.send("move-clock", to=moment)


@termination.command()
@sends
def notice(job: Job, member: MemberArgument) -> None:
    """Record a member's notice of termination."""
    job.send("give-notice", member=member)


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


@termination.command()
@sends
def refund(
    job: Job,
    member: MemberArgument,
    deductions: Annotated[str, typer.Option(metavar="AMOUNT", help="Unpaid fees and the like.")] = "0",
    hold_back: Annotated[
        str, typer.Option(metavar="AMOUNT", help="Keep this much on deposit, against what is still open.")
    ] = "0",
) -> None:
    """Propose to refund the balance of a member that has left.

    The approval names the defaults and borrowings that are still open from the time of its membership (Rule 1009).
    """
    kept = {"deductions": amount(deductions, "--deductions"), "hold_back": amount(hold_back, "--hold-back")}
    job.send("refund", member=member, **kept)


@borrowing.command()
@sends
def take(
    job: Job,
    name: BorrowingArgument,
    borrowed: AmountArgument,
    purpose: Annotated[Literal["default", "bank-failure", "same-day-settlement"], typer.Option()],
    default: Annotated[str | None, typer.Option(metavar="ID", help="The member whose default it is for.")] = None,
    assets: Annotated[str | None, typer.Option(metavar="AMOUNT", help="The fund's assets that support it.")] = None,
    authority: Annotated[Officer | None, typer.Option(help="The officer who decided on it (Rule 1006(f)).")] = None,
) -> None:
    """Propose a borrowing. Its 30 days run from the approval."""
    figures = {"amount": amount(borrowed), "assets": amount(assets, "--assets")}
    job.send("borrow", borrowing=name, purpose=purpose, default=default, authority=authority, **figures)


@borrowing.command()
@sends
def repay(job: Job, name: BorrowingArgument, repaid: AmountArgument, reference: ReferenceOption = "") -> None:
    """Record a repayment, in whole or in part."""
    job.send("repay", borrowing=name, amount=amount(repaid), reference=reference)


@borrowing.command()
@sends
def charge(
    job: Job,
    name: BorrowingArgument,
    house: HouseOption = None,
    approval: ApprovalOption = "",
    source: Source = "retained-earnings",
    current_earnings: EarningsOption = None,
) -> None:
    """Propose to charge a borrowing as a loss.

    Use this before its 30th day, or after an earlier proposal was rejected. If members are to bear a default's
    borrowing, its charge must be approved before the cooling-off period ends.
    """
    election = _election(amount(house, "--house"), approval, source, current_earnings)
    job.send("charge-borrowing", borrowing=name, house=election)
