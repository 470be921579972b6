"""Time and memory to read a positions file and allocate it among 20 winners.

    python benchmarks/positions.py

Method. Made-up, seeded files of 20,000 and 200,000 series are written as CSV and as XLSX, under a title and with a
column that is not read. Quantities are uniform from −50,000 to 50,000, so few repeat and nearly every winner gets a
part of every series: harder than a real book. Each file is measured in a fresh process, which reads it, computes the
NAV and allocates 90% of it among 20 winners of unequal shares. The time is the best of three runs by the wall clock,
without Python's start, and memory is the process's peak resident size. Afterwards, untimed, every series is checked
to add up. Writing one winner's transfer file is timed apart, since each is made when its winner asks for it.

CPU time is shown too: where it is well under the wall clock, the machine was busy with something else.

The exit status is 1 if 200,000 positions take 10 s or 1 GB, or over 12 times as long as 20,000.
"""

import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import xlsxwriter

from desk.files import csv_bytes
from desk.files.positions import WHOLE, read_positions, transfer_file
from rulebook.occ.positions import allocate, nav

SIZES = (20_000, 200_000)
SHARES = {f"M{number:02}": Fraction(number, 210) * Fraction(9, 10) for number in range(1, 21)}
HEADERS = ("Series", "Desk", "Quantity", "Multiplier", "Mark")


def write(path: Path, size: int) -> None:
    draw = random.Random(size).randint
    rows = [
        (f"S{draw(0, 9999):04} C{n:08}", f"desk-{n % 4}", draw(-50_000, 50_000), 100, Decimal(draw(1, 10**7)) / 10**4)
        for n in range(size)
    ]
    if path.suffix == ".csv":
        path.write_bytes(csv_bytes(["Made-up positions"], [HEADERS, *rows]))
        return
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["Made-up positions"], HEADERS, *rows]):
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
    print("The targets are met." if met else "A target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    print(json.dumps({"write": write, "measure": measure}[sys.argv[1]](Path(sys.argv[2]), int(sys.argv[3]))))
