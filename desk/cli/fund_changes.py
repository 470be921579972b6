"""The `backstop fund` commands that change a running fund's size, members and deposits."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from desk.cli.job import AmountArgument, Job, MemberArgument, ReasonOption, amount, reads, sends
from desk.cli.reading import reads_tables
from desk.cli.sizing import Authority, CashArgument, EarnedArgument, HoldingsArgument, UndocumentedOption
from desk.console.output import print_json
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.files import ReadOptions

app = typer.Typer()
_DayOption = Annotated[str | None, typer.Option(metavar="DATE", help="By default, the fund's today.")]
_FacilitiesOption = Annotated[
    str | None,
    typer.Option(
        metavar="AMOUNT", help="The committed liquidity facilities, for the minimum size. By default, the last given."
    ),
]


def _day(job: Job, name: str = "", text: str | None = None) -> date:
    from desk.queries.status import current_fund, time_of
    from desk.sizing.inputs import day_option

    if text is not None:
        return day_option(name, text)
    fund = current_fund(job.records, job.fund)
    return fund.day_of(time_of(fund))


@app.command()
@sends
@reads_tables()
def resize(
    job: Job,
    options: "ReadOptions",
    members: Annotated[Path, typer.Argument(metavar="MEMBERS", help="As for `fund allocate`.")],
    size: Annotated[str, typer.Option(metavar="AMOUNT", help="The new size, without any temporary increase.")],
    cause: Literal["monthly", "intra-month", "rule-change"] = "monthly",
    otc: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="New OTC risk margins: id, otc_risk_margin, otc. It may be MEMBERS."),
    ] = None,
    parameters: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For a rule change: the `sizing` parameters that change.")
    ] = None,
    on: Annotated[
        str | None, typer.Option(metavar="DATE", help="The day that the contributions are for, as in `fund allocate`.")
    ] = None,
    phase_in_month: Annotated[int | None, typer.Option(min=0, metavar="N", help="As for `fund allocate`.")] = None,
    reason: ReasonOption = "",
    facilities: _FacilitiesOption = None,
) -> None:
    """Propose a running fund's new size and contributions.

    Deficits are due at 09:00 on the second business day after the approval. Rule 1004 adjustments lapse, unless
    MEMBERS gives them again or this is a rule change.
    """
    from desk.queries.status import current_fund
    from desk.sizing.live import amended, read_risk_margins
    from desk.sizing.measures import read_measures

    rules = current_fund(job.records, job.fund).rules.sizing
    changed = amended(rules, parameters) if parameters else None
    file = read_measures(members, options, changed or rules, None if on is None else _day(job, "--on", on))
    margins, otc_members = read_risk_margins(otc, options) if otc else (None, None)
    job.send(
        "resize",
        cause=cause,
        size=amount(size, "--size"),
        members=file.members,
        on=max(filter(None, (file.on, _day(job)))),
        phase_in_month=phase_in_month,
        otc_risk_margins=margins,
        otc_members=otc_members,
        parameters=changed,
        facilities=amount(facilities, "--facilities"),
        reason=" ".join([reason, *file.notes]),
    )


@app.command("raise")
@sends
def raise_temporarily(
    job: Job,
    of: Annotated[Literal["size", "cash"], typer.Argument(metavar="size|cash", help="What to raise.")],
    increase: AmountArgument,
    authority: Annotated[Authority, typer.Option(help="Who decided on it.")],
    reason: ReasonOption,
    facilities: _FacilitiesOption = None,
) -> None:
    """Propose a temporary increase of the size or the cash.

    More cash raises the minimum size, and a smaller fund rises to it.
    """
    amounts = {"amount": amount(increase), "facilities": amount(facilities, "--facilities")}
    job.send("raise-temporarily", of=of, authority=authority, reason=reason, **amounts)


@app.command()
@sends
def review(
    job: Job,
    increase: Annotated[int, typer.Argument(metavar="NUMBER", help="The increase, as `status` numbers it.")],
    keep: Annotated[bool, typer.Option("--keep/--end", help="What the Risk Committee found.")],
    reason: ReasonOption,
) -> None:
    """Propose to keep or end a temporary increase."""
    job.send("review-increase", increase=increase, keep=keep, reason=reason)


@app.command()
@sends
def adjust(
    job: Job,
    member: MemberArgument,
    adjustment: Annotated[
        str,
        typer.Option(
            "--amount", metavar="AMOUNT", help="Positive or negative. It replaces any earlier one; 0 removes it."
        ),
    ],
    reason: ReasonOption,
) -> None:
    """Propose an adjustment to one contribution (Rule 1004)."""
    job.send("adjust", member=member, amount=amount(adjustment, "--amount"), reason=reason)


@app.command()
@sends
def admit(
    job: Job,
    member: MemberArgument,
    name: Annotated[str, typer.Option(metavar="TEXT")] = "",
    initial: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="Its initial contribution, if above Rule 1002(d)'s minimum.")
    ] = None,
    initial_until: Annotated[
        str | None, typer.Option(metavar="DATE", help="The initial contribution's last day, if it ends early.")
    ] = None,
    affiliate_of: Annotated[str | None, typer.Option(metavar="ID", help="For a futures-only affiliate.")] = None,
    otc_risk_margin: Annotated[str, typer.Option(metavar="AMOUNT", help="If it clears OTC options.")] = "0",
    otc: Annotated[bool, typer.Option("--otc", help="An OTC member, even with no risk margin yet.")] = False,
    board_terms: Annotated[
        str, typer.Option(metavar="TEXT", help="For a former member: where the Board's terms are on record.")
    ] = "",
) -> None:
    """Propose a new member. Its initial contribution is then called."""
    job.send(
        "admit",
        member=member,
        name=name,
        initial_contribution=amount(initial, "--initial"),
        initial_until=None if initial_until is None else _day(job, "--initial-until", initial_until),
        affiliate_of=affiliate_of,
        otc_risk_margin=amount(otc_risk_margin, "--otc-risk-margin"),
        otc=otc,
        board_terms=board_terms,
    )


@app.command()
@sends
def leave(job: Job, member: MemberArgument, notice: _DayOption = None, closed_out: _DayOption = None) -> None:
    """Propose that a member leaves before a rule change.

    It must have given written notice, and closed out, before the change takes effect (Rule 1002(e)).
    """
    days = {"notice": _day(job, "--notice", notice), "closed_out": _day(job, "--closed-out", closed_out)}
    job.send("leave-before-change", member=member, **days)


@app.command()
@sends
@reads_tables()
def revalue(
    job: Job,
    options: "ReadOptions",
    holdings: HoldingsArgument,
) -> None:
    """Propose new values for members' collateral.

    List every security and foreign asset of each member that you name. List a member's cash only if it has
    replaced some with securities. A deficit is due in one hour.
    """
    from desk.queries.status import current_fund
    from desk.sizing.inputs import read_holdings

    rules, day = current_fund(job.records, job.fund).rules.sizing, _day(job)
    valued = read_holdings(holdings, options, day, rules)
    job.send("revalue", holdings=[item.holding for item in valued])


@app.command()
@sends
@reads_tables()
def credit_interest(
    job: Job,
    options: "ReadOptions",
    cash: CashArgument,
    earned: EarnedArgument,
    undocumented: UndocumentedOption = None,
) -> None:
    """Propose to credit members with the fund's interest."""
    from desk.sizing.inputs import read_cash, read_earned

    files = {"earned": read_earned(earned, options), "cash": read_cash(cash, options)}
    job.send("credit-interest", undocumented=undocumented, **files)


