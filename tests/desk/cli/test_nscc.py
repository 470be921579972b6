import json
from decimal import Decimal

import numpy as np
import pytest

from tests.desk.cli.running import EXAMPLES, backstop

MEMBER, PRICES = EXAMPLES / "nscc/member.json", EXAMPLES / "nscc/prices.csv"


def test_the_examples_components_total_its_required_deposit():
    result = json.loads(backstop("nscc", "deposit", MEMBER, "--json").stdout)
    assert sum(map(Decimal, result["components"].values())) == Decimal(result["required_deposit"])
    assert result["due"] == "2026-03-02T09:00:00-06:00"
    assert {"family_equity_5", "agency_from_5", "horizon_days"} <= {row["parameter"] for row in result["assumed"]}

    closes = np.loadtxt(PRICES, delimiter=",", skiprows=1, usecols=(1, 2, 3))[-251:]
    values = np.array([800_000, -650_000, -200_000]) * closes[-1]
    deviation = np.sqrt(values @ np.cov(closes[1:] / closes[:-1] - 1, rowvar=False) @ values)
    assert float(result["components"]["I.(A)(1)(a)(i)"]) == pytest.approx(2 * 3**0.5 * deviation, abs=0.01)


def test_the_table_shows_the_working_and_loads_no_numpy():
    run = backstop("nscc", "deposit", MEMBER, PYTHONPROFILEIMPORTTIME="1")
    assert "50% × $6,000,000.00" in run.stdout
    assert "† Assumed" in run.stdout
    assert "rulebook.nscc" in run.stderr
    assert " numpy" not in run.stderr


def test_a_parameter_under_the_texts_floor_is_wrong_input(tmp_path):
    (tmp_path / "low.toml").write_text("standard_deviations = 1.5")
    run = backstop("nscc", "deposit", MEMBER, "--parameters", tmp_path / "low.toml")
    assert (run.returncode, run.stdout) == (2, "")
    assert run.stderr.startswith("low.toml: standard_deviations: must be greater than or equal to 2")


def test_a_security_with_no_price_is_named(tmp_path):
    (tmp_path / "m.json").write_text(MEMBER.read_text().replace(', "price": "1.80"', ""))
    run = backstop("nscc", "deposit", tmp_path / "m.json", "--prices", PRICES)
    assert run.returncode == 2
    assert run.stderr.startswith("m.json: PENNY has no price")


def test_a_premium_too_large_to_be_meant_is_wrong_input(tmp_path):
    member = {"id": "M", "as_of": "2026-02-27", "rating": 1, "capital": "0.01", "rule_15_deposit": 10**10}
    (tmp_path / "m.json").write_text(json.dumps(member))
    run = backstop("nscc", "deposit", tmp_path / "m.json")
    assert run.returncode == 2
    assert "check the quantities, prices and capital" in run.stderr
