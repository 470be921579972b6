import json
import re
import runpy
import shlex
from pathlib import Path

import pytest

from desk.errors import InputError
from tests.rulebook.occ.sizing.support import run

ROOT = Path(__file__).parents[3]
HEADER = "id,total_risk,open_interest,volume"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def fund(*arguments):
    return json.loads(run("fund", *arguments, "--json"))


def test_an_affiliates_surplus_does_not_shrink_the_fund():
    rows = "s,A,G,9000000000", "s,B,G,-4000000000", "s,C,H,3000000000", "s,D,I,2500000000"
    assert fund("size", write("e.csv", "scenario,member,group,exposure", *rows))["size"] == "12000000000.00"


@pytest.mark.parametrize(
    ("start", "size", "set_by"),
    [
        ("e.csv", "6200000000.00", "minimum"),
        ("--current-size 5200000000", "6200000000.00", "minimum"),
        ("--current-size 6199999999.99", "6200000000.00", "minimum"),
        ("--current-size 6200000000", "6200000000.00", "current-size"),
    ],
)
def test_the_minimum_size_follows_a_raised_cash_requirement(start, size, set_by):
    write("e.csv", "scenario,member,exposure", "s,A,1000")
    raised = "--facilities 2000000000 --cash-increase 1000000000 --by executive-chairman"
    result = fund("size", *start.split(), *raised.split())
    assert (result["size"], result["set_by"], result["minimum_size"]) == (size, set_by, "6200000000.00")
    assert ("resizing" in result["due"]) == (set_by == "minimum")
    assert result["monthly"] is None or result["monthly"]["terms"]["minimum"] == result["monthly"]["size"] == size


def test_allocate_prints_required_as_strings_with_two_decimals():
    result = fund("allocate", write("m.csv", HEADER, "A,3,3,3", "B,1,1,1"), "--size", "1000100")
    assert result["required"] == {"A": "500075.00", "B": "500025.00"}


def test_daily_rows_add_up_a_members_accounts_and_take_standing_from_a_row_with_no_date():
    rows = "A,1,1,1,2026-02-02,firm,", "A,2,2,2,2026-02-02,x-m,", "B,1,1,1,2026-02-03,,", "N,,,,,,2026-02-27"
    result = fund("allocate", write("m.csv", f"{HEADER},date,account,admitted", *rows), "--size", "1500100")
    assert result["required"] == {"A": "500075.00", "B": "500025.00", "N": "500000.00"}


def test_a_parameters_file_changes_the_allocation():
    parameters = write("p.toml", "[sizing]", "fixed_amount = 10", "weights = [100, 0, 0]")
    result = fund("allocate", write("m.csv", HEADER, "A,1,0,0", "B,0,9,9"), "--size", "50", "--parameters", parameters)
    assert result["required"] == {"A": "40.00", "B": "10.00"}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["id,total_risk,volume", "A,1,1"], "m.csv, row 2: has no open_interest"),
        ([HEADER, "A,1,1,1", "A,1,1,1"], "row 3: member A is already listed at m.csv, row 2"),
        ([HEADER, "A,-1,1,1", "B,1,-1,1"], "(?s)row 2: total_risk.*negative.*row 3: open_interest"),
        ([HEADER, "A,0,0,0"], "m.csv: nobody can take a share"),
        ([f"{HEADER},admitted", "A,1,1,1,2026-01-05"], "row 2: .*--on DATE"),
        ([f"{HEADER},date", "A,1,1,1,2026-02-02", "A,1,1,1,2026-02-02"], "row 3: member A on 2026-02-02 is already"),
        ([f"{HEADER},date", "A,1,1,1,2026-02-02", "B,1,1,1,"], "row 3: has figures but no date"),
        ([f"{HEADER},date,adjustment", "A,1,1,1,2026-02-02,5", "A,1,1,1,2026-02-03,6"], "row 3: adjustment is 6"),
    ],
)
def test_a_wrong_members_file_is_refused_with_its_place(lines, message):
    with pytest.raises(InputError, match=message):
        fund("allocate", write("m.csv", *lines), "--size", "10000000")


