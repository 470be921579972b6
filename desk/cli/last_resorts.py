"""`backstop last-resort` and `backstop tear-up`: meeting an open loss, and ending positions that nobody will buy."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from desk.cli.accounts import AccountOption, OutOption
from desk.cli.derived import derive
from desk.cli.job import DefaultArgument, Job, MemberArgument, ReasonOption, amount, moment, reads, sends
from desk.cli.reading import reads_tables
from desk.console.output import print_json, print_table, say, write_file
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.files import ReadOptions

last_resort = typer.Typer(help="Meet a loss that the waterfall left open.", no_args_is_help=True)
tear_up = typer.Typer(help="End a defaulter's positions against opposite ones.", no_args_is_help=True)

PricesOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="CSV or XLSX: series, price. Others keep the announced price, or else the mark."),
]
SeriesOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="In place of the whole book: series, quantity, multiplier, price."),
]

derive(last_resort, "invite UNTIL", "last_resorts.InviteOffers", until="TIME")
derive(last_resort, "offer MEMBER AMOUNT", "last_resorts.OfferPayment")
derive(last_resort, "accept", "last_resorts.AcceptOffers")
derive(last_resort, "paid PAYMENTS", "last_resorts.RecordVoluntaryPayments", payments="MEMBER=AMOUNT")
derive(last_resort, "house AMOUNT", "last_resorts.PayOpenLoss", stockholder_approval="--approval")


@last_resort.command()
@sends
@reads_tables(dates=False)
def haircut(
    job: Job,
    options: "ReadOptions",
    gains: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: member, account, amount.")],
    day: Annotated[str, typer.Option(metavar="DATE", help="The day on which the gains were made.")],
) -> None:
    """Propose to haircut one day's variation gains.

    The house file must allow it. An account with a loss is left alone.
    """
    from desk.files.last_resorts import read_gains
    from desk.queries.status import current_fund
    from desk.sizing.inputs import day_option

    rows = read_gains(gains, current_fund(job.records, job.fund).members, options)
    job.send("haircut-gains", day=day_option("--day", day), gains=rows)


@last_resort.command("show")
@reads
def show_open_losses(job: Job) -> None:
    """Show the open losses, the offers and the next step."""
    from desk.queries.open_losses import open_losses
    from desk.queries.status import current_fund

    view = open_losses(job.records, current_fund(job.records, job.fund))
    if job.as_json:
        return print_json(view)
    job.mark_if_drill()
    tables = (
        ("Open losses, in the order in which they are met", "Case", view.losses),
        ("Offers", "Member", view.offers),
        ("Accepted, and not yet paid", "Member", view.promised),
        ("Given by members, and not yet repaid", "Member", view.not_repaid),
    )
    for title, whose, amounts in tables:
        if amounts:
            print_table(title, (whose, "Amount"), amounts.items())
    return say(f"Awaiting: {view.awaiting}." if view.awaiting else "No loss is open.")


@tear_up.command()
@sends
@reads_tables(dates=False)
def announce(
    job: Job,
    options: "ReadOptions",
    default: DefaultArgument,
    until: Annotated[str, typer.Argument(metavar="TIME", help="The deadline, such as 2026-03-04T17:00.")],
    account: AccountOption = None,
    prices: PricesOption = None,
    series: SeriesOption = None,
) -> None:
    """Tell members the series and prices, and ask for volunteers."""
    from desk.queries.status import current_fund
    from desk.queries.tear_up_drafts import Draft

    deadline = moment(until)
    draft = Draft(job.records, current_fund(job.records, job.fund), default, account, options, series, prices)
    job.send("announce-tear-up", **draft.announcement(deadline).model_dump(exclude={"kind"}))


@tear_up.command()
@sends
@reads_tables(dates=False)
def volunteer(
    job: Job,
    options: "ReadOptions",
    default: DefaultArgument,
    member: MemberArgument,
    contracts: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: series, account, contracts.")],
) -> None:
    """Record contracts that a member volunteered outside the portal."""
    from desk.files.last_resorts import read_volunteered

    job.send("volunteer", default=default, member=member, contracts=read_volunteered(contracts, options))


@tear_up.command()
@sends
@reads_tables(dates=False)
def propose(
    job: Job,
    options: "ReadOptions",
    default: DefaultArgument,
    holdings: Annotated[
        Path, typer.Argument(metavar="HOLDINGS", help="CSV or XLSX: member, account, series, quantity, volunteered.")
    ],
    account: AccountOption = None,
    prices: PricesOption = None,
    series: SeriesOption = None,
    volunteers_only: Annotated[bool, typer.Option("--volunteers-only", help="Force nobody to take part.")] = False,
    other: Annotated[
        str | None, typer.Option("--amount", metavar="AMOUNT", help="Other losses and expenses to charge with it.")
    ] = None,
    reason: ReasonOption = "",
) -> None:
    """Propose a tear-up, and the charge for its cost.

    It takes the positions from the default's book. Nothing takes effect until a second person approves the figures.
    """
    from desk.queries.status import current_fund
    from desk.queries.tear_up_drafts import Draft

    more: dict[str, Any] = {"amount": amount(other, "--amount"), "reason": reason}
    draft = Draft(job.records, current_fund(job.records, job.fund), default, account, options, series, prices)
    job.send("tear-up", **draft.proposal(holdings, forced=not volunteers_only).model_dump(exclude={"kind"}) | more)


@tear_up.command("show")
@reads
def show_tear_ups(job: Job, default: DefaultArgument) -> None:
    """Show each tear-up, and whether the book is now matched."""
    from desk.queries.status import current_fund
    from desk.queries.tear_ups import tear_ups
    from rulebook.money import ZERO
    from rulebook.words import dollars

    view = tear_ups(job.records, current_fund(job.records, job.fund), default)
    if job.as_json:
        return print_json(view)
    job.mark_if_drill()
    for each in view.booked:
        rows = [(m, n, each.owed.get(m, ZERO), each.withheld.get(m, ZERO)) for m, n in each.contracts.items()]
        title = f"The tear-up in entry {each.entry}, at a cost of {dollars(each.cost)}"
        print_table(title, ("Member", "Contracts", "Owed", "Withheld"), rows)
    if not view.booked:
        say(f"No tear-up of {default} has been booked.")
    if view.left_open:
        print_table(
            "Left open", ("Account", "Series", "Contracts"), [tuple(dict(row).values()) for row in view.left_open]
        )
    return say(f"The book of {default} is {'matched' if view.matched else 'not matched'}.") if view.booked else None


@tear_up.command()
@reads
def contracts(
    job: Job,
    default: DefaultArgument,
    out: OutOption,
    member: Annotated[str | None, typer.Option(metavar="ID", help="Only this member's.")] = None,
    entry: Annotated[int | None, typer.Option(metavar="N", help="The tear-up's entry. By default, the latest.")] = None,
) -> None:
    """Write the ended contracts, for the clearing system or a member."""
    from desk.queries.status import current_fund
    from desk.queries.tear_ups import ended_contracts

    if (data := ended_contracts(job.records, current_fund(job.records, job.fund), default, entry, member)) is None:
        raise InputError(
            f"No such tear-up of {default} has ended {f'contracts of {member}' if member else 'anything'}."
        )
    write_file(out, data)
    print_json({"written": str(out)}) if job.as_json else say(f"Wrote {out}.")
