"""A drill at OCC's size and at ten times that, and the audit of the first.

Method. `backstop drill --json` is timed as a whole command, with the start and stop of its throwaway server. Its
scenario has 110 (or 1,100) bidders, each with four bids in each of two portfolios, and a loss past the cap, so it runs
through calls, payments, the period's end and top-ups. The smaller one alternates nine times with release 080b4ef's
drill, which shows how fast the machine was meanwhile, and the larger one runs three times. Each figure is the median.

Memory is the peak resident size of the command and its server together, sampled every 50 ms in one more run. Another
run of each is kept in a home, and the largest payload and longest run are read from its archived histories.
`audit verify` is timed five times on the smaller one's bundle.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

from temporalio.api.history.v1 import History

from benchmarks.common import (
    RELEASE,
    ROOT,
    command_seconds,
    median_seconds,
    missed,
    report,
    run_measured,
    scenario_of,
    unpack_release,
)
from desk.audit.histories import payloads_in
from records.store import Records


def sizes(home):
    """The largest payload in bytes, and the longest run in events."""
    records = Records(home / "records.db")
    histories = [History.FromString(data) for _, data in records.archive.histories(records.fund_ids()[0])]
    payloads = (payload.ByteSize() for history in histories for payload in payloads_in(history))
    return max(payloads), max(len(history.events) for history in histories)


def beside_the_release(folder, scenario):
    """Today's median time."""
    sources = ROOT, unpack_release(folder / "release")
    rounds = [[command_seconds("drill", scenario, "--json", source=source) for source in sources] for _ in range(9)]
    times, released = zip(*rounds, strict=True)
    seconds, before = statistics.median(times), statistics.median(released)
    report("a drill at OCC's size", f"{seconds:.1f} s ({min(times):.1f} to {max(times):.1f} s)", "4 s", seconds <= 4)
    print(f"        Release {RELEASE} took {before:.1f} s, so that is {seconds / before:.2f} of its time.")
    print(f"        The aim beyond the target is 3 s, which is {'met' if seconds <= 3 else 'missed'}.")
    return seconds


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for members in (110, 1100):
            (scenario := folder / f"{members}.json").write_text(json.dumps(scenario_of(members)))
            command_seconds("drill", scenario, "--json", "--home", folder / str(members))
        seconds = beside_the_release(folder, folder / "110.json")
        *_, alone, together = run_measured("drill", folder / "110.json", "--json")
        report("its memory", f"{alone:.0f} MB, or {together:.0f} MB with the server", "500 MB", together <= 500)
        tenfold = median_seconds(3, "drill", folder / "1100.json", "--json")
        report("ten times that", f"{tenfold:.1f} s, {tenfold / seconds:.1f} times", "10 times", tenfold <= 10 * seconds)
        payload, events = sizes(folder / "1100")
        report("its largest payload", f"{payload / 1e6:.2f} MB", "1 MB", payload <= 1e6)
        report("its longest run", f"{events:,} events", "10,000", events <= 10_000)
        command_seconds("audit", "export", "--home", folder / "110", "--output", folder / "bundle.zip")
        seconds = median_seconds(5, "audit", "verify", folder / "bundle.zip")
        report("audit verify at OCC's size", f"{seconds:.1f} s", "3 s", seconds <= 3)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
