import json
import shutil
from decimal import Decimal

import pytest
from typer.testing import CliRunner

from desk.cli.margin import app
from desk.drills.members import founders, read_members
from desk.errors import InputError
from desk.files import ReadOptions
from desk.files.accounts import read_accounts
from rulebook.editions import Rules
from rulebook.occ.accounts import AccountTerms
from tests.desk.cli.running import EXAMPLES, backstop

FILES = ("prices", "accounts", "members", "stress", "collateral")
ARGUMENTS = ["positions.csv", "--rate", "4", *(word for name in FILES for word in (f"--{name}", f"{name}.csv"))]
RELEASED = {
    "ALDER": "762480927.83",
    "BIRCH": "376339379.51",
    "CEDAR": "756809566.84",
    "DOGWOOD": "349696508.57",
    "ELM": "31467759.86",
    "FIR": "576169729.61",
}
"""Each member's total risk in the example, as release 080b4ef gives it."""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES / "margin", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def margin(*more):
    return CliRunner().invoke(app, [*ARGUMENTS, "--scenarios", "1000", *more], catch_exceptions=False)


def test_the_written_files_size_the_fund_and_share_it_with_no_editing():
    run = margin("--json", "--write-members", "risk.csv", "--write-exposures", "exposures.csv")
    members = {row["member"]: row for row in json.loads(run.stdout)["members"]}
    size = sum(Decimal(members[key]["exposures"]["crash"]) for key in ("ALDER", "BIRCH"))
    assert size > 3 * 10**9
    assert f"Fund size ${size:,}" in backstop("fund", "size", "exposures.csv").stdout
    shared = backstop("fund", "allocate", "risk.csv", "--size", size)
    assert shared.returncode == 0
    assert all(key in shared.stdout for key in members)


def test_the_members_file_founds_a_fund_with_its_otc_members(folder):
    margin("--write-members", "risk.csv")
    listed = founders(read_members(folder / "risk.csv", ReadOptions()), Decimal(9 * 10**9), Rules(), "risk.csv")
    assert sum(member.required for member in listed) == 9 * 10**9
    assert [member.id for member in listed if member.otc_risk_margin] == ["ALDER", "BIRCH", "CEDAR", "DOGWOOD"]


def test_a_members_accounts_are_written_as_a_default_reads_them(folder):
    kinds = {"clients": "customer", "own": "firm_non_lien", "futures": "segregated_futures", "joint": "cross_margin"}
    added = {
        "accounts": [f"ELM,{name},{kind},no,," for name, kind in kinds.items()],
        "positions": [f"ELM,{name},put,BROAD,10,100,2026-12-18,4500,23,1.5," for name in kinds],
        "collateral": ["ELM,clients,cash,,5000.25,,", "ELM,market-maker,simulated,ACME,1000,,"],
    }
    for name, rows in added.items():
        with (folder / f"{name}.csv").open("a") as file:
            file.write("\n".join(rows))
    run = margin("--json", "--write-accounts", "elm.csv", "--member", "ELM")
    margined = {row["account"]: row for row in json.loads(run.stdout)["accounts"] if row["member"] == "ELM"}
    read = {
        row.values["id"]: AccountTerms(**row.values) for row in read_accounts(folder / "elm.csv", "ELM", ReadOptions())
    }
    assert {name: account.type for name, account in read.items()} == kinds | {
        "own": "firm",
        "joint": "firm",
        "market-maker": "market_maker",
    }
    # Long options give a customers' account no credit, but a default sells or ports them.
    assert margined["clients"]["nav"] == "0.00"
    assert read["clients"].nav == Decimal(margined["futures"]["nav"]) > 0
    assert read["clients"].collateral == Decimal("5000.25")
    assert read["market-maker"].collateral == 120_000 - 60


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--write-accounts", "a.csv"], "a default is one member's. Give --member with one of ALDER, BIRCH"),
        (["--write-accounts", "a.csv", "--member", "OAK"], "OAK has no account"),
        (["--member", "ALDER"], "give both, or neither"),
    ],
)
def test_accounts_are_written_for_one_known_member(folder, words, message):
    with pytest.raises(InputError, match=message):
        margin(*words)
    assert not (folder / "a.csv").exists()


