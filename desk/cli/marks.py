"""`backstop mark`: load the day's marks, or a new snapshot of a defaulter's positions."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from desk.cli.job import DefaultArgument, Job, moment, sends
from desk.cli.reading import reads_tables
from desk.console.output import print_json, print_table, say, warn
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.files import ReadOptions
    from desk.queries.marking import Preview

app = typer.Typer()
ThroughHedgeOption = Annotated[
    int | None,
    typer.Option(metavar="ENTRY", min=0, help="The last hedge that the positions hold, or 0 if they hold none."),
]
DiscountOption = Annotated[
    str | None, typer.Option(metavar="PERCENT", help="How much worse than its marks the book is taken to close out.")
]
PreviewOption = Annotated[bool, typer.Option("--preview", help="Show what it would do, and send nothing.")]


@app.command()
@sends
@reads_tables(dates=True)
def mark(
    job: Job,
    options: "ReadOptions",
    default: DefaultArgument,
    marks: Annotated[Path | None, typer.Option(metavar="FILE", help="The day's marks: series, mark.")] = None,
    positions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A snapshot: account, series, quantity, multiplier, mark.")
    ] = None,
    as_of: Annotated[str | None, typer.Option(metavar="TIME", help="By default, the file's date, or now.")] = None,
    through_hedge: ThroughHedgeOption = None,
    transfers: Annotated[
        Literal["none", "settled", "all"] | None,
        typer.Option(help="Which sales and tear-ups the snapshot no longer lists."),
    ] = None,
    discount: DiscountOption = None,
    preview: PreviewOption = False,
) -> None:
    """Mark the open book, or load a new snapshot of it.

    This changes the book's value, and books no cost. A snapshot is of all the defaulter's accounts. Backstop works out
    which hedges and sales it shows already, and asks you to say so if its contracts do not tell.
    """
    from desk.queries.marking import Loading, prepare
    from desk.queries.snapshots import Coverage
    from desk.queries.status import current_fund

    if (file := marks or positions) is None or (marks and positions):
        raise InputError("Give either the day's marks with --marks, or a new snapshot with --positions.")
    if marks and (through_hedge is not None or transfers):
        raise InputError("--through-hedge and --transfers describe a snapshot, so they need --positions.")
    when = None if as_of is None else moment(as_of, "--as-of")
    loading = Loading(file, bool(positions), when, Coverage(through_hedge, transfers), discount)
    found = prepare(job.records, current_fund(job.records, job.fund), default, loading, options)
    if job.as_json and preview:
        from desk.queries.marking import tried

        return print_json(tried(job.records, job.fund, found))
    if not job.as_json:
        _print(found)
    return (job.preview if preview else job.send)(**dict(found.instruction))


def _print(found: "Preview") -> None:
    from rulebook.words import dollars, listed, spoken

    say(f"As of {spoken(found.as_of)}, the NAV goes from {dollars(found.nav_before)} to {dollars(found.nav_after)}.")
    rows = ((each.account or "the firm's", each.nav_before, each.nav_after) for each in found.accounts)
    print_table("Open accounts", ("Account", "NAV before", "NAV after"), rows)
    if found.marks:
        moves = ((each.series, f"{each.before:,f}", f"{each.after:,f}") for each in found.marks)
        print_table(f"The largest moves, of {found.marks_changed:,} new marks", ("Series", "Before", "After"), moves)
    if found.quantities:
        sizes = ((q.account or "the firm's", q.series, f"{q.before:,}", f"{q.after:,}") for q in found.quantities)
        title = f"The largest changes in contracts, of {found.quantities_changed:,}"
        print_table(title, ("Account", "Series", "Before", "After"), sizes)
    say()
    if found.included:
        say(f"The snapshot shows {listed(found.included)} already.")
    if found.applied:
        say(f"It does not yet show {listed(found.applied)}, which the book applies to it.")
    for warning in found.warnings:
        warn(f"Warning: {warning}")
