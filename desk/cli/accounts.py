"""`backstop accounts` and `backstop porting`: a defaulter's accounts, their hedges and costs, and their surplus."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.derived import derive
from desk.cli.job import DefaultArgument, Job, ReasonOption, amount, reads, sends
from desk.cli.marks import PreviewOption, ThroughHedgeOption
from desk.cli.reading import reads_tables
from desk.console.output import print_json, say, write_file
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.files import ReadOptions
    from rulebook.fund.state import Case
    from rulebook.occ.accounts import AccountTerms

app = typer.Typer()
accounts = typer.Typer(help="Record and show a defaulter's accounts, and return surplus.", no_args_is_help=True)
porting = typer.Typer(help="Move customers' accounts to another member.", no_args_is_help=True)

TypedOption = Annotated[
    list[str] | None,
    typer.Option(
        "--account",
        metavar="ID=TYPE:COLLATERAL[:NAV]",
        help="An account: firm, customer, market_maker or segregated_futures. May be repeated.",
    ),
]
FileOption = Annotated[
    Path | None, typer.Option("--accounts", metavar="FILE", help="CSV or XLSX: id, type, collateral, nav.")
]
PositionsOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Positions with an account column. They give each account its NAV.")
]
AccountOption = Annotated[
    str | None, typer.Option("--account", metavar="ID", help="The account that it belongs to. By default, the firm's.")
]
CostOption = Annotated[
    str, typer.Option("--amount", metavar="AMOUNT", help="What it cost. Negative if it brought money in.")
]
AccountsArgument = Annotated[list[str] | None, typer.Argument(metavar="[ACCOUNT]...", help="The accounts' ids.")]
AllOption = Annotated[bool, typer.Option("--all", help="Every account that this can apply to.")]
ReceiverOption = Annotated[str, typer.Option("--member", metavar="ID", help="The receiver.")]
OutOption = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The CSV file to write.")]


def stated_accounts(
    job: Job, member: str, typed: list[str] | None, file: Path | None, positions: Path | None, options: "ReadOptions"
) -> list["AccountTerms"]:
    if not (typed or file or positions):
        return []
    from desk.files import Row
    from desk.files.accounts import account_type, read_accounts
    from desk.queries.closing_out import account_terms

    rows = read_accounts(file, member, options) if file else []
    for text in typed or ():
        id_, _, rest = text.rpartition("=")
        type_, *figures = rest.split(":")
        if not id_ or not 1 <= len(figures) <= 2:
            raise InputError(f"--account: {text!r} should look like clients=customer:80000000")
        amounts = {
            name: amount(figure, f"--account {id_}")
            for name, figure in zip(("collateral", "nav"), figures, strict=False)
        }
        rows.append(Row(f"--account {id_}", {"id": id_.strip(), "type": account_type(type_)} | amounts))
    return account_terms(job.records, known_case(job, member), rows, positions, options)


def known_case(job: Job, default: str) -> "Case | None":
    fund = job.records.fund(job.fund)
    return fund.cases.get(default) if fund else None


@accounts.command("set")
@sends
@reads_tables(dates=False)
def set_accounts(
    job: Job,
    options: "ReadOptions",
    default: DefaultArgument,
    typed: TypedOption = None,
    file: FileOption = None,
    positions: PositionsOption = None,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Remove this account. May be repeated.")
    ] = None,
    reason: ReasonOption = "",
    through_hedge: ThroughHedgeOption = None,
) -> None:
    """Propose to add or correct accounts, until the first loss.

    Accounts that you do not name stay as they are.
    """
    if not (typed or file or positions or remove):
        raise InputError("Give --account, --accounts, --positions or --remove.")
    stated = stated_accounts(job, default, typed, file, positions, options)
    job.send(
        "record-accounts", default=default, accounts=stated, remove=remove, reason=reason, through_hedge=through_hedge
    )


@accounts.command()
@reads
def show(job: Job, default: DefaultArgument) -> None:
    """Show each account's collateral, costs, shortfall and surplus."""
    from desk.cli.account_tables import print_accounts
    from desk.queries.accounts import accounts_view
    from desk.queries.status import current_fund

    view = accounts_view(job.records, current_fund(job.records, job.fund), default)
    if job.as_json:
        return print_json(view)
    job.mark_if_drill()
    return print_accounts(view)


