"""The `backstop fund` commands that change a running fund's size, members and deposits."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from desk.cli.derived import derive
from desk.cli.job import Job, MemberArgument, ReasonOption, amount, permitted, reads, sends
from desk.cli.options import ByOption
from desk.cli.reading import reads_tables
from desk.cli.sizing import CashArgument, EarnedArgument, HoldingsArgument, UndocumentedOption
from desk.console.output import print_json, say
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


derive(app, "raise OF AMOUNT", "upkeep.RaiseTemporarily", of="size|cash")
derive(app, "review INCREASE", "upkeep.ReviewIncrease", increase="NUMBER", keep="--keep/--end")
derive(app, "adjust MEMBER", "upkeep.Adjust")
derive(app, "admit MEMBER", "upkeep.Admit", initial_contribution="--initial")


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


derive(app, "withdraw MEMBER AMOUNT", "upkeep.WithdrawSurplus")
derive(app, "own-funds", "own_funds.SetOwnFunds")
derive(app, "refill TRANCHE", "own_funds.RefillOwnFunds")


@app.command()
@reads
def wording(
    job: Job,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A file from `backstop template wording`, with your words.")
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Go back to Backstop's own words.")] = False,
    by: ByOption = None,
) -> None:
    """Show or replace the house's own citations and notices.

    The file takes the place of the fund's whole wording. What was sent or booked already keeps its words.
    """
    from desk.files.wording import read_wording
    from records.security import Event, SecurityLog
    from rulebook.model import digest
    from rulebook.words.citations import CITATIONS

    if file and remove:
        raise InputError("Give a file or --remove, but not both.")
    own = read_wording(file) if file else None if remove else job.records.wordings.of(job.fund)
    citations, notices = (own.citations, own.notices) if own else ({}, {})
    code = digest([citations, notices])[:16]
    told = f"It replaces {len(citations)} of {len(CITATIONS)} citations, and {len(notices)} of the notices."
    if file or remove:
        name = permitted(job.records, by, "fund wording", job.fund, "administer")
        text = f"The wording was changed to the one with the code {code}. {told}" if own else "The wording was removed."
        SecurityLog(job.records.engine).add(Event(kind="wording-changed", text=text, name=name, fund=job.fund))
        job.records.wordings.keep(job.fund, own)
    left = [key for key in CITATIONS if key not in citations]
    if job.as_json:
        return print_json({"code": code, "citations": citations, "notices": notices, "not_replaced": left})
    job.mark_if_drill()
    if own is None:
        return say(f"Fund {job.fund} uses Backstop's own words. To start your own, run `backstop template wording`.")
    say(f"Fund {job.fund} has the wording with the code {code}. {told}")
    return say(f"These are not replaced: {'; '.join(left)}.") if left else None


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
