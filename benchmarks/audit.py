"""The audit's memory at two ages of a fund, and its speed against the last release's.

    python -m benchmarks.audit [--days N] [--keep FOLDER]

Method. `benchmarks.life` is played as in `benchmarks.soak`, once by today's code and once by the release's. The records
are copied after a tenth of the days and after all of them. `audit export` and `audit verify` are run on each copy as
whole commands, and their memory is sampled. Then the two versions verify the older copies, nine times in turn: each
the bundle of its own fund, and today's code the release's bundle too. The figure is the median of each turn's ratio of
wall times. Today's `verify` uses a second process, so the same is given for CPU time, which has no target.
"""

import argparse
import asyncio
import statistics
import subprocess
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

from benchmarks.cluster import Cluster
from benchmarks.common import ROOT, missed, own_environment, report, run_measured, unpack_release
from benchmarks.life import weekdays
from benchmarks.soak import FUND, Diary, copy_records
from desk.hosting.archiving import archive

RELEASE = "8ba4e75"
AGES = "young", "old"
WEEKDAYS_A_YEAR = 261


async def live(cluster, days):
    diary, years = await Diary.of(cluster), days / WEEKDAYS_A_YEAR
    gateway, evenings = diary.engine.gateway, weekdays(years)
    ages = dict(zip((evenings[len(evenings) // 10 - 1], evenings[-1]), AGES, strict=True))

    async def evening(day):
        if day in ages:
            await archive(gateway.client, gateway.records, FUND)
            await asyncio.to_thread(copy_records, cluster.home, cluster.home / ages[day])
            (cluster.home / ages[day] / "instructions").write_text(str(diary.engine.sent))

    await diary.play(years, evening)


def build(home, days, source):
    """This file plays the life with the code in `source`. A fund that was kept is used again."""
    if not home.exists():
        home.mkdir()
        command = [sys.executable, "-P", __file__, "--days", str(days), "--play", home]
        subprocess.run(command, env=own_environment(PYTHONPATH=str(source)), check=True)
    return home


def audit(home, source):
    """A failed audit raises, so every figure is that of a bundle that verified."""
    bundle = home / "bundle.zip"
    export = run_measured("audit", "export", "--fund", FUND, "--home", home, "--output", bundle, source=source)
    return {"export": export, "verify": run_measured("audit", "verify", bundle, source=source)}


def memory(used, command):
    """Verifying is done by a child process, which counts. The Temporal server that export starts does not."""
    return used[command].together if command == "verify" else used[command].alone


def judge(folder, days):
    release = folder / "release" if (folder / "release").exists() else unpack_release(folder / "release", RELEASE)
    ours, theirs = build(folder / "today", days, ROOT), build(folder / "then", days, release)
    few, many = (int((ours / age / "instructions").read_text()) for age in AGES)
    (young, young_then), (old, old_then) = ((audit(ours / age, ROOT), audit(theirs / age, release)) for age in AGES)
    for command in ("export", "verify"):
        before, after = memory(young, command), memory(old, command)
        work = f"the memory of {command}, for {many:,} instructions against {few:,}"
        report(work, f"{after:.0f} against {before:.0f} MB, or {after / before:.2f} times", 1.5, after <= 1.5 * before)
        print(f"        {RELEASE} took {memory(old_then, command):.0f} against {memory(young_then, command):.0f} MB")
    time_in_turn(ours / "old" / "bundle.zip", theirs / "old" / "bundle.zip", release)


def time_in_turn(ours, theirs, release):
    runs = (ours, ROOT), (theirs, release), (theirs, ROOT)
    turns = [[run_measured("audit", "verify", bundle, source=source) for bundle, source in runs] for _ in range(9)]
    own, then, same = zip(*turns, strict=True)
    for whose, now in (("each on its own bundle", own), ("both on the release's bundle", same)):
        ratios = [today.seconds / before.seconds for today, before in zip(now, then, strict=True)]
        cpu = statistics.median(today.cpu / before.cpu for today, before in zip(now, then, strict=True))
        wall = statistics.median(ratios)
        figure = f"{wall:.2f} times, from {min(ratios):.2f} to {max(ratios):.2f}; {cpu:.2f} times in CPU time"
        report(f"the time of verify against {RELEASE}'s, {whose}", figure, 1, wall <= 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=100, help="weekdays, of about 118 instructions each")
    parser.add_argument("--keep", type=Path, help="a folder in which the funds are left, and found again")
    parser.add_argument("--play", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.play:
        with Cluster(options.play, 1) as cluster:
            return asyncio.run(live(cluster, options.days))
    with nullcontext(options.keep) if options.keep else tempfile.TemporaryDirectory() as folder:
        Path(folder).mkdir(parents=True, exist_ok=True)
        judge(Path(folder).resolve(), options.days)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
