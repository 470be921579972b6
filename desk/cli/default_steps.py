"""The steps of a default, from its report to its loss."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from desk.cli.accounts import FileOption, PositionsOption, TypedOption, stated_accounts
from desk.cli.derived import derive
from desk.cli.job import DefaultArgument, Job, MemberArgument, PortfolioOption, ReasonOption, amount, sends, two_parts
from desk.cli.reading import reads_tables
from desk.console.output import print_json, say
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.files import ReadOptions

app = typer.Typer()
MinutesOption = Annotated[int | None, typer.Option(metavar="N", help="How long bidding stays open.")]
RoundOption = Annotated[int | None, typer.Option("--round", metavar="N", help="By default, the current round.")]
_CLAUSES = (
    "Of Rule 1006(a). i: a confirmed trade was not met; ii: an exercise, assignment or other contract; iii: a stock "
    "loan; iv: open positions are liquidated; v: protective transactions; vi: any other failure to pay or perform."
)
ProposalArgument = Annotated[str, typer.Argument(metavar="PROPOSAL", help="As `status` lists it.")]


@app.command("default")
@sends
@reads_tables(dates=False)
def report_default(
    job: Job,
    options: "ReadOptions",
    member: MemberArgument,
    clause: Annotated[Literal["i", "ii", "iii", "iv", "v", "vi"], typer.Option(help=_CLAUSES)] = "iv",
    margin: Annotated[
        str, typer.Option(metavar="AMOUNT", help="Its funds that may cover any loss, apart from accounts' collateral.")
    ] = "0",
    reason: ReasonOption = "",
    consultation_minutes: Annotated[int | None, typer.Option(metavar="N", help="The committee's time.")] = None,
    typed: TypedOption = None,
    file: FileOption = None,
    positions: PositionsOption = None,
) -> None:
    """Report a default, and propose the suspension."""
    terms = {"margin": amount(margin, "--margin"), "reason": reason, "consultation_minutes": consultation_minutes}
    accounts = stated_accounts(job, member, typed, file, positions, options)
    job.send("report-default", member=member, clause=clause, accounts=accounts, **terms)


@app.command()
@sends
def approve(
    job: Job,
    proposal: ProposalArgument,
    figures: Annotated[
        str | None, typer.Option(metavar="CODE", help="Approve the figures that have this code, with no prompt.")
    ] = None,
) -> None:
    """Approve another person's proposal.

    It shows the exact figures and asks you to confirm them. If they change before they are booked, the approval is
    refused, and you must approve the new figures.
    """
    from desk.console.tables import print_proposal

    if figures is None:
        if (record := job.records.proposal(job.fund, proposal)) is None:
            raise InputError(f"There is no proposal {proposal}. `status` lists those that are waiting.")
        figures = record.proposal.fingerprint
        unread = InputError(f"Nothing was approved. To approve these figures, run this again with --figures {figures}")
        if record.status == "waiting" and job.as_json:
            print_json(record)
            raise unread
        if record.status == "waiting":
            job.mark_if_drill()
            print_proposal(record)
            if not _confirmed():
                raise unread
    job.send("approve", proposal=proposal, figures=figures)


def _confirmed() -> bool:
    try:
        return typer.confirm("\nApprove these figures?")
    except typer.Abort:
        say()
        return False


derive(app, "reject PROPOSAL", "instructions.Reject")
derive(app, "advise DEFAULT TEXT", "instructions.Advise")
derive(app, "answer DEFAULT NUMBERS", "instructions.AnswerAdvice", numbers="NUMBER", accept="--accept/--reject")


@app.command()
@sends
@reads_tables(dates=False)
def decide(
    job: Job,
    options: "ReadOptions",
    default: DefaultArgument,
    portfolio: Annotated[
        list[str] | None, typer.Option(metavar="ID=NAV", help="Auction this portfolio. May be repeated.")
    ] = None,
    positions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Auction these positions as portfolio P1.")
    ] = None,
    split_by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Make one portfolio for each value in this column.")
    ] = None,
    account: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Auction all that this account holds. May be repeated.")
    ] = None,
    of: Annotated[
        str | None, typer.Option(metavar="ACCOUNT", help="Whose --portfolio or --positions is. By default, the firm's.")
    ] = None,
    hedges_included: Annotated[
        bool, typer.Option("--hedges-included", help="--portfolio or --positions holds the booked hedges already.")
    ] = False,
    no_auction: Annotated[bool, typer.Option("--no-auction", help="Hold no auction.")] = False,
    minutes: MinutesOption = None,
    cut_short: Annotated[
        str, typer.Option(metavar="REASON", help="Your reason for not waiting until every member has advised.")
    ] = "",
    preview: Annotated[
        bool, typer.Option("--preview", help="Show the terms and the amounts at risk, and send nothing.")
    ] = False,
) -> None:
    """Decide on auctions, and open the bidding."""
    from desk.queries.closing_out import ToSell

    if no_auction == bool(portfolio or positions or account):
        raise InputError("Give either --no-auction, or what to auction with --portfolio, --positions or --account.")
    if of and not (portfolio or positions):
        raise InputError("--of needs --portfolio or --positions.")
    if split_by and not positions:
        raise InputError("--split-by needs --positions.")
    offered: list[object] = []
    for text in portfolio or ():
        id_, nav = two_parts(text, "=", "--portfolio", "P1=-35000000")
        offered.append({"id": id_, "nav": amount(nav, f"--portfolio {id_}")})
    named = ToSell(offered, positions, split_by, of, account or (), hedges_included)
    decision = {
        "default": default,
        "portfolios": named.portfolios(job.records, job.fund, default, options),
        "minutes": minutes,
        "cut_short": cut_short,
    }
    if preview:
        from desk.cli.terms_preview import preview_terms

        return preview_terms(job, decision)
    return job.send("decide-auction", **decision)


@app.command()
@sends
def amend(
    job: Job,
    default: DefaultArgument,
    reason: ReasonOption,
    nav: Annotated[str | None, typer.Option(metavar="AMOUNT", help="The whole portfolio's correct NAV.")] = None,
    extend: Annotated[int | None, typer.Option(metavar="MINUTES", help="Keep bidding open this much longer.")] = None,
    cancel: Annotated[bool, typer.Option("--cancel", help="Cancel the auction. Its bids stay sealed.")] = False,
    portfolio: PortfolioOption = None,
    marks: Annotated[bool, typer.Option("--marks", help="Give the NAV and the file the book's marks.")] = False,
) -> None:
    """Propose to correct an auction's NAV, extend its window or cancel it.

    This can be done until the round's outcome is approved. It needs a second person, and every participant is told.
    The bids stand unless you cancel. If a NAV is corrected while bidding is open, it stays open for at least 15 more
    minutes.
    """
    if cancel == (marks or nav is not None or extend is not None):
        raise InputError("Give --nav, --extend or both, or else --cancel. --marks can take the place of --nav.")
    if marks and nav is not None:
        raise InputError("--marks works the NAV out, so leave out --nav.")
    id_, value = str(_round(job, default, portfolio, None)["portfolio"]), amount(nav, "--nav")
    if marks:
        from desk.queries.from_book import nav_at_marks

        value = nav_at_marks(job.records, job.fund, default, id_)
    change = {"nav": value, "extend_minutes": extend, "cancel": cancel, "reason": reason}
    job.send("amend-auction", default=default, portfolio=id_, **change)


@app.command()
@sends
@reads_tables(dates=False)
def bid(
    job: Job,
    options: "ReadOptions",
    default: DefaultArgument,
    member: Annotated[str, typer.Option(metavar="ID", help="The participant that bids.")],
    bids: Annotated[
        list[str] | None, typer.Argument(metavar="[PERCENT@PRICE]...", help="Such as 25@-40000000.")
    ] = None,
    file: Annotated[
        Path | None, typer.Option("--file", metavar="FILE", help="CSV or XLSX: percent, price, on_behalf_of.")
    ] = None,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Withdraw its bids.")] = False,
    caller: Annotated[str, typer.Option(metavar="NAME", help="Who, at the member, gave you these bids.")] = "",
    portfolio: PortfolioOption = None,
    number: RoundOption = None,
) -> None:
    """Enter a participant's bids for it, replacing its earlier ones.

    A price is for the whole portfolio on offer. A negative price is paid to the winner, and a positive one by it.
    The bids are marked as entered by the house, and the member is told.
    """
    from desk.files import parse_percent
    from desk.queries.auctions import read_own_bids

    if sum(map(bool, (bids, file, withdraw))) != 1:
        raise InputError("Give bids such as 25@-40000000, or --file, or --withdraw.")
    made = read_own_bids(file, member, options) if file else []
    for text in bids or ():
        percent, price = two_parts(text, "@", "A bid", "25@-40000000")
        made.append({"percent": parse_percent(percent), "price": amount(price, text)})
    job.send(
        "submit-bids",
        **_round(job, default, portfolio, number),
        member=member,
        bids=made,
        phoned_in=True,
        caller=caller,
    )


@app.command()
@sends
def outcome(
    job: Job,
    default: DefaultArgument,
    accept_price: Annotated[
        str | None, typer.Option(metavar="PRICE", help="Take the second-auction option at this price.")
    ] = None,
    reason: ReasonOption = "",
    close_out_cost: Annotated[
        str | None,
        typer.Option(metavar="AMOUNT", help="Stop auctioning what is unsold. Give the cost of closing it out."),
    ] = None,
    minutes: MinutesOption = None,
    after_settlement: Annotated[
        bool, typer.Option("--after-settlement", help="Offer the rest only once the winners have settled or failed.")
    ] = False,
    portfolio: PortfolioOption = None,
    number: RoundOption = None,
) -> None:
    """Propose a closed round's outcome.

    By default the round sells at the Clearing Price. Anything unsold is offered again once the outcome is approved.
    """
    job.send(
        "propose-outcome",
        **_round(job, default, portfolio, number),
        accept_price=amount(accept_price, "--accept-price"),
        close_out_cost=amount(close_out_cost, "--close-out-cost"),
        reason=reason,
        minutes=minutes,
        after_settlement=after_settlement,
    )


derive(app, "loss DEFAULT", "instructions.RecordLoss")


def _round(job: Job, default: str, portfolio: str | None, number: int | None) -> dict[str, object]:
    """With no such auction the instruction is still sent, so that its refusal is on record."""
    from desk.queries.auctions import find_auction

    if portfolio is None and job.records.auctions(job.fund, default):
        portfolio = find_auction(job.records, job.fund, default, None).portfolio.id
    auction = job.records.auction(job.fund, default, portfolio or "P1")
    current = auction.round.number if auction else 1
    return {"default": default, "portfolio": portfolio or "P1", "round": current if number is None else number}