@app.command()
@sends
def withdraw(
    job: Job, member: MemberArgument, taken: AmountArgument, form: Literal["cash", "securities", "foreign"] = "cash"
) -> None:
    """Propose a member's withdrawal of a surplus (Rule 1008)."""
    job.send("withdraw-surplus", member=member, amount=amount(taken), form=form)


def _committed(place: str) -> Any:
    return typer.Option(metavar="AMOUNT", help=f"What the house commits {place} the members' contributions.")


@app.command()
@sends
def own_funds(
    job: Job,
    reason: ReasonOption,
    before: Annotated[str | None, _committed("before")] = None,
    alongside: Annotated[str | None, _committed("alongside")] = None,
    after: Annotated[str | None, _committed("after")] = None,
) -> None:
    """Propose what the house commits of its own funds.

    An amount that is left out stays as it is. What defaults have used stays used until `fund refill`.
    """
    given = {"before": before, "alongside": alongside, "after": after}
    job.send("set-own-funds", reason=reason, **{name: amount(text, f"--{name}") for name, text in given.items()})


@app.command()
@sends
def refill(
    job: Job,
    reason: ReasonOption,
    tranche: Annotated[
        Literal["before", "alongside", "after"] | None,
        typer.Argument(metavar="[TRANCHE]", help="By default, all three."),
    ] = None,
    paid: Annotated[
        str | None, typer.Option("--amount", metavar="AMOUNT", help="By default, all that was used.")
    ] = None,
) -> None:
    """Propose to refill the house's own funds."""
    job.send("refill-own-funds", tranche=tranche, amount=amount(paid, "--amount"), reason=reason)


@app.command()
@reads
def daily(
    job: Job,
    member: Annotated[
        str | None, typer.Option(metavar="ID", help="Show only this member's report, which can be sent to it.")
    ] = None,
) -> None:
    """Show a running fund's daily member report (Rule 1007)."""
    from desk.queries.status import current_fund, time_of
    from desk.sizing.live import daily_report, show_daily_report
    from rulebook.spelling import suggestion

    fund = current_fund(job.records, job.fund)
    if member is not None and member not in fund.active:
        like = suggestion(member, fund.active)
        raise InputError(f"--member: fund {fund.id} has no member {member!r} in good standing.{like}")
    job.mark_if_drill()
    (print_json if job.as_json else show_daily_report)(daily_report(fund, time_of(fund), member))
