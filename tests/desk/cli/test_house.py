"""`--house` on the commands that need no server."""

import json
from datetime import date
from decimal import Decimal

import pytest
from typer.testing import CliRunner

from desk.cli.main import app
from desk.errors import InputError
from desk.files.house import read_house
from rulebook.house import OCC
from rulebook.words import current_house


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A word such as @house.toml is that template."""
    monkeypatch.chdir(tmp_path)

    def invoke(*words):
        result = CliRunner().invoke(app, list(words), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result

    def running(line):
        for name in (word[1:] for word in line.split() if word[0] == "@" and not (tmp_path / word[1:]).exists()):
            invoke("template", name.partition(".")[0], "-o", name)
        return invoke(*(word.removeprefix("@") for word in line.split()))

    return running


def test_the_template_is_the_same_house_in_json_and_toml(run, tmp_path):
    run("template house -o h.json"), run("template house -o h.toml")
    house = read_house(tmp_path / "h.toml")
    assert house == read_house(tmp_path / "h.json")
    assert (house.currency, house.calendars, house.own_funds.before) == ("EUR", ("XECB",), 7_000_000)


@pytest.mark.parametrize(
    ("given", "says"),
    [
        ({"currency": "JPY"}, "currency: JPY has no decimals"),
        ({"currency": "EURO"}, "currency: 'EURO' is not a currency"),
        ({"time_zone": "Stockholm", "calendars": ["SE"]}, "did you mean 'Europe/Stockholm'"),
        ({"time_zone": "Europe/London"}, "must name its calendars too"),
        ({"calendars": ["TARGET2"]}, r"calendars\[0\]: 'TARGET2' is not a calendar"),
        ({"own_funds": {"before": "-1"}}, "own_funds.before: .*negative"),
        ({"own_funds": {"befor": "1"}}, "did you mean 'before'"),
    ],
)
def test_a_wrong_house_file_names_the_place_and_the_cause(given, says, tmp_path):
    (path := tmp_path / "house.json").write_text(json.dumps(given))
    with pytest.raises(InputError, match=says):
        read_house(path)


@pytest.mark.parametrize(
    "line",
    [
        "fund size @exposures.csv --settlements @settlements.csv --previous-size €1000000000 --at 2026-04-02T08:00",
        "fund size --current-size 9000000000 --cash-increase 1000000 --by executive-chairman",
        "fund allocate @measures.csv --size €9,000,000,000",
        "fund collateral @collateral.csv --on 2026-03-02",
        "fund interest @cash.csv @interest.csv",
        "margin @margin-positions.csv --prices @prices.csv --allow-short-history --scenarios 10000",
    ],
)
def test_sizing_and_margin_speak_for_the_house_and_for_no_longer_than_they_run(run, line):
    printed = run(f"{line} --house @house.toml").output
    assert "€" in printed
    assert not [word for word in ("$", "dollar", "USD", "Central", "CDT", "CST") if word in printed]
    assert current_house() == OCC


def test_a_sizing_deadline_follows_the_houses_calendar_and_clock(run):
    line = "fund size @exposures.csv --at 2026-04-02T08:00 --json"
    assert json.loads(run(f"{line} --house @house.toml").stdout)["due"] == {"resizing": "2026-04-08T09:00:00+02:00"}
    assert json.loads(run(line).stdout)["due"] == {"resizing": "2026-04-07T09:00:00-05:00"}


def test_in_a_fund_in_euros_it_is_dollars_that_are_foreign(run, tmp_path):
    rows = "member,kind,market_value,currency,rate,haircut\nA,cash,100,,,\nA,cash,10,EUR,,\nA,cash,100,USD,0.9,10"
    (tmp_path / "held.csv").write_text(rows)
    held = json.loads(run(f"fund collateral held.csv --on {date(2026, 3, 2)} --house @house.toml --json").stdout)
    assert [Decimal(held["members"]["A"][form]) for form in ("cash", "foreign")] == [110, 81]


def test_each_of_occs_amounts_is_warned_of_where_it_is_used_until_the_house_sets_it(run, tmp_path):
    allocate = "fund allocate @measures.csv --size 9000000000"
    warned = run(f"{allocate} --house @house.toml").stderr
    assert "sizing.fixed_amount is €500,000.00; sizing.cash_requirement is €3,000,000,000.00" in warned
    assert "least_increase" not in warned
    test = "fund size --current-size 9000000000 --sufficiency @exposures.csv --house @house.toml"
    assert "sizing.least_increase is €1,000,000,000.00" in run(test).stderr
    (tmp_path / "own.toml").write_text("[sizing]\nfixed_amount = 500000\ncash_requirement = 50000000")
    assert not run(f"{allocate} --house @house.toml --parameters own.toml").stderr
    assert not run(allocate).stderr


@pytest.mark.parametrize("code", ["HUF", "IDR", "COP"])
def test_a_currency_has_the_decimals_of_iso_4217_even_where_shops_use_none(tmp_path, code):
    (path := tmp_path / "h.json").write_text(f'{{"currency": "{code}"}}')
    assert read_house(path).currency == code
