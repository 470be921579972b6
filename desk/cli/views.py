"""Commands that show a fund from its records, and change nothing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.job import DefaultArgument, Job, PortfolioOption, reach, reads
from desk.console.output import print_json, print_table, say, write_file
from desk.errors import InputError, Unreachable

if TYPE_CHECKING:
    from desk.queries.status import Status
    from rulebook.procedure.auction import AuctionView

app = typer.Typer()
MemberOption = Annotated[str | None, typer.Option("--member", metavar="ID", help="Only this member's.")]
CaseOption = Annotated[str | None, typer.Option("--default", metavar="ID", help="Only this default's.")]


@app.command()
@reads
def status(
    job: Job,
    offline: Annotated[bool, typer.Option("--offline", help="Read the records, without asking Temporal.")] = False,
) -> None:
    """Show what is due next, and each member's position.

    If no server or worker answers, it shows what the records last held, says so, and exits with 3. It also exits with
    3 if a workflow is ill, and says what to do.
    """
    import asyncio

    from desk.cli.status_tables import print_status
    from desk.queries.status import status as standing
    from rulebook.words import listed

    def show() -> "Status":
        (print_json if job.as_json else print_status)(found := standing(job.records, job.fund))
        return found

    async def look_and_show() -> None:
        from temporalio.service import RPCError

        from desk.hosting.illness import look_now

        try:
            gateway = await reach(job.home, job.records)
            await look_now(gateway.client, job.records, job.fund)
        except RPCError as error:
            raise Unreachable(f"Temporal did not answer: {error.message}") from None
        finally:
            found = show()
        if found.ill:
            names = listed(list(dict.fromkeys(each.workflow for each in found.ill)))
            hindrance = next((each.text for each in found.ill if not each.needs_resuming), None)
            cure = hindrance or f"Run `backstop resume --fund {job.fund}`."
            raise Unreachable(f"Not working: {names}. {cure}")
        if not found.retired_at:
            await gateway.ping(job.fund)

    if offline:
        show()
    else:
        asyncio.run(look_and_show())


@app.command()
@reads
def committee(job: Job, default: DefaultArgument) -> None:
    """Show the committee's advice and management's answers."""
    from rulebook.spelling import suggestion
    from rulebook.words import spoken

    found = job.records.default(job.fund, default)
    if found is None or (consultation := found.consultation) is None:
        like = suggestion(default, (each.member for each in job.records.defaults(job.fund))) if found is None else ""
        raise InputError(f"The committee has not been consulted on {default}.{like}")
    if job.as_json:
        return print_json(consultation)
    job.mark_if_drill()
    answers = {None: "waiting", True: "accepted", False: "rejected"}
    rows = [
        (r.number, r.member, r.topic, r.text, answers[r.accepted], r.answered_by, r.answer)
        for r in consultation.recommendations
    ]
    headers = ("No.", "Seat", "Topic", "Recommendation", "Answer", "By", "Reason")
    print_table(f"Advice on {default}, due {spoken(consultation.deadline)}", headers, rows)
    return say(f"Silent: {', '.join(consultation.silent) or 'nobody'}.")


@app.command()
@reads
def auction(
    job: Job,
    default: DefaultArgument,
    portfolio: PortfolioOption = None,
    remainder: Annotated[
        str | None,
        typer.Option(metavar="PRICE", help="Forecast each choice with its remainder at this price for the whole."),
    ] = None,
) -> None:
    """Show an auction's terms, bids and choices.

    Bids are sealed until the close. After it, each price that the second-auction option allows is listed, with what
    it would sell, what it would save, where it breaks even and who would pay.
    """
    from desk.console.tables import print_round
    from desk.forecasts import choices, showing
    from desk.forecasts.losses import supposed
    from desk.forecasts.today import Today
    from desk.queries.auctions import find_auction

    view = find_auction(job.records, job.fund, default, portfolio)
    rounds = job.records.rounds(job.fund, default, view.portfolio.id)
    today, price = Today(job.records, job.fund), None if remainder is None else supposed(remainder, "--remainder")
    undecided = choices.awaiting_decision(today, default, view.portfolio.id)
    consequences = undecided and choices.consequences(today, undecided, price)
    if job.as_json:
        return print_json({"auction": view, "rounds": rounds, "consequences": consequences})
    job.mark_if_drill()
    for held in rounds:
        print_round(held, most_bids=None)
    if consequences:
        showing.print_consequences(consequences)
    if view.phase == "bidding":
        _print_terms(job, view)
    if view.settlement and (stake := view.settlement.stake).at_risk:
        rows = [(n, member, stake.at_risk[member]) for n, rank in enumerate(stake.ranks, 1) for member in rank]
        print_table("At risk of a priority charge, in the order of charging", ("Rank", "Member", "At risk"), rows)
    for each in view.failures:
        say(f"\n{each.member} failed to settle round {each.round}. `backstop settlement show` has the claim on it.")
    if view.cancelled:
        return say(f"\nThe auction was cancelled in round {view.round.number}, whose bids stay sealed.")
    return say(f"\nPhase: {view.phase}. Awaiting: {view.awaited}.")


def _print_terms(job: Job, view: "AuctionView") -> None:
    from desk.queries.status import current_fund
    from rulebook.occ.auction import least_percent, minimum_terms
    from rulebook.words import dollars, percent

    terms = minimum_terms(view.round.risk_margins, current_fund(job.records, job.fund).rules.auction)
    rows = [
        (m, percent(own.participation), percent(least_percent(own) / 100), "yes" if m in view.bidders else "no")
        for m, own in terms.items()
        if m not in view.round.barred
    ]
    title = f"Portfolio {view.portfolio.id} of {view.default}, round {view.round.number}: NAV {dollars(view.round.nav)}"
    print_table(title, ("Member", "Minimum Participation", "Minimum Bid Size", "Has bid"), rows)


@app.command()
@reads
def positions(
    job: Job,
    default: DefaultArgument,
    output: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    winner: Annotated[str | None, typer.Option(metavar="ID", help="Write this winner's transfer file.")] = None,
    portfolio: PortfolioOption = None,
) -> None:
    """Write the positions on offer, or a winner's transfers."""
    from desk.queries.auctions import find_auction, positions_on_offer, transfers

    view = find_auction(job.records, job.fund, default, portfolio)
    data = transfers(job.records, job.fund, view, winner) if winner else positions_on_offer(job.records, job.fund, view)
    write_file(output, data)
    print_json({"output": str(output)}) if job.as_json else say(f"Wrote {output}.")


