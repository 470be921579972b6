import json
import re
import shutil
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from desk.cli.main import app
from desk.errors import InputError
from desk.stress import inputs, showing
from records.store import Records
from tests.desk.reports.support import RecordedRehearsal

KNOWN = Path(__file__).parents[1] / "stress" / "known"
SWEEP = ("stress", "exposures.csv", "--members", "members.csv")
HEADER = "scenario,member,group,exposure\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(KNOWN, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def as_json(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def test_the_known_answer():
    found, expected = as_json(*SWEEP), json.loads(Path("expected.json").read_text())
    assert {key: found[key] for key in expected} == expected


def test_a_members_worst_case_is_written_as_a_scenario_that_gives_its_worst_charge():
    house = {"currency": "SEK", "time_zone": "Europe/Stockholm", "calendars": ["SE"], "own_funds": {"alongside": 10**8}}
    Path("house.json").write_text(json.dumps(house))
    found = as_json(*SWEEP, "--house", "house.json")
    case = found["worst_case"]["M0000"]
    chosen = ("--case", case["scenario"], *reversed(case["groups"]))
    shown = run(*SWEEP, "--house", "house.json", "--write-scenario", "case.json", *chosen).stdout
    assert f"SEK {Decimal(found['worst_charge']['M0000']):,}" in shown and "$" not in shown
    charges = [default["charges"][0] for default in as_json("whatif", "case.json")["defaults"]]
    assert (
        str(sum(Decimal(each["proportionate"].get("M0000", 0)) for each in charges)) == found["worst_charge"]["M0000"]
    )


def test_the_reports_hold_the_figures_and_keep_users_text_as_text():
    Path("exposures.csv").write_text(Path("exposures.csv").read_text().replace("s0,", "<b>crash</b>,"))
    found = as_json(*SWEEP, "-o", "sweep.html", "-o", "sweep.xlsx")
    page, book = Path("sweep.html").read_text(), openpyxl.load_workbook("sweep.xlsx")
    assert "<b>crash" not in page and "G0 and G1, in &lt;b&gt;crash&lt;/b&gt;. Beyond the prefunded" in page
    assert not re.search(r"src=|href=\"[^#]|journal entry", page)
    rows = {row[0]: f"{row[3]:.2f}" for row in book["Members"].iter_rows(min_row=5, values_only=True)}
    assert rows == found["worst_charge"] and all(f"${Decimal(amount):,}" in page for amount in rows.values())
    assert book["Pairs"].max_row - 4 == 13 * 12 // 2


def test_a_running_fund_is_swept_whole_again_and_without_its_defaulters():
    fund = RecordedRehearsal.opened()
    fund.default("X", 90_000_000)
    Path("home").mkdir()
    fund.write(records := Records(Path("home/records.db")))
    records.close()
    Path("exposures.csv").write_text(HEADER + "s,X,X,900000000\ns,Y,Y,120000000\ns,Z,Z,0\n")
    found = as_json("stress", "exposures.csv", "--home", "home")
    assert found["worst_charge"] == {"A": "50000000.00", "B": "30000000.00", "C": "20000000.00"}
    assert found["warnings"][0] == "The rows of X are left out, because they are suspended or gone."
    # A forecast starts from today instead, when Y's balance is 6.4 million short.
    (charge,) = as_json("forecast", "Y=120,000,000", "Z=0", "--home", "home")["defaults"][0]["charges"]
    assert (charge["own_contribution"], charge["calls"]["A"]) == ("13600000.00", "53200000.00")


def test_scenarios_of_several_dates_are_kept_apart():
    rows = "".join(f"s,M000{n},,{day}00000000,2026-03-0{day}\n" for day in (2, 3) for n in (0, 1))
    Path("exposures.csv").write_text("scenario,member,group,exposure,date\n" + rows)
    found = as_json(*SWEEP)
    assert (found["cases"], found["worst_cases"][0]["scenario"]) == (2, "s on 2026-03-03")


def test_the_limit_on_cases_holds_at_its_edge_and_a_long_run_shows_progress(monkeypatch):
    monkeypatch.setattr(inputs, "MOST_CASES", 234)
    monkeypatch.setattr(showing, "SECONDS_BETWEEN_LINES", 0)
    assert run(*SWEEP, "--json").stderr.splitlines() == [f"Swept {done} of 234 cases." for done in (78, 156, 234)]
    monkeypatch.setattr(inputs, "MOST_CASES", 233)
    with pytest.raises(InputError, match="make 234 cases, and a sweep takes at most 233"):
        run(*SWEEP)


@pytest.mark.parametrize(
    ("rows", "more", "cause"),
    [
        ("s,M0000,G,1\ns,Q,H,1\n", (), r"row 3, column B \(member\): 'Q' is not one of the members"),
        ("s,M0000,G,1\ns,M0000,G,2\n", (), "row 3, .*M0000 has a row above for scenario 's'"),
        ("s,M0000,G,1\nt,M0000,H,2\n", (), r"row 3, column C \(group\): M0000 is in group G above"),
        ("s,M0000,G,1.0005\n", (), "row 2, .*fraction of a cent"),
        ("s,M0000,G,1\ns,M0001,G,2\n", (), "no scenario has rows for two groups"),
        ("s,M0000,G,100000000000000000\n", (), "row 2, .*at most 17 digits"),
        (None, ("--case", "s0", "G0", "G1"), "chooses the case for --write-scenario"),
        (None, ("--write-scenario", "x.json", "--case", "s0", "G0", "G99"), "has no row for group 'G99'"),
        (None, ("--write-scenario", "x.json", "--case", "s0", "G0", "G0"), "two different groups"),
        (None, ("-o", "sweep.pdf"), "must end in .html"),
        (None, ("--house", "expected.json", "--write-scenario", "expected.json"), "already reads or writes"),
    ],
)
def test_wrong_input_is_refused_with_its_place_and_cause(rows, more, cause):
    if rows:
        Path("exposures.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=cause):
        run(*SWEEP, *more)
