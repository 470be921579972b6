"""A sweep in the terminal."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from rich.console import Console
from rich.progress import Progress as Bar

from desk.console.output import print_table, say, warn
from desk.reports.document import Cell, Table
from desk.stress import report
from rulebook.stress.cases import Stress
from rulebook.stress.screen import Progress
from rulebook.stress.sweep import Sweep
from rulebook.words import percent

SECONDS_BETWEEN_LINES = 5.0


@contextmanager
def progress() -> Iterator[Progress]:
    """A bar on standard error. Where that is a log and no terminal, a line every few seconds."""
    console, last = Console(stderr=True), time.monotonic()

    def log(done: int, of: int) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            warn(f"Swept {done:,} of {of:,} cases.")

    with Bar(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task("Sweeping", total=None)
        yield (lambda done, of: bar.update(task, completed=done, total=of)) if console.is_terminal else log


def show(stress: Stress, sweep: Sweep) -> None:
    say(report.extent(stress), bold=True)
    for table in (report.by_member(stress, sweep), report.leading(sweep), report.reverse(sweep), report.counts(sweep)):
        _print(table)


def _print(table: Table) -> None:
    used = [index for index in range(len(table.headers)) if any(row[index] is not None for row in table.rows)]
    rows = [[_shown(row[index]) for index in used] for row in table.rows]
    print_table(table.caption, [table.headers[index] for index in used], rows)


def _shown(cell: Cell) -> object:
    return percent(cell) if isinstance(cell, Fraction) else f"{cell:,}" if isinstance(cell, int) else cell
