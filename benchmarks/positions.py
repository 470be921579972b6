"""Time and memory to read a positions file and allocate it among 20 winners, and time to mark it.

    python benchmarks/positions.py

Method. Made-up, seeded files of 20,000 and 200,000 series are written as CSV and as XLSX, under a title and with a
column that is not read. Quantities are uniform from −50,000 to 50,000, so few repeat and nearly every winner gets a
part of every series: harder than a real book. Each file is measured in a fresh process, which reads it, computes the
NAV and allocates 90% of it among 20 winners of unequal shares. The time is the best of three runs by the wall clock,
without Python's start, and memory is the process's peak resident size. Afterwards, untimed, every series is checked
to add up. Writing one winner's transfer file is timed apart, since each is made when its winner asks for it.

Marking starts from a book of the 200,000 positions in real records, which has been marked once already. It reads a
file with a new mark for every series, works out the preview, stores the marks and takes the fund's step. It is timed
in turn with reading the positions file, in CPU time, and each is the best of three.

CPU time is shown too: where it is well under the wall clock, the machine was busy with something else.

The exit status is 1 if 200,000 positions take 10 s or 1 GB, or over 12 times as long as 20,000, or if
marking them takes over 1.5 times as long as reading them.
"""

import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import xlsxwriter

from desk.files import csv_bytes
from desk.files.positions import WHOLE, positions_to_bytes, read_positions, transfer_file
from desk.files.source import NO_OPTIONS
from desk.queries.marking import Loading, prepare
from records.store import Records
from rulebook.fund.defaults import open_case
from rulebook.fund.handlers import carry_out
from rulebook.fund.state import Founder
from rulebook.fund.step import Opening, open_fund
from rulebook.instructions import ReportDefault
from rulebook.occ.accounts import AccountTerms
from rulebook.occ.positions import allocate, nav
from rulebook.revisions import NEWEST

SIZES = (20_000, 200_000)
SHARES = {f"M{number:02}": Fraction(number, 210) * Fraction(9, 10) for number in range(1, 21)}
HEADERS = ("Series", "Desk", "Quantity", "Multiplier", "Mark")


def write(path: Path, size: int) -> None:
    draw = random.Random(size).randint
    rows = [
        (f"S{draw(0, 9999):04} C{n:08}", f"desk-{n % 4}", draw(-50_000, 50_000), 100, Decimal(draw(1, 10**7)) / 10**4)
        for n in range(size)
    ]
    write_table(path, HEADERS, rows)


def write_table(path: Path, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if path.suffix == ".csv":
        path.write_bytes(csv_bytes(["Made-up positions"], [headers, *rows]))
        return
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["Made-up positions"], headers, *rows]):
            sheet.write_row(number, 0, row)


def measure(path: Path, size: int) -> dict[str, float]:
    start, cpu_start = time.perf_counter(), time.process_time()
    positions = read_positions(path)[WHOLE]
    nav(positions)
    allocation = allocate(positions, SHARES)
    allocated, cpu = time.perf_counter(), time.process_time() - cpu_start
    transfer_file(allocation.of("M20"), portfolio=WHOLE, winner="M20")
    written = time.perf_counter()
    sums = [sum(parts) for parts in zip(*allocation.won.values(), allocation.left, strict=True)]
    if len(positions) != size or sums != [position.quantity for position in positions]:
        raise SystemExit("the allocation does not add up")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"seconds": allocated - start, "cpu": cpu, "transfer": written - allocated, "megabytes": peak / 10**6}


def mark(path: Path, size: int) -> dict[str, float]:
    """The marks come in the same format as the positions."""
    positions, records = read_positions(path)[WHOLE], Records(path.with_name(f"{path.name}.db"))
    held = AccountTerms(
        id="house", type="firm", nav=nav(positions), positions=records.put_file(positions_to_bytes(positions))
    )
    members = tuple(Founder(id=id_, required=Decimal(10**8)) for id_ in ("D", *SHARES))
    books = open_fund(Opening(id="marks", by="operator", members=members), datetime.now(UTC))
    books.change(revision=NEWEST)
    open_case(books, report := ReportDefault(member="D", accounts=(held,)))
    carry_out(books, report)
    draw, days = random.Random(size).randint, [path.with_stem(f"marks-{day}") for day in range(4)]
    for day in days:
        write_table(day, ("Series", "Mark"), [(each.series, Decimal(draw(1, 10**7)) / 10**4) for each in positions])
    del positions
    reading, marking = [], []
    for day in days:
        start = time.process_time()
        read_positions(path)
        read = time.process_time()
        preview = prepare(records, books.fund, "D", Loading(day), NO_OPTIONS)
        carry_out(books, preview.instruction)
        reading.append(read - start)
        marking.append(time.process_time() - read)
        if preview.marks_changed < 0.99 * size or preview.nav_after == preview.nav_before:
            raise SystemExit("the marks did not change")
    return {"reading": min(reading[1:]), "marking": min(marking[1:])}


def in_new_process(step: str, path: Path, size: int) -> str:
    return subprocess.check_output([sys.executable, __file__, step, str(path), str(size)], text=True)


def main() -> int:
    met = True
    with tempfile.TemporaryDirectory() as folder:
        for extension in ("csv", "xlsx"):
            best = []
            for size in SIZES:
                path = Path(folder, f"{size}.{extension}")
                in_new_process("write", path, size)
                runs = [json.loads(in_new_process("measure", path, size)) for _ in range(3)]
                best.append(run := min(runs, key=lambda run: run["seconds"]))
                print(
                    f"{extension:4} {size:7,} positions: {run['seconds']:5.2f} s ({run['cpu']:.2f} s of CPU),"
                    f" {run['megabytes']:.0f} MB; one transfer file {run['transfer']:.2f} s",
                    flush=True,
                )
            ratio = best[1]["seconds"] / best[0]["seconds"]
            print(f"{extension:4} ten times the positions take {ratio:.1f} times as long")
            met &= best[1]["seconds"] < 10 and best[1]["megabytes"] < 1000 and ratio <= 12
            run = json.loads(in_new_process("mark", path, size))
            ratio = run["marking"] / run["reading"]
            print(f"{extension:4} marking them takes {run['marking']:.2f} s, {ratio:.2f} times as long as reading them")
            met &= ratio <= 1.5
    print("The targets are met." if met else "A target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    print(
        json.dumps({"write": write, "measure": measure, "mark": mark}[sys.argv[1]](Path(sys.argv[2]), int(sys.argv[3])))
    )