def test_the_members_file_carries_names_as_text_and_keeps_a_member_with_no_account(folder):
    with (folder / "members.csv").open("a") as file:
        file.write("GUM,=1+1,,7\n")
    risk = json.loads(margin("--json", "--write-members", "risk.csv").stdout)["members"][0]
    lines = (folder / "risk.csv").read_text(encoding="utf-8-sig").splitlines()
    # 90,000 puts + 20,000 calls + 12,000 futures
    assert lines[1] == f"ALDER,Alder Clearing (made up),{risk['total_risk']},{risk['otc_risk_margin']},122000,410000"
    assert lines[-1] == "GUM,'=1+1,0.00,0.00,0,7"


@pytest.mark.exhaustive
def test_the_same_seed_gives_the_same_cents_whatever_the_rows_order_or_the_threads(folder):
    first = backstop("margin", *ARGUMENTS, "--json", "--threads", "1")
    for name in ("positions", *FILES):
        header, *rows = (folder / f"{name}.csv").read_text().splitlines()
        (folder / f"{name}.csv").write_text("\n".join([header, *reversed(rows)]))
    second = backstop("margin", *ARGUMENTS, "--json", "--threads", "5", OPENBLAS_NUM_THREADS="4")
    assert len(json.loads(first.stdout)["accounts"]) == 9
    assert first.stdout == second.stdout


def test_a_terminal_is_shown_progress_and_the_tables(monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    run = margin()
    assert "100%" in run.stderr
    assert "GLOBEX is hard to borrow" in run.stdout


def test_a_log_is_told_of_a_long_runs_progress(monkeypatch):
    assert "Margining" not in margin().stderr
    monkeypatch.setattr("desk.risk.margin_report.SECONDS_BETWEEN_LINES", 0)
    assert "Margining: 100% done." in margin().stderr


def test_two_parameters_give_the_first_releases_figures(folder):
    (folder / "p.json").write_text('{"implied_daily_percent": 0, "short_option_percent": 0}')
    run = margin("--parameters", "p.json", "--json")
    assert {row["member"]: row["total_risk"] for row in json.loads(run.stdout)["members"]} == RELEASED


def test_a_short_history_is_refused_unless_the_user_insists_and_is_then_flagged():
    with pytest.raises(InputError, match=r"needs 10 years.*--allow-short-history"):
        margin("--as-of", "2025-06-02")
    run = margin("--as-of", "2025-06-02", "--allow-short-history", "--json")
    assert json.loads(run.stdout)["short_history"] is True
    assert "BROAD has prices only from 2016-02-01" in run.stderr


def test_a_parameters_file_changes_the_model_within_the_floor(folder):
    (folder / "p.json").write_text('{"confidence_percent": 99.5}')
    assert "99.5% expected shortfall" in margin("--parameters", "p.json").stdout
    (folder / "p.json").write_text('{"floor_years": 9}')
    with pytest.raises(InputError, match=r"p\.json: floor_years: must be greater than or equal to 10"):
        margin("--parameters", "p.json")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("positions", "stock,ACME,2", "stock,ACMEE,2", "ACMEE has no prices in prices.csv; did you mean ACME"),
        ("positions", "ALDER,firm,future", "ALDER,firm,swap", "positions.csv, row 4, column C"),
        ("positions", "15000,100,2026-12-18,4500,23", "15000,100,2026-12-18,4500,24", "4500 put differ"),
        ("accounts", "DOGWOOD,otc", "DOGWOOD,oct", "the account otc of DOGWOOD is not in accounts.csv"),
        ("collateral", "BIRCH,firm", "BIRCH,frim", "the account frim of BIRCH has no positions"),
        ("members", "FIR,Fir", "FUR,Fir", "FIR has an account, but no row"),
        ("stress", "crash,TECH", "crash,TEHC", "stress.csv: TEHC has no prices"),
        ("prices", "2026-02-27,5000.00", "2026-02-27,0", r"\(BROAD\): 0 is no price"),
        ("prices", "2026-02-26", "2026-02-27", "already in row"),
    ],
)
def test_wrong_input_names_its_place_and_writes_nothing(folder, name, old, new, message):
    path = folder / f"{name}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        margin("--write-members", "risk.csv")
    assert not (folder / "risk.csv").exists()


def test_an_output_never_replaces_an_input():
    with pytest.raises(InputError, match="already reads or writes"):
        margin("--write-members", "members.csv")
