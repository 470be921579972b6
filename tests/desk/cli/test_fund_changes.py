"""Each of these commands, against a real server and worker."""

import secrets

import pytest

from desk.errors import InputError
from tests.desk.cli.test_runbook import Shell, worker  # noqa: F401
from tests.support import ROOT

MONTH = ROOT / "examples" / "month"
MEMBERS = "id,total_risk,open_interest,volume,otc_risk_margin\nA,{0},{0},{0},5\nB,1,1,1,0\n"


@pytest.fixture
def shell(worker, monkeypatch, tmp_path):  # noqa: F811
    monkeypatch.setattr("desk.hosting.logs.configure", lambda *_: None)  # it would bind the runner's brief streams
    monkeypatch.chdir(tmp_path)
    return Shell(worker | {"BACKSTOP_FUND": f"upkeep-{secrets.token_hex(3)}"})


@pytest.fixture
def opened(shell, tmp_path):
    """A and B, with 5 billion each."""
    (tmp_path / "even.csv").write_text(MEMBERS.format(1))
    (tmp_path / "members.csv").write_text(MEMBERS.format(3).replace(",5\n", ",7\n"))
    shell.run("fund open even.csv --size 10000000000 --drill-at 2026-03-02T08:00")
    return shell


def daily(shell, member):
    return shell.json(f"fund daily --member {member}")["members"][0]


@pytest.mark.long
def test_the_made_up_month_resizes_a_running_fund_as_allocate_does(shell, tmp_path):
    wanted = shell.json(f"fund allocate {MONTH}/members.csv --size 20083803946")
    (tmp_path / "founders.csv").write_text("id,required\n" + "".join(f"{m},180000000\n" for m in wanted["required"]))
    shell.run("fund open founders.csv --drill-at 2026-03-02T08:00")
    shell.book(f"fund resize {MONTH}/members.csv --size 20083803946")
    shell.book(f"fund credit-interest {MONTH}/cash.csv {MONTH}/interest.csv --undocumented M002")
    report = shell.json("fund daily")
    assert {each["member"]: each["required"] for each in report["members"]} == wanted["adjusted"]
    assert report["notes"] == ["M002: $1,176,958.02 of interest is withheld for its tax documentation."]
    assert "Size of $20,083,803,946.00" in shell.run("journal")


def test_a_resizing_calls_one_member_and_lets_the_other_withdraw(opened):
    shown = opened.run("fund resize members.csv --size 10,000,000,000 --otc members.csv")
    assert "Wed 2026-03-04 09:00 CST" in shown
    assert "$7.00" in shown
    opened.run("approve resizing-1", by="operator-2", stdin="y\n")
    alone = opened.run("fund daily --member A")
    assert ("$2,499,750,000.00" in alone, "Unpaid calls" in alone, "$2,500,250,000.00" in alone) == (True, True, False)
    opened.run("fund withdraw B 2499750000.01", status=1)
    opened.book("fund withdraw B 2499750000")
    assert daily(opened, "B")["deposit"]["total"] == "2500250000.00"


def test_a_rule_change_takes_parameters_and_a_member_leaves_before_it_and_returns(opened, tmp_path):
    (tmp_path / "p.toml").write_text("[cooling_off]\ndays = 3\n")
    line = "fund resize members.csv --size 10000000000 --cause rule-change --parameters p.toml"
    with pytest.raises(InputError, match="a `sizing` section, and nothing else"):
        opened.run(line)
    (tmp_path / "p.toml").write_text("[sizing]\nfixed_amount = 1000000\n")
    opened.book(line)
    assert daily(opened, "B")["required"] == "2500500000.00"
    opened.book("fund leave A")
    with pytest.raises(InputError, match="no member 'A' in good standing"):
        daily(opened, "A")
    opened.book("fund admit A --board-terms 'minute 12' --initial 2000000 --initial-until 2026-04-30")
    assert "The initial contribution period of A ends" in opened.run("status")


def test_increases_adjustments_and_revaluations_reach_the_daily_report(opened, tmp_path):
    opened.book("fund raise cash 1000000000 --authority executive-chairman --reason liquidity")
    assert "Temporary increases" in opened.run("status")
    assert daily(opened, "A")["cash_required"] == "2000000000.00"
    opened.book("fund review 1 --end --reason calm")
    opened.book("fund adjust A --amount -1000000 --reason transfer")
    (tmp_path / "h.csv").write_text("member,kind,market_value,maturity\nA,government,1000,2026-12-31\n")
    opened.book("fund revalue h.csv")
    own = daily(opened, "A")
    assert (own["cash_required"], own["surplus"]) == ("1500000000.00", "1000995.00")


def test_a_margin_call_shows_in_the_status_until_it_is_closed(opened):
    opened.run("margin-call issue A 5000000 --nature required-deposit")
    assert "$3,000,000.00 is still unpaid" in opened.run("margin-call pay 1 2000000 --reference wire-1")
    opened.run("clock next")
    shown = opened.run("status")
    assert ("MISSED" in shown, "Suspend A" in shown) == (True, True)
    opened.run("reject suspension-1 --reason 'a wrong price'")
    opened.book("margin-call cancel 1 --reason 'a wrong price'")
    assert opened.json("status")["margin_calls"] == []
