"""Run every speed benchmark. The exit status is 1 if any target is missed."""

import subprocess
import sys

PROGRAMS = ("rush", "flood", "drills", "release", "calculations", "positions", "tear_up", "margin", "stress", "audit")

if __name__ == "__main__":
    statuses = []
    for name in PROGRAMS:
        print(f"\n== {name}", flush=True)
        statuses.append(subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]))
    sys.exit(int(any(statuses)))
