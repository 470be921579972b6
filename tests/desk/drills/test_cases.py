"""Every known case: through the real workflows, through the pure rules, and through an audit of its bundle."""

import asyncio
import json
import secrets

import pytest

from desk.audit.bundle import read_bundle
from desk.audit.export import export
from desk.audit.verify import verify
from desk.drills.live import Workflows
from desk.drills.playing import play, whatif
from desk.drills.scenario import load_scenario
from tests.support import CASES, ROOT

NAMES = sorted(path.name.removesuffix(".expected.json") for path in CASES.glob("*.expected.json"))
QUICK = "one-published-10m", "settle-winner-fails", "last-tear-up"
LONG = "one-second-auction", "many-extended", "accounts-ported-and-later-loss", "house-three-tranches"
MARKS = dict.fromkeys(NAMES, pytest.mark.exhaustive) | dict.fromkeys(LONG, pytest.mark.long) | dict.fromkeys(QUICK, ())
"""Every case goes through `whatif` in `make test`. These say when each is also played on a server."""


def expected(name):
    return json.loads((CASES / f"{name}.expected.json").read_text())


@pytest.mark.parametrize("name", [pytest.param(name, marks=marks) for name, marks in MARKS.items()])
async def test_a_drill_gives_the_known_result_and_its_bundle_verifies(name, gateway, tmp_path):
    fund = f"case-{secrets.token_hex(4)}"
    played = await play(load_scenario(CASES / f"{name}.json"), Workflows(gateway, fund), fund)
    assert played.result.model_dump(mode="json") == expected(name)
    (tmp_path / "bundle.zip").write_bytes(await export(gateway.client, gateway.records, fund))
    verdict = await asyncio.to_thread(verify, read_bundle(tmp_path / "bundle.zip", 100))
    assert verdict.findings == []
    assert verdict.checked["entries"] == len(gateway.records.journal(fund))


@pytest.mark.parametrize("name", NAMES)
def test_a_whatif_gives_the_known_result(name):
    assert whatif(load_scenario(CASES / f"{name}.json")).result.model_dump(mode="json") == expected(name)


@pytest.mark.parametrize(
    ("example", "name"), [("published/scenario.toml", "one-published-10m"), ("nasdaq-2018.json", "house-nasdaq-2018")]
)
def test_an_example_gives_the_known_result(example, name):
    assert whatif(load_scenario(ROOT / "examples" / example)).result.model_dump(mode="json") == expected(name)


def test_the_crisis_reaches_the_cap_day_20_a_termination_and_a_barred_loss():
    result = whatif(load_scenario(ROOT / "examples" / "crisis.json")).result
    (period,) = result.cooling_off
    assert ((period.last_day - period.first_day).days, period.terminated) == (20, ["M07"])
    assert period.top_ups
    late = result.defaults[1].charges[-1]
    assert (late.uncovered, late.calls) == (late.loss, {})