@accounts.command("positions")
@reads
def write_positions(job: Job, default: DefaultArgument, out: OutOption, ids: AccountsArgument = None) -> None:
    """Write accounts' positions, with their hedges.

    With no account named, it writes what the committee's seats see: those that are to be closed out.
    """
    from desk.files import blamed_on
    from desk.queries import accounts as stored

    case = _case(job, default)
    with blamed_on("ACCOUNT"):
        chosen = [case.account(id_) for id_ in ids or ()]
    whose = job.records, job.fund, case
    _write(job, out, stored.positions_file(*whose, chosen) if ids else stored.committee_file(*whose))


@accounts.command("return")
@sends
def return_surplus(
    job: Job,
    default: DefaultArgument,
    to: Annotated[str, typer.Option(metavar="TEXT", help="Who receives it, such as the trustee.")],
    ids: AccountsArgument = None,
    every: AllOption = False,
) -> None:
    """Propose to return restricted accounts' surplus."""
    job.send("return-surplus", default=default, accounts=_chosen(job, default, ids, every, "return"), to=to)


derive(app, "cost DEFAULT", "closeout.RecordCost")


@app.command()
@sends
@reads_tables(dates=False)
def hedge(
    job: Job,
    options: "ReadOptions",
    default: DefaultArgument,
    paid: CostOption,
    reason: ReasonOption,
    account: AccountOption = None,
    positions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What was traded: series, quantity, multiplier, mark.")
    ] = None,
    advice: Annotated[int | None, typer.Option(metavar="N", help="The recommendation that it follows.")] = None,
    preview: PreviewOption = False,
) -> None:
    """Book a hedge, whose positions are sold with its account's."""
    from desk.queries.closing_out import hedge_terms

    price = amount(paid, "--amount")
    terms = hedge_terms(job.records, job.fund, default, positions, advice, options, account)
    send = job.preview if preview else job.send
    send("record-hedge", default=default, amount=price, reason=reason, account=account, **terms)


@porting.command()
@sends
def offer(
    job: Job,
    default: DefaultArgument,
    to: Annotated[list[str], typer.Option(metavar="MEMBER", help="A possible receiver. May be repeated.")],
    ids: AccountsArgument = None,
    every: AllOption = False,
) -> None:
    """Offer accounts to members, which then see them in the portal."""
    job.send("offer-accounts", default=default, accounts=_chosen(job, default, ids, every, "offer"), members=to)


@porting.command()
@sends
def answer(
    job: Job,
    default: DefaultArgument,
    member: ReceiverOption,
    accept: Annotated[bool, typer.Option("--accept/--decline")],
    ids: AccountsArgument = None,
    every: AllOption = False,
) -> None:
    """Record an answer that a member gave outside the portal."""
    chosen = _chosen(job, default, ids, every, "answer", member)
    job.send("answer-offer", default=default, member=member, accounts=chosen, accept=accept)


@porting.command()
@sends
def withdraw(job: Job, default: DefaultArgument, ids: AccountsArgument = None, every: AllOption = False) -> None:
    """Withdraw offers, so that the accounts can be closed out."""
    job.send("withdraw-offer", default=default, accounts=_chosen(job, default, ids, every, "withdraw"))


@porting.command()
@sends
def propose(
    job: Job, default: DefaultArgument, member: ReceiverOption, ids: AccountsArgument = None, every: AllOption = False
) -> None:
    """Propose to port accounts to a member that has accepted them."""
    job.send(
        "port-accounts", default=default, member=member, accounts=_chosen(job, default, ids, every, "port", member)
    )


derive(porting, "extend DEFAULT UNTIL", "closeout.ExtendPorting", until="TIME")


@porting.command()
@reads
def transfers(job: Job, default: DefaultArgument, member: ReceiverOption, out: OutOption) -> None:
    """Write the positions that a receiver takes over."""
    from desk.queries.accounts import transfer_file

    _write(job, out, transfer_file(job.records, _case(job, default), member))


def _case(job: Job, default: str) -> "Case":
    from desk.queries.accounts import case_in
    from desk.queries.status import current_fund

    return case_in(current_fund(job.records, job.fund), default)


def _chosen(job: Job, default: str, ids: list[str] | None, every: bool, action: str, member: str = "") -> list[str]:
    from desk.queries.accounts import all_for
    from desk.queries.status import current_fund

    if bool(ids) == every:
        raise InputError("Name the accounts, or give --all.")
    return ids or all_for(current_fund(job.records, job.fund), default, action, member)


def _write(job: Job, out: Path, data: bytes) -> None:
    write_file(out, data)
    print_json({"written": str(out)}) if job.as_json else say(f"Wrote {out}.")
