"""The example of docs/reference/chain.md, run as the manual gives it."""

import json
import subprocess
import sys
import zipfile
from decimal import Decimal

import pytest

from rulebook.money import apportion, total
from tests.support import ROOT, backstop


@pytest.mark.server
@pytest.mark.exhaustive
def test_the_documented_chain_runs_from_positions_to_a_verified_audit(tmp_path):
    folder = tmp_path / "chain"
    done = subprocess.run([sys.executable, ROOT / "examples/chain.py", folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "The bundle of DRILL fund chain verifies." in done.stdout
    assert "of margin call 1 by" in done.stdout

    with zipfile.ZipFile(folder / "audit.zip") as bundle:
        journal = [json.loads(line) for line in bundle.read("journal.jsonl").splitlines()]
    (charge,) = (entry["detail"]["charge"] for entry in journal if entry["kind"] == "charge")
    size = json.loads(backstop("fund", "size", folder / "exposures.csv", "--json").stdout)["size"]
    allocated = json.loads(backstop("fund", "allocate", folder / "risk.csv", "--size", size, "--json").stdout)
    required = {member: Decimal(amount) for member, amount in allocated["required"].items()}
    shares = {member: Decimal(amount) for member, amount in charge["proportionate"].items()}
    assert Decimal(charge["own_contribution"]) == required.pop("ALDER")
    assert list(charge["priority"]) == ["CEDAR"]
    assert len(shares) == 5
    assert shares == apportion(total(shares.values()), required)

    # The fund is sized for its worst pair, so the sweep and the drill both take exactly the others' contributions.
    swept, drilled = done.stdout.partition("$ backstop fund open")[0].split("$ backstop drill worst.json")
    assert "Groups ALDER and BIRCH fail in crash" in drilled
    charges = [Decimal(row.split()[-1][1:].replace(",", "")) for row in drilled.splitlines() if row.startswith("FIR ")]
    assert total(charges) == required["FIR"] and swept.count(f"${required['FIR']:,}") == 2
