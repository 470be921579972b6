"""How long `backstop margin` takes on a clearing house's book, beside release 080b4ef, and in how much memory.

Method: make up 110 accounts of 1,000 distinct positions, in 5,000 series on 50 underlyings (see `books`). Run the real
command in a new process under 10,000 scenarios, and take its wall time and peak resident memory: start-up, reading,
both simulations and the JSON are all inside. The release comes from `git archive`, and runs on the same files with the
same Python. Its runs alternate with today's, and the median of each is taken. Before them, one run compiles the kernel
into an empty cache, as a user's first run does; it is timed apart. Ten times the positions means ten times the series.

The exit status is 1 if a target is missed.

    python -m benchmarks.margin [--repeats N] [--skip-large]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.books import RATE, make_positions, write_positions, write_prices
from benchmarks.common import RELEASE, ROOT, missed, own_environment, report, unpack_release


class Run(NamedTuple):
    seconds: float
    cpu: float
    gigabytes: float
    accounts: list[dict[str, object]]

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu:.1f} s of processor time, {self.gigabytes:.2f} GB"


def run(folder: Path, source: Path, positions: str, *more: str) -> Run:
    command = [sys.executable, "-c", "from desk.cli.main import main; main()", "margin", positions]
    command += ["--prices", "prices.csv", "--rate", str(RATE), "--seed", "1", "--json", *more]
    environment = own_environment(PYTHONPATH=str(source), NUMBA_CACHE_DIR=str(folder / "compiled"))
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as said:
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        output.seek(0), said.seek(0)
        if status:
            raise RuntimeError(f"margin failed: {said.read()[-2000:]}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        return Run(seconds, usage.ru_utime + usage.ru_stime, peak, json.load(output)["accounts"])


def middle(runs: tuple[Run, ...]) -> Run:
    return Run(*(median(each[part] for each in runs) for part in range(3)), runs[0].accounts)


def side_by_side(folder: Path, repeats: int) -> tuple[Run, Run]:
    """Returns the release's run, and today's in American options."""
    unpack_release(folder / "release")
    print(f"        The first run, which compiles: {run(folder, ROOT, 'european.csv')}", flush=True)
    kinds = ((folder / "release", "european.csv"), (ROOT, "european.csv"), (ROOT, "american.csv"))
    rounds = [[run(folder, *kind) for kind in kinds] for _ in range(repeats)]
    released, european, american = map(middle, zip(*rounds, strict=True))
    print(f"        Release {RELEASE}: {released}")
    share, times = european.seconds / released.seconds, american.seconds / european.seconds
    report("European, volatility moving", f"{european}; {share:.2f} of the release's time", "0.5", share <= 0.5)
    print(f"        The aim beyond that is 3 s, which is {'met' if european.seconds <= 3 else 'missed'}.")
    report("American", f"{american}; {times:.1f} times as long as European", "3", times <= 3)
    return released, american


def same_cents(folder: Path, released: Run, american: Run) -> None:
    same = run(folder, ROOT, "shuffled.csv", "--threads", "5").accounts == american.accounts
    report("Shuffled rows on five threads", "the same cents" if same else "other cents", "the same", same)
    (folder / "off.json").write_text('{"implied_daily_percent": 0, "short_option_percent": 0}')
    off = run(folder, ROOT, "european.csv", "--parameters", "off.json").accounts
    differing = sum(not old.items() <= new.items() for old, new in zip(released.accounts, off, strict=True))
    report("Volatility still and no minimum", f"{differing} accounts differ from the release's", "0", not differing)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="how many runs each median is of")
    parser.add_argument("--skip-large", action="store_true", help="leave out the book of ten times the positions")
    options, random = parser.parse_args(), np.random.default_rng(601)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prices = write_prices(folder / "prices.csv", random)
        rows = make_positions(prices, random)
        for style in ("european", "american"):
            write_positions(folder / f"{style}.csv", rows, style)
        write_positions(folder / "shuffled.csv", random.permutation(rows).tolist(), "american")
        same_cents(folder, *side_by_side(folder, max(options.repeats, 1)))
        if not options.skip_large:
            write_positions(folder / "large.csv", make_positions(prices, random, times=10), "american")
            large = run(folder, ROOT, "large.csv")
            report("Ten times the positions, American", large, "2 GB", large.gigabytes < 2)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
