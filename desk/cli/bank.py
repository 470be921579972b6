"""`backstop pay-to` and `backstop bank-statement`: where calls are paid, and a day's payments at once."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.derived import derive
from desk.cli.job import Job, reach, reads, sender
from desk.cli.options import ByOption
from desk.cli.reading import reads_tables
from desk.console.output import print_json, print_table, say, warn
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.banking.matching import Payment
    from desk.banking.statement import Statement
    from desk.files import ReadOptions
    from records.access import Pending
    from rulebook.messages import Receipt

app = typer.Typer()


derive(app, "pay-to ACCOUNT", "upkeep.SetPayTo")
derive(app, "bank-layout NAME", "bank_layouts.SaveBankLayout")


@app.command()
@reads
@reads_tables()
def bank_statement(
    job: Job,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The statement: camt, MT940, BAI2, CSV or XLSX.")],
    options: "ReadOptions",
    book: Annotated[bool, typer.Option("--book", help="Book the lines that are ready.")] = False,
    accept: Annotated[
        list[int] | None, typer.Option(metavar="ROW", help="Book this doubtful row too. It may be repeated.")
    ] = None,
    leave: Annotated[
        list[int] | None, typer.Option(metavar="ROW", help="Do not book this row. It may be repeated.")
    ] = None,
    sent_by: ByOption = None,
) -> None:
    """Match a bank statement to the calls, and book it.

    Without --book it only shows what each line would do. Booking the same file again books nothing twice. With --book
    the exit status is 1 if any credit is left unbooked, or an entry may have to be reversed.
    """
    import asyncio

    from desk.banking.reading import read_lines
    from desk.banking.statement import preview, saved_layouts

    if (accept or leave) and not book:
        raise InputError(f"{'--accept' if accept else '--leave'} needs --book.")
    by = sender(sent_by)
    shown = preview(job.records, job.fund, read_lines(file, options, saved_layouts(job.records, job.fund)), by)
    if book:
        shown = asyncio.run(_booked(job, shown, accept or [], leave or [], by))
    if job.as_json:
        print_json(shown)
    else:
        _print(job, shown, book)
    if book and any(item.needs_a_look for item in shown.items):
        raise typer.Exit(3 if "pending" in shown.totals else 1)


async def _booked(job: Job, shown: "Statement", accepted: list[int], left: list[int], by: str) -> "Statement":
    from desk.banking.statement import book
    from desk.client.gateway import Unanswered
    from records.access import Pending

    gateway = await reach(job.home, job.records)

    async def send(payment: "Payment") -> "Receipt | Pending":
        try:
            return await gateway.send(job.fund, payment, by)
        except Unanswered as held:
            return Pending(
                id=held.message.id, fund=job.fund, key=held.message.key, by=by, kind=payment.kind, member=None
            )

    return await book(shown, accepted, send, left)


def _print(job: Job, shown: "Statement", sent: bool) -> None:
    from desk.banking.items import STANDINGS
    from rulebook.words import dollars

    job.mark_if_drill()
    for standing, sum_ in shown.totals.items():
        items = [item for item in shown.items if item.status == standing]
        rows = [
            (i.line.row, i.line.reference, i.foreign_amount or i.line.amount, i.member or "", i.meets, i.text)
            for i in items
        ]
        title = f"{STANDINGS[standing]}: {sum_.lines}" + (f", for {dollars(sum_.amount)}" if sum_.amount else "")
        print_table(title, ("Row", "Reference", "Amount", "Member", "For", "What happens"), rows)
        for item in items:
            for warning in item.warnings:
                warn(f"Warning, row {item.line.row}: {warning}")
    if not shown.items:
        say("The statement has no lines with an amount.")
    elif not sent:
        say("\nNothing was booked. Add --book to book the lines that are ready.")
    if "doubtful" in shown.totals:
        say("Check each doubtful row. To book it too, add --book --accept ROW.")
