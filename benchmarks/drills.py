"""A drill at OCC's size and at ten times that, and the audit of the first.

Method. `backstop drill --json` is timed as a whole command, with the start and stop of its throwaway server: the
median of three runs. Its scenario has 110 (or 1,100) bidders, each with four bids in each of two portfolios, and a
loss past the cap, so it runs through calls, payments, the period's end and top-ups. Memory is the peak resident size
of the command and its server together, sampled every 50 ms. One more run of each is kept in a home, and the largest
payload and longest run are read from its archived histories. `audit verify` is timed on the smaller one's bundle.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

from temporalio.api.history.v1 import History

from benchmarks.common import Used, missed, report, run_measured, scenario_of
from desk.audit.export import payloads_in
from records.store import Records


def median_of_three(*arguments):
    """With the greatest memory of the three."""
    seconds, cpu, alone, together = zip(*(run_measured(*arguments) for _ in range(3)), strict=True)
    return Used(statistics.median(seconds), statistics.median(cpu), max(alone), max(together))


def sizes(home):
    """The largest payload in bytes, and the longest run in events."""
    records = Records(home / "records.db")
    histories = [History.FromString(data) for _, data in records.archive.histories(records.fund_ids()[0])]
    payloads = (payload.ByteSize() for history in histories for payload in payloads_in(history))
    return max(payloads), max(len(history.events) for history in histories)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, figures = Path(name), {}
        for members in (110, 1100):
            (scenario := folder / f"{members}.json").write_text(json.dumps(scenario_of(members)))
            figures[members] = median_of_three("drill", scenario, "--json")
            run_measured("drill", scenario, "--json", "--home", folder / str(members))
        (seconds, cpu, alone, together), tenfold = figures[110], figures[1100][0]
        report("a drill at OCC's size", f"{seconds:.1f} s, and {cpu:.1f} s of CPU", "4 s", seconds <= 4)
        report("its memory", f"{alone:.0f} MB, or {together:.0f} MB with the server", "500 MB", together <= 500)
        report("ten times that", f"{tenfold:.1f} s, {tenfold / seconds:.1f} times", "10 times", tenfold <= 10 * seconds)
        payload, events = sizes(folder / "1100")
        report("its largest payload", f"{payload / 1e6:.2f} MB", "1 MB", payload <= 1e6)
        report("its longest run", f"{events:,} events", "10,000", events <= 10_000)
        run_measured("audit", "export", "--home", folder / "110", "--output", folder / "bundle.zip")
        seconds = median_of_three("audit", "verify", folder / "bundle.zip")[0]
        report("audit verify at OCC's size", f"{seconds:.1f} s", "3 s", seconds <= 3)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
