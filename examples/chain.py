"""From positions and prices to a verified audit, on the made-up book in examples/margin.

Usage: python examples/chain.py NEW_FOLDER. See docs/reference/chain.md.
"""

import io
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stdout
from decimal import Decimal
from pathlib import Path

from desk.cli.main import app
from desk.errors import DeskError
from desk.hosting.ports import free_port

BOOK = Path(__file__).resolve().parent / "margin"
BACKSTOP = shutil.which("backstop", path=Path(sys.executable).parent) or "backstop"
BIDS = {"BIRCH": (40, "1.01"), "DOGWOOD": (35, "1.02"), "CEDAR": (60, "1.03")}
"""Each bidder's percentage, and its price as a multiple of the NAV."""


def backstop(line, stdin="", tries=1):
    """Show a command and run it: in this process, to save starting Python each time. JSON is returned, not shown.

    `tries` is for a step that is refused until one workflow has heard from another that the step before is over.
    """
    print(f"\n$ backstop {line}", flush=True)
    for _ in range(tries):
        sys.stdin = io.StringIO(stdin)
        with redirect_stdout(io.StringIO()) as output:
            status = app(shlex.split(line), prog_name="backstop", standalone_mode=False)
        if not status:
            return json.loads(output.getvalue()) if "--json" in line else print(output.getvalue(), end="")
        time.sleep(1)
    sys.exit(output.getvalue())


def approve(proposal):
    backstop(f"approve {proposal} --by operator-2", stdin="y\n")


def keep_apart():
    """The example has a server and records of its own, whatever the shell names."""
    for name in [name for name in os.environ if name.startswith(("TEMPORAL_", "BACKSTOP_"))]:
        del os.environ[name]
    os.environ.update(TEMPORAL_CONFIG_FILE=os.devnull, BACKSTOP_USER="operator-1", PYTHONUNBUFFERED="1")


@contextmanager
def serving():
    """Start `backstop serve`, and give a function that waits until it is ready."""
    ports = (f"--{name}={free_port()}" for name in ("port", "temporal-port", "ui-port"))
    with open("serve.log", "w") as log:
        server = subprocess.Popen([BACKSTOP, "serve", *ports], stdout=subprocess.PIPE, stderr=log)

    def wait():
        if not any(b"is serving" in line for line in server.stdout):
            sys.exit(Path("serve.log").read_text())

    try:
        yield wait
    finally:
        server.terminate()
        server.communicate()


def margin_and_size():
    """Returns the fund's size, and ALDER's accounts by name."""
    files = " ".join(f"--{name} {name}.csv" for name in ("prices", "accounts", "collateral", "members", "stress"))
    written = "--write-members risk.csv --write-exposures exposures.csv"
    margins = backstop(f"margin positions.csv {files} --rate 4 {written} --json")
    accounts = {each["account"]: each for each in margins["accounts"] if each["member"] == "ALDER"}
    print(f"ALDER's OTC account needs {accounts['otc']['requirement']}, and has {accounts['otc']['collateral_value']}.")
    size = backstop("fund size exposures.csv --json")["size"]
    print(f"The fund's size is {size}.")
    return size, accounts


def sweep_and_drill(size):
    swept = f"stress exposures.csv --members risk.csv --size {size}"
    backstop(f"{swept} --top 3 --output sweep.html --write-scenario worst.json")
    backstop("drill worst.json")


def after_the_crash(account):
    return Decimal(account["nav"]) - Decimal(account["stress_losses"]["crash"])


def miss_a_call(accounts):
    backstop(f"margin-call issue ALDER {-Decimal(accounts['otc']['excess'])} --reason 'short of its requirement'")
    backstop("clock next")
    approve("suspension-1")
    backstop(f"add-funds ALDER {sum(Decimal(each['collateral_value']) for each in accounts.values())}")


def auction(nav):
    backstop(f"decide ALDER --portfolio P1={nav} --cut-short 'the market is falling'")
    for member, (percent, multiple) in BIDS.items():
        backstop(f"bid ALDER --member {member} --by {member.lower()}-trader {percent}@{nav * Decimal(multiple):.2f}")
    backstop("clock next")
    backstop("outcome ALDER", tries=5)
    approve("outcome-ALDER/P1/1")


def main(folder):
    try:
        shutil.copytree(BOOK, folder)
    except OSError as error:
        sys.exit(f"{folder}: {error.strerror}. Name a folder that does not exist yet.")
    os.chdir(folder)
    keep_apart()
    with serving() as wait_for_the_server:
        size, accounts = margin_and_size()
        sweep_and_drill(size)
        wait_for_the_server()
        backstop(f"fund open risk.csv --size {size} --fund chain --drill-at 2026-03-02T08:00")
        backstop("fund daily")
        backstop("stress exposures.csv --publish --json")
        miss_a_call(accounts)
        auction(after_the_crash(accounts["otc"]))
        backstop(f"forecast ALDER={-after_the_crash(accounts['firm'])}")
        backstop(f"loss ALDER --amount {-after_the_crash(accounts['firm'])} --reason 'its firm account'", tries=5)
        approve("charge-1")
        backstop("audit export --output audit.zip")
    backstop("audit verify audit.zip")


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    try:
        main(sys.argv[1])
    except DeskError as error:
        sys.exit(str(error))
