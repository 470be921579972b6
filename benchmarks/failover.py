"""OCC's published example, played over HTTP while its workers fail and a PostgreSQL standby takes over.

    python -m benchmarks.failover [--runs N] [--seed N] [--keep FOLDER]

Method. Two workers and two web services use a primary with a synchronous standby. Temporal's development server stands
in for a cluster, and is left alone. The same three things happen during the bidding and during the charge:

1. The worker that is writing the step is frozen, with its transaction open.
2. The other worker is killed.
3. The primary is killed. Up to a second later the standby is promoted, and then the killed worker is started again.

Half of the bids leave before the freeze. The rest leave just before the primary dies, but for the last, which leaves
just after. With an odd seed, the killed worker is started at once, and the primary lives until the first half is
answered. That worker must then get past the frozen one's lock, and live through the promotion.

The frozen worker wakes only when all is answered. The lost primary is then made the new standby, so each run has two
promotions.

The exit status is 1 unless every run matches an undisturbed one, and answers within 30 s of each promotion.
"""

import argparse
import asyncio
import random
import statistics
import sys
import time
from functools import partial
from pathlib import Path

from benchmarks.common import ROOT, missed, report
from benchmarks.databases import WithStandby
from benchmarks.disturbing.client import OverHttp
from benchmarks.disturbing.holding import freeze_in_a_step
from benchmarks.disturbing.runs import compare, run, run_calmly

SCENARIO = ROOT / "examples" / "published" / "scenario.toml"
MOST_SECONDS = 30
BIDS, CHARGE = "bids", "the charge"


class ThroughFailovers(OverHttp):
    """`seconds` are how long after a promotion the bids, and the charge, were answered."""

    def __init__(self, seed, *arguments):
        super().__init__(*arguments)
        self.seconds, self._draw, self._is_patient = {}, random.Random(seed), seed % 2

    async def take_step(self, orders):
        kinds = [step[0].instruction.kind for step in self.steps[-2:] if step]
        if kinds[-1] == "submit-bids" and BIDS not in self.seconds:
            half = len(orders) // 2
            return await self._fail_over(BIDS, "receipts", orders[:half], orders[half:])
        if kinds == ["record-loss", "approve"] and CHARGE not in self.seconds:
            return await self._fail_over(CHARGE, "journal", orders, [])
        return await self.begin(orders)

    async def _fail_over(self, during, table, first, rest):
        cluster, database, draw = self.cluster, self.cluster.database, self._draw
        for order in rest:  # none can be issued with the primary dead
            self.token(order)
        early, frozen, _ = await freeze_in_a_step(cluster, table, lambda: self.begin(first))
        (other,) = set(cluster.workers) - {frozen}
        cluster.kill(other)
        if is_patient := bool(rest) and self._is_patient:
            await cluster.start(other)
            await early
        late = self.begin(rest[:-1])
        await asyncio.sleep(draw.uniform(0, 0.15))
        await asyncio.to_thread(database.kill_primary)
        last = self.begin(rest[-1:])
        await asyncio.sleep(draw.random())
        promoted = time.monotonic()
        await asyncio.to_thread(database.promote_standby)
        if not is_patient:
            await cluster.start(other)
        receipts = [*await early, *await late, *await last]
        self.seconds[during] = time.monotonic() - promoted
        cluster.thaw(frozen)
        await asyncio.to_thread(database.add_standby)
        return receipts


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1, help="of the first run. Each later run takes the next")
    parser.add_argument("--keep", type=Path, help="a new folder, in which each run leaves its log and bundle")
    options = parser.parse_args()
    calm, seconds = run_calmly(SCENARIO), {BIDS: [], CHARGE: []}
    for seed in range(options.seed, options.seed + options.runs):
        began, keep = time.monotonic(), options.keep and options.keep / f"seed-{seed}"
        got = run(SCENARIO, partial(ThroughFailovers, seed), keep, workers=2, webs=2, database=WithStandby)
        print(f"\nSeed {seed}, {time.monotonic() - began:.0f} s")
        compare(got, calm)
        for during, taken in seconds.items():
            taken.append(took := got.people.seconds[during])
            report(f"{during} answered after a promotion", f"{took:.1f} s", f"{MOST_SECONDS} s", took <= MOST_SECONDS)
    print()
    for during, taken in seconds.items():
        print(f"From a promotion to {during}: a median of {statistics.median(taken):.1f} s, at most {max(taken):.1f} s")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
