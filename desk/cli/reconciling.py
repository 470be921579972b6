"""`backstop reconcile`: the calls, the bank against the books, and a trial balance."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.job import Job, reads
from desk.cli.reading import reads_tables
from desk.console.output import print_json, print_table, say, warn

if TYPE_CHECKING:
    from desk.banking.lines import Line
    from desk.banking.reconciling import Reconciliation
    from desk.banking.reconciling.bank import Comparison
    from desk.banking.reconciling.movements import Movement
    from desk.banking.reconciling.trial_balance import TrialBalance
    from desk.files import ReadOptions

app = typer.Typer()
LATEST_CALLS = 5
_PARTS = ("called", "from_surplus", "paid", "dropped", "owed")


@app.command()
@reads
@reads_tables()
def reconcile(
    job: Job,
    options: "ReadOptions",
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A bank statement to compare.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Show every call and every account.")] = False,
) -> None:
    """Check the calls, the bank and the books against each other.

    It shows who has paid each call, a trial balance and, with a statement, every line that only the bank or only the
    books have. It books nothing. The exit status is 1 if there is such a line, or if the books do not balance.
    """
    from desk.banking import reconciling
    from desk.banking.reading import read_statement
    from desk.explain.history import History

    history = History(job.records, job.fund)
    layouts = history.fund.upkeep.bank_layouts
    found = reconciling.reconcile(history, read_statement(file, options, layouts) if file else None)
    if job.as_json:
        print_json(found)
    else:
        job.mark_if_drill()
        _print_calls(found, everything)
        _print_movements("In the books, and still to be paid or received", found.outstanding)
        if found.bank:
            _print_bank(found.bank)
        _print_trial_balance(found.trial_balance, everything)
        if not found.bank:
            say("\nName a bank statement's file to compare it with the books.")
    if not found.agrees:
        raise typer.Exit(1)


def _print_calls(found: "Reconciliation", everything: bool) -> None:
    from rulebook.words import spoken

    shown = [call for n, call in enumerate(found.calls) if everything or n < LATEST_CALLS or call.sum_of("owed")]
    for call in shown:
        rows = [(s.member, *(getattr(s, part) or None for part in _PARTS), s.standing) for s in call.shares]
        print_table(
            f"{f'Call {call.number}' if call.number else 'A call'}, due {spoken(call.due)}, for {call.why}",
            ("Member", "Called", "Met by surplus", "Paid", "Dropped", "Owed", "Standing"),
            [*rows, ("Total", *map(call.sum_of, _PARTS), "")],
        )
    margin = [call for n, call in enumerate(found.margin_calls) if everything or n < LATEST_CALLS or not call.closed]
    if margin:
        rows = [(str(c.number), c.member, c.amount, c.paid, None if c.closed else c.unpaid, c.standing) for c in margin]
        print_table("Margin calls", ("No.", "Member", "Called", "Paid", "Owed", "Standing"), rows)
    if more := len(found.calls) + len(found.margin_calls) - len(shown) - len(margin):
        say(f"Add --all for the {more} earlier calls, on which nothing is owed.")
    if not (shown or margin):
        say("No call has been made.")


def _print_bank(bank: "Comparison") -> None:
    days = f", {bank.first_day} through {bank.last_day}" if bank.first_day else ""
    rows = [("Money in, less money out", bank.bank_total, bank.books_total, bank.bank_total - bank.books_total)]
    if bank.closing is not None and bank.books_closing is not None:
        rows.append(("Closing balance", bank.closing, bank.books_closing, bank.closing - bank.books_closing))
    print_table(f"The bank against the books{days}", ("Item", "Bank", "Books", "Difference"), rows)
    _print_lines("Only on the statement", bank.bank_only)
    _print_movements("Only in the books", bank.books_only)
    if bank.to_check:
        pairs = [
            (m.line.row, m.line.reference, m.line.amount, m.movements[0].entry, m.movements[0].what)
            for m in bank.to_check
        ]
        print_table("Matched by amount alone, so check these", ("Row", "Reference", "Amount", "Entry", "What"), pairs)
    _print_lines("Left out, because they are pending, void or in another currency", bank.not_money)
    say(f"\nLines matched: {len(bank.matched)}. Unmatched: {len(bank.bank_only) + len(bank.books_only)}.")


def _print_lines(title: str, lines: Sequence["Line"]) -> None:
    if lines:
        rows = [
            (
                each.row,
                each.value_date or each.posted_on,
                each.reference,
                f"{each.amount} {each.currency}" if each.currency else each.amount,
                each.payer,
                each.details,
            )
            for each in lines
        ]
        print_table(title, ("Row", "Day", "Reference", "Amount", "Other party", "Details"), rows)


def _print_movements(title: str, movements: Sequence["Movement"]) -> None:
    if movements:
        print_table(title, ("Entry", "Day", "Amount", "What"), [(m.entry, m.day, m.amount, m.what) for m in movements])


def _print_trial_balance(trial: "TrialBalance", everything: bool) -> None:
    shown = (*(trial.accounts if everything else trial.kinds), trial.total)
    rows = [(each.name, each.debits, each.credits, each.debit or None, each.credit or None) for each in shown]
    print_table("Trial balance", ("Account", "Debits", "Credits", "Debit balance", "Credit balance"), rows)
    if trial.agrees:
        say("The debits equal the credits, and each balance is the one that the fund holds.")
    else:
        warn(f"The journal and the fund differ on {', '.join(trial.differing)}. Run `backstop audit verify`.")
