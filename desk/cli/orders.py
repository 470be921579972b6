"""`backstop orders`, and the bank details that payment files need."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.derived import derive
from desk.cli.job import Job, reads, sends
from desk.console.output import check_targets, print_json, print_table, say, warn, write_file
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.banking.orders import OrderList

app = typer.Typer()
orders = typer.Typer(help="List what the house must pay, and release it to the bank.", no_args_is_help=True)

derive(app, "bank-details PAYEE", "banking.SetBankDetails")
derive(app, "house-bank", "banking.SetHouseBank")


@orders.command("list")
@reads
def list_(
    job: Job, everything: Annotated[bool, typer.Option("--all", help="Show finished orders and files too.")] = False
) -> None:
    """List the payment orders, and the files that hold them."""
    from desk.banking.orders import STATUSES
    from rulebook.money import total
    from rulebook.words import dollars, spoken

    listed = _listed(job)
    if not everything:
        listed = listed.but(orders=listed.having("due", "sent"), files=[file for file in listed.files if file.open])
    if job.as_json:
        return print_json(listed)
    job.mark_if_drill()
    for debit, noun, party in ((False, "Payments out", "To"), (True, "Direct debits", "From")):
        for status, label in STATUSES.items():
            if these := listed.having(status, debit=debit):
                rows = [(o.id, o.party, o.amount, o.why, o.file_id, o.held_up) for o in these]
                title = f"{noun}, {label.lower()}: {len(these)}, for {dollars(total(o.amount for o in these))}"
                print_table(title, ("Order", party, "Amount", "For", "File", "Held up because"), rows)
    if listed.files:
        files = [
            (f.id, "Debits" if f.debit else "Payments", spoken(f.at), f.amount, f.orders, f.open) for f in listed.files
        ]
        print_table("Files", ("File", "Of", "Released", "Amount", "Orders", "Still open"), files)
    if not listed.orders:
        say("There is no payment order." if everything else "No payment order is due or at the bank.")
    if listed.having("due"):
        say("\nPropose a file of payments with `orders release`, or one of direct debits with `orders debit`.")
    if listed.having("due") and listed.house is None:
        say("First set the house's account with `house-bank`, and each payee's with `bank-details`.")
    return None


@orders.command()
@sends
def release(
    job: Job,
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ORDER]...", help="By default, all that are due and can be paid.")
    ] = None,
) -> None:
    """Propose a payment file for orders that are due.

    Once a second person has approved it, `orders file` writes it. An order is never in two files.
    """
    if not ids:
        listed = _listed(job)
        ids, due = listed.to_release, listed.having("due", debit=False)
        for why in dict.fromkeys(str(order.held_up) for order in due if order.held_up):
            warn(f"Left out, because {why}.")
        if not ids:
            raise InputError("No payment order is ready for a file.")
    job.send("release-orders", orders=[id_.upper() for id_ in ids])


derive(orders, "debit MEMBERS", "banking.ReleaseDebits", members="MEMBER")


@orders.command()
@reads
def file(
    job: Job,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file's id, such as FILE-9.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="FILE.xml or FILE.csv.")],
) -> None:
    """Write a released file for the bank.

    As XML it is ISO 20022 pain.001 for payments, and pain.008 for direct debits. Give it to the bank only once.
    """
    from desk.banking.pain import Released
    from desk.queries.status import current_fund

    check_targets([output], [], "XML or CSV", ".xml", ".csv")
    released = Released.named(job.records, current_fund(job.records, job.fund), name)
    write_file(output, released.written("xml" if output.suffix.casefold() == ".xml" else "csv"))
    if job.as_json:
        return print_json({"output": str(output), "message": released.id, "drill": released.drill})
    job.mark_if_drill()
    return say(f"Wrote {released.entry.cause}, to {output}. Give it to the bank only once.")


derive(orders, "settle ORDER AMOUNT", "banking.SettleOrder")
derive(orders, "return ORDER", "banking.ReturnOrder")


def _listed(job: Job) -> "OrderList":
    from desk.banking.orders import order_list
    from desk.explain.history import History

    return order_list(History(job.records, job.fund))
