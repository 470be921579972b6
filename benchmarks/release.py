"""Today's code against release 8ba4e75, timed in turn on the same machine.

Method. Each source runs its own `benchmarks.rush` against a `backstop serve` of its own, 21 times in turn, and the
medians are compared. The drill is that of `benchmarks.drills` at OCC's size, nine times in turn. A payment's
history is the bytes that one payment adds to a fund of 110 members, as the median of nine. A default's events are
those of its own and its auctions' histories, in a drill of OCC's published example.
"""

import json
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks.common import ROOT, command_seconds, missed, own_environment, report, scenario_of, unpack_release

LAST = "8ba4e75"
PROBE = """
import asyncio, json, sys, tempfile
from pathlib import Path
from benchmarks import loads, rush as r

async def measure(home, port, temporal):
    client = await r.connect(r.Server({"target_host": f"{r.LOOPBACK}:{temporal}"}))
    gateway = r.Gateway(client, r.Records(home / "records.db"), 60)
    members, access = await r.open_auction(gateway, "rush", 400, ["P1"]), r.Access(gateway.records.engine)
    tokens = {each: access.issue(r.Holder(name=each, role="member", member=each))[1] for each in members}
    drill = await loads.in_cooling_off(gateway, 110)
    print(sorted([await loads.history_added(drill, drill.payment(n)) for n in range(9)])[4], flush=True)
    for turn in sys.stdin:
        requests = [r.request(tokens[each], r.submission(each, "P1", int(turn))) for each in members]
        seconds, answers = await r.timed([r.post(port, data) for data in requests])
        assert {json.loads(answer)["status"] for answer in answers} == {"accepted"}
        print(seconds, flush=True)

with tempfile.TemporaryDirectory() as folder, open(Path(folder, "log"), "w") as log:
    port, temporal = r.free_port(), r.free_port()
    ports = ["--port", port, "--temporal-port", temporal, "--ui-port", r.free_port()]
    with r.start(["serve", "--home", folder, *ports], r.own_environment(), log) as serve:
        try:
            asyncio.run(measure(Path(folder), port, temporal))
        finally:
            serve.kill()
"""
"""It runs in either source, so it uses only names that both have."""


def probe(source):
    command, environment = [sys.executable, "-c", PROBE], own_environment(PYTHONPATH=str(source))
    return subprocess.Popen(command, cwd=source, env=environment, stdin=-1, stdout=-1, text=True)


def rush(probing, turn):
    time.sleep(5)  # a worker archives in the pause after a rush, which must not slow the next
    print(turn, file=probing.stdin, flush=True)
    return float(probing.stdout.readline())


def medians(turns):
    return [statistics.median(own) for own in zip(*turns, strict=True)]


def events(source, home):
    command_seconds("drill", ROOT / "examples/published/scenario.toml", "--json", "--home", home, source=source)
    with closing(sqlite3.connect(home / "records.db")) as records:
        return records.execute("SELECT sum(events) FROM runs WHERE workflow LIKE '%/default/%'").fetchone()[0]


def compare(work, figures, unit, most):
    today, before = figures
    figure = f"{today:,.4g} against {before:,.4g} {unit}, or {today / before:.2f} times"
    report(work, figure, f"{most} times {LAST}'s", today <= most * before)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = ROOT, unpack_release(folder / "release", LAST)
        with probe(sources[0]) as today, probe(sources[1]) as before:
            compare("a payment's history", [int(each.stdout.readline()) for each in (today, before)], "bytes", 1.15)
            compare("the rush", medians([rush(today, n), rush(before, n)] for n in range(21)), "s", 1.15)
        (scenario := folder / "110.json").write_text(json.dumps(scenario_of(110)))
        turns = [[command_seconds("drill", scenario, "--json", source=source) for source in sources] for _ in range(9)]
        compare("a drill at OCC's size", medians(turns), "s", 1.25)
        compare(
            "a default's events", [events(each, folder / f"home-{n}") for n, each in enumerate(sources)], "events", 2
        )
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
