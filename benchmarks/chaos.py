"""The three-default crisis, played over HTTP while its processes, its workflows and its stores are struck by faults.

    python -m benchmarks.chaos [--faults N] [--kinds KIND ...] [--workers N ...] [--records postgres|sqlite]
                               [--seed N] [--keep FOLDER]

Method. examples/crisis.json is played once undisturbed, and then with faults for each number of workers. One play
takes at most 250 faults, so more faults make more plays. `disturbing/faults.py` has the kinds and their shares.

The seed deals the faults over the scenario's steps. A step's first fault strikes its own instructions. Each later one
strikes an extra instruction, which the fund must refuse with a receipt. The exit status is 1 unless every play matches
the undisturbed one, every message has exactly one receipt, and the audit verifies.
"""

import argparse
import asyncio
import itertools
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import structlog

from benchmarks.common import ROOT, missed
from benchmarks.databases import Postgres, Sqlite
from benchmarks.disturbing.client import OverHttp
from benchmarks.disturbing.faults import FAULTS, Strike, back_up
from benchmarks.disturbing.runs import compare, run, run_calmly

SCENARIO = ROOT / "examples" / "crisis.json"
MOST_IN_A_PLAY = 250
PLAYS_AT_ONCE = 2  # a play spends most of its time waiting


class ThroughFaults(OverHttp):
    """`plan` maps a step's number to its faults, each a kind and a seed. `seconds` is the time that each kind took."""

    def __init__(self, plan, *arguments):
        super().__init__(*arguments)
        self.plan, self.struck, self.seconds = plan, Counter(), Counter()

    async def open(self, opening):
        await super().open(opening)
        await back_up(self)

    async def take_step(self, orders):
        if not (faults := self.plan.get(len(self.steps))):
            return await self.begin(orders)
        sent = []
        for number, (kind, seed) in enumerate(faults):
            began, strike = time.monotonic(), Strike(self, random.Random(seed), [] if number else orders, sent)
            try:
                await FAULTS[kind].strike(strike)
            except Exception as error:
                error.add_note(f"The fault was `{kind}`, at step {len(self.steps)}.")
                raise
            if not number:
                answers = strike.answers
            if number == len(faults) - 1:
                await asyncio.gather(*sent)
            self.struck[kind] += 1
            self.seconds[kind] += time.monotonic() - began
        return (await answers)[: len(orders)]


def mix(kinds, count):
    """One of each kind first, so that a short run has them all, and then each by its share."""
    turns = [(n / FAULTS[kind].share, place, kind) for place, kind in enumerate(kinds) for n in range(count)]
    return [kind for *_, kind in sorted(turns)[:count]]


def deal(draw, kinds, steps):
    plan, order = {}, draw.sample(range(1, steps + 1), steps)
    for number, kind in enumerate(draw.sample(kinds, len(kinds))):
        plan.setdefault(order[number % steps], []).append((kind, draw.random()))
    return plan


def disturb(calm, kinds, draw, keep, workers, database):
    """Share the faults among as many plays as they need, and report on each."""
    plays, struck, seconds = -(-len(kinds) // MOST_IN_A_PLAY), Counter(), Counter()
    plans = [deal(draw, sorted(kinds)[first::plays], len(calm.people.steps)) for first in range(plays)]

    def play(number, plan):
        folder = keep and keep / f"{workers}-workers-play-{number}"
        return run(SCENARIO, partial(ThroughFaults, plan), folder, workers=workers, database=database)

    began = time.monotonic()
    with ThreadPoolExecutor(PLAYS_AT_ONCE) as threads:
        for number, got in enumerate(threads.map(play, itertools.count(1), plans), 1):
            print(f"\nPlay {number} of {plays}, with {workers} worker(s): {got.people.struck.total()} faults")
            compare(got, calm)
            struck, seconds = struck + got.people.struck, seconds + got.people.seconds
    print(f"\n{struck.total()} faults in {time.monotonic() - began:.0f} s")
    for kind, count in struck.most_common():
        print(f"{count:5}  {kind}, {seconds[kind] / count:.1f} s each")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=200, help="for each number of workers")
    parser.add_argument("--kinds", nargs="+", choices=FAULTS, metavar="KIND", help=f"only these of {', '.join(FAULTS)}")
    parser.add_argument("--workers", type=int, nargs="+", default=[2])
    parser.add_argument("--records", choices=["postgres", "sqlite"], default="postgres", help="of the disturbed plays")
    parser.add_argument("--seed", type=int, default=1006)
    parser.add_argument("--keep", type=Path, help="a new folder, in which each play leaves its log and bundle")
    options = parser.parse_args()
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())  # `resume` would log each illness
    database = Postgres if options.records == "postgres" else Sqlite
    possible = [kind for kind, fault in FAULTS.items() if database is Postgres or not fault.needs_postgres]
    if impossible := set(options.kinds or ()) - set(possible):
        parser.error(f"these kinds need the records in PostgreSQL: {', '.join(sorted(impossible))}")
    calm = run_calmly(SCENARIO)
    for workers in options.workers:
        kinds = mix(options.kinds or possible, options.faults)
        disturb(calm, kinds, random.Random(options.seed + workers), options.keep, workers, database)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