@app.command()
@reads
def notices(job: Job, member: Annotated[str | None, typer.Argument(metavar="[MEMBER]")] = None) -> None:
    """Show a member's notices, or the operators' alerts."""
    from desk.queries.alerts import lapsed
    from desk.queries.status import current_fund
    from rulebook.facts import fact
    from rulebook.spelling import suggestion
    from rulebook.words import spoken

    if member is not None and member not in (members := current_fund(job.records, job.fund).members):
        raise InputError(f"{member} is not a member of fund {job.fund}.{suggestion(member, members)}")
    from desk.queries.notices import worded

    found = job.records.alerts(job.fund) if member is None else job.records.notices(job.fund, member=member)
    if job.as_json:
        return print_json([worded(notice) for notice in found])
    job.mark_if_drill()
    gone = lapsed(current_fund(job.records, job.fund), found) if member is None else set()
    rows = [
        (spoken(each.at), each.kind, fact("alert-withdrawn", text=each.text) if place in gone else each.marked_text)
        for place, each in enumerate(found)
    ]
    return print_table(f"Notices to {member or 'the operators'}", ("When", "Kind", "Notice"), rows)


@app.command()
@reads
def receipts(
    job: Job,
    member: MemberOption = None,
    case: CaseOption = None,
    refused: Annotated[bool, typer.Option("--refused", help="Only refusals.")] = False,
) -> None:
    """Show every instruction with its answer."""
    from desk.queries.sealing import with_bids_sealed
    from rulebook.words import spoken

    found = job.records.receipts(job.fund, member=member, case=case, status="refused" if refused else None)
    # Read the auctions after the receipts. Otherwise a round could open in between, and a refused bid in it be shown.
    found = with_bids_sealed(found, job.records.auctions(job.fund))
    if job.as_json:
        return print_json(found)
    job.mark_if_drill()
    rows = [(spoken(r.at), r.by, r.kind, r.member, r.status, r.text) for r in found]
    return print_table("Instructions", ("When", "By", "Kind", "Member", "Status", "Answer"), rows)


@app.command()
@reads
def journal(job: Job, case: CaseOption = None) -> None:
    """Show the journal's double entries."""
    from rulebook.words import cited, spoken

    entries = job.records.journal(job.fund, case=case)
    if job.as_json:
        return print_json(entries)
    job.mark_if_drill()
    for entry in entries:
        rows: list[tuple[object, ...]] = []
        for movement in entry.movements:
            lines = (
                [(a, x, None) for a, x in movement.debit.items()],
                [(a, None, x) for a, x in movement.credit.items()],
            )
            for index, line in enumerate([*lines[0], *lines[1]]):
                rows.append((*((None, None) if index else (movement.what, cited(movement.rule))), *line))
        who = f"by {entry.by}" + (f", approved by {entry.approved_by}" if entry.approved_by else "")
        title = f"{entry.number}. {entry.cause} ({spoken(entry.at)}, {who})"
        print_table(title, ("Movement", "Rule", "Account", "Debit", "Credit"), rows)
    return None
