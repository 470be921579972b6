"""Files as people bring them, each in a folder of `brought/`, through the commands that read them."""

import json
import shlex
from decimal import Decimal
from pathlib import Path

import pytest
from typer.testing import CliRunner

from desk.cli.margin import app
from desk.drills.scenario import load_scenario
from desk.errors import InputError
from desk.files import ReadOptions

FOLDER = Path(__file__).parent / "brought"
SAME_AS_CLEAN = {
    "margin-broker-stock-row": ("120000.00", ""),
    "margin-long-short-columns": ("-120000.00", ""),
    "margin-osi-symbol": ("-4500.00", ""),
    "margin-side-column": ("-120000.00", ""),
    "prices-fred-header": ("120000.00", ""),
    "prices-long": ("120000.00", ""),
    "prices-negative-unheld": ("120000.00", ""),
    "prices-null": ("120000.00", "ACME has no price on 1 of its days"),
    "prices-unused-columns": ("120000.00", ""),
    "prices-utc": ("120000.00", "2025-11-30 23:00:00+00:00 is a Sunday"),
    "prices-weekend-filled": ("120000.00", "only repeat the last price on a weekend or holiday"),
    "prices-yahoo-ohlc": ("120000.00", "names no symbol, so it is read as ACME"),
    "prices-yfinance-three-headers": ("120000.00", ""),
    "xlsx-date-just-before-midnight": (None, ""),
    "xlsx-plain-then-rich-text": ("120000.00", ""),
}
WARNED = {
    "margin-expiring-price": ("50000.00", "exercise value of 0, but its price is 50"),
    "margin-id-case": ("-120000.00", "'ALDER' and 'Alder' differ only in case"),
    "margin-mark-below-bound": ("-60000.00", "ACME 2026-03-20 60 call"),
    "margin-volatility-as-fraction": ("0.00", "is read as 1.25% a year, against 2"),
    "prices-missing-year": ("120000.00", "ACME has no prices between 2019-12-31 and 2021-01-04"),
    "prices-split": ("120000.00", "ACME moves by -90% on 2026-02-18"),
    "prices-ten-year-download": ("120000.00", ""),
}
REFUSED = {
    "auction-bid-currency": "bids.csv, row 2, column D (currency): 'EUR' is not the fund's currency",
    "auction-tick-price": "positions.csv, row 2, column D (mark): 110'165 may be a price in 32nds",
    "members-header-only": "members.csv: has no members",
}


def margined(name, which, monkeypatch):
    monkeypatch.chdir(FOLDER / name)
    words = shlex.split(json.loads(Path("case.json").read_text())[which])[1:]
    result = json.loads(
        CliRunner().invoke(app, [*words, "--scenarios", "1000", "--json"], catch_exceptions=False).stdout
    )
    return result["accounts"], [warning for warning in result["warnings"] if "has prices only from" not in warning]


def check(accounts, warnings, nav, warning):
    assert nav is None or Decimal(accounts[0]["nav"]) == Decimal(nav)
    assert any(warning in each for each in warnings) if warning else warnings == []


def test_every_folder_is_tried():
    assert {folder.name for folder in FOLDER.iterdir()} == {*SAME_AS_CLEAN, *WARNED, *REFUSED}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_a_download_gives_the_clean_file_s_margin(name, monkeypatch):
    accounts, warnings = margined(name, "run", monkeypatch)
    check(accounts, warnings, *SAME_AS_CLEAN[name])
    assert accounts == margined(name, "clean", monkeypatch)[0]


@pytest.mark.parametrize("name", WARNED)
def test_what_is_implausible_is_margined_and_named(name, monkeypatch):
    check(*margined(name, "run", monkeypatch), *WARNED[name])


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_applied_is_refused_by_name(name):
    with pytest.raises(InputError) as error:
        load_scenario(FOLDER / name / "scenario.toml", ReadOptions())
    assert REFUSED[name] in str(error.value)