@pytest.mark.parametrize("out", ["m.csv", "linked.csv"])
def test_the_requirements_never_overwrite_the_members_file(out):
    before = Path(write("m.csv", HEADER, "A,1,1,1")).read_text()
    Path("linked.csv").hardlink_to("m.csv")
    with pytest.raises(InputError, match="already reads or writes"):
        fund("allocate", "m.csv", "--size", "1000000", "--out", out)
    assert Path("m.csv").read_text() == before


def test_size_applies_the_tests_within_the_month_and_then_a_temporary_increase():
    sufficiency = write("s.csv", "scenario,member,exposure", "crash,A,7000000000", "crash,B,5000000000")
    settlements = write("l.csv", "member,settlement,liquidity", "A,10,4", "B,4,10")
    options = "--current-size 10000000000 --increase 5 --by risk-committee --at 2026-03-02T08:00 --collected A=1"
    result = fund("size", "--sufficiency", sufficiency, "--settlements", settlements, *options.split())
    assert (result["size"], result["set_by"]) == ("12500000005.00", "temporary-increase")
    assert result["intra_month"]["net_exposure"] == "11999999999.00"
    assert result["required_margin_calls"] == {"A": "6.00"}
    assert result["due"] == {"margin-call": "2026-03-02T09:00:00-06:00", "resizing": "2026-03-04T09:00:00-06:00"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "either a file of EXPOSURES"),
        ("--current-size lots", "--current-size: "),
        ("--current-size 5 --previous-size 1", "for the monthly size"),
        ("--current-size 5 --deficits 1", "need --sufficiency"),
        ("--current-size 5 --increase 1", "--by"),
        ("--current-size 5 --increase 0 --by risk-committee", "--increase: .*above zero"),
        ("--current-size 5 --cash 1", "--cash: .*fall below"),
        ("--current-size 5 --collected 7", "MEMBER=AMOUNT"),
        ("--current-size 5 --at 2026-03-02", "not a date and time"),
        ("--current-size 5 --at 2026-03-08T02:30", "daylight saving skips"),
        ("--current-size 5 --at 9999-12-31T23:00", "1970 to 2199"),
        ("missing.csv", "missing.csv"),
    ],
)
def test_wrong_options_to_size_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        fund("size", *options.split())


def test_one_members_report_says_nothing_of_another():
    rows = "ALPHA,Cash,40,,", "BETA,government,900,2030-01-15,2025-01-15"
    holdings = write("h.csv", "member,kind,market_value,maturity,priced_on", *rows)
    requirements = write("r.csv", "id,required,cash_required", "ALPHA,100,30", "BETA,100,30", "GAMMA,7,0")
    arguments = "report", holdings, requirements, "--at", "2026-03-02T08:00"
    everyone = fund(*arguments)
    assert [each["deficit"] for each in everyone["members"]] == ["60.00", "30.00", "7.00"]
    assert "BETA, government: priced on 2025-01-15" in everyone["notes"][0]
    assert "BETA" not in json.dumps(fund(*arguments, "--member", "ALPHA"))


def test_a_deposit_with_no_requirement_is_refused_and_not_dropped():
    holdings = write("h.csv", "member,kind,market_value", "Z,cash,40")
    with pytest.raises(InputError, match="no row for member Z"):
        fund("report", holdings, write("r.csv", "id,required,cash_required", "A,100,30"))


def test_every_faulty_holding_is_reported_at_once():
    holdings = write("h.csv", "member,kind,market_value,maturity", "A,government,1,2020-01-15", "A,gold,1,")
    with pytest.raises(InputError, match=r"(?s)row 2: it matured.*row 3: kind"):
        fund("collateral", holdings, "--on", "2026-03-02")


def test_the_made_up_month_is_what_its_generator_writes(tmp_path):
    runpy.run_path(str(ROOT / "examples/month/generate.py"))["write"](tmp_path)
    written = {file.name: file.read_text() for file in tmp_path.iterdir()}
    assert written == {file.name: file.read_text() for file in (ROOT / "examples/month").glob("*.csv")}


def test_the_manuals_walk_through_prints_what_it_shows(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    steps = re.findall(r"```console\n\$ backstop (.*?)```", (ROOT / "docs/reference/sizing.md").read_text(), re.DOTALL)
    assert len(steps) >= 6
    for step in steps:
        command, *shown = step.replace("\\\n", " ").splitlines()
        printed = [line.split() for line in run(*shlex.split(command)).splitlines()]
        assert [line for line in shown if line not in ("", "...") and line.split() not in printed] == []
