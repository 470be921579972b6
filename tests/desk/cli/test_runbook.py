"""Every live command, against a real server and `python worker.py`. The commands run in this process, for speed."""

import csv
import json
import os
import secrets
import shlex
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from typer.testing import CliRunner

from desk.cli.main import app
from desk.errors import InputError
from tests.support import ROOT

PUBLISHED = ROOT / "examples" / "published"


class Shell:
    def __init__(self, env):
        self.env = env

    def run(self, line, by="operator-1", status=0, stdin=None):
        result = CliRunner().invoke(
            app, shlex.split(line), input=stdin, env=self.env | {"BACKSTOP_USER": by}, catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        return result.output

    def json(self, line, **more):
        return json.loads(self.run(f"{line} --json", **more))

    def book(self, line):
        proposed = self.json(line)
        return self.json(f"approve {proposed['proposal']} --figures {proposed['figures']}", by="operator-2")

    def member(self, id_):
        return next(member for member in self.json("status")["members"] if member["id"] == id_)

    def wait_for(self, line, words):
        """What a command shows may not exist yet, which it would refuse."""
        for _ in range(600):
            with suppress(InputError):
                if words in self.run(line):
                    return
            time.sleep(0.05)
        assert words in self.run(line)


@pytest.fixture(scope="module")
def worker(server, tmp_path_factory):
    env = {"TEMPORAL_ADDRESS": server.address, "BACKSTOP_HOME": str(tmp_path_factory.mktemp("home"))}
    command = [sys.executable, ROOT / "worker.py"]
    with subprocess.Popen(
        command, env=os.environ | env, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        assert "A worker is running" in process.stdout.readline()
        yield env
        process.terminate()
    assert process.returncode == 0


@pytest.fixture
def shell(worker, monkeypatch):
    monkeypatch.setattr("desk.hosting.logs.configure", lambda *_: None)  # it would bind the runner's brief streams
    shell = Shell(worker | {"BACKSTOP_FUND": f"book-{secrets.token_hex(3)}"})
    assert "5 members, $407,600,000.00" in shell.run(f"fund open {PUBLISHED}/members.csv --drill-at 2026-03-02T08:00")
    return shell


def quantities(path):
    with path.open(encoding="utf-8-sig") as file:
        return [int(row["quantity"]) for row in csv.DictReader(file)]


def test_a_default_from_the_starter_to_its_calls(shell, tmp_path):
    starter = [sys.executable, ROOT / "starter.py", "D", "--margin", "$40,000,000", "--by", "operator-1"]
    assert "Proposed suspension-1" in subprocess.check_output(starter, env=os.environ | shell.env, text=True)
    assert "another person" in shell.run("approve suspension-1", stdin="y\n", status=1)
    with pytest.raises(InputError, match="Nothing was approved"):
        shell.run("approve suspension-1", by="operator-2", stdin="")
    assert "$40,000,000.00" in shell.run("approve suspension-1", by="operator-2", stdin="y\n")
    shell.run("advise D '[bold]Sell[/bold] it whole' --member A")
    shell.run("answer D 1 --accept")
    assert "[bold]Sell[/bold] it whole" in shell.run("committee D")
    shell.run(f"decide D --positions {PUBLISHED}/positions.csv --cut-short 'prices are moving'")
    shell.wait_for("auction D", "NAV −$35,000,000.00")
    assert "you would PAY $40,000,000" in shell.run("bid D --member A 46@40000000")
    (tmp_path / "bids.csv").write_text("percent;price\n46,0%;(40.000.000,00)\n")
    shell.run(f"bid D --member A --file {tmp_path}/bids.csv")
    shell.run("bid D --member B 39@-44000000 15@-200000000")
    assert "40,000,000" not in shell.run("receipts --member A") + shell.run("auction D") + shell.run("status")
    shell.run("clock next")
    shell.wait_for("auction D", "$132,600,000.00")  # what 85% at the better price saves
    shell.book("outcome D --accept-price -44000000 --reason 'B set the price with an outlier'")
    shell.run(f"positions D --output {tmp_path}/rest.csv")
    assert quantities(tmp_path / "rest.csv") == [-150, -225, 50]
    shell.run("bid D --member E 100@-8000000")
    shell.run("clock next")
    shell.wait_for("status", "The outcome of round 2")
    shell.book("outcome D")
    for winner in "ABE":
        shell.run(f"positions D --winner {winner} --output {tmp_path}/{winner}.csv")
    assert [sum(q) for q in zip(*(quantities(tmp_path / f"{w}.csv") for w in "ABE"), strict=True)] == [
        -1001,
        -1500,
        335,
    ]
    shell.wait_for("status", "The loss, from an operator")
    assert "$75,400,000.00" in shell.book("loss D --amount 30000000")["text"]
    assert "Your priority charge is $3,220,000.00" in json.dumps(shell.json("notices C"))
    owed = shell.member("A")["owed"]
    assert [shell.json(f"pay A {owed}")["status"] for _ in range(2)] == ["accepted", "repeated"]
    assert (shell.member("A")["paid"], shell.member("A")["balance"]) == (owed, "120000000.00")


def test_an_auction_is_previewed_amended_cancelled_and_offered_again(shell):
    shell.book("default D --margin 40000000")
    decide = "decide D --portfolio P1=-350000000 --cut-short 'prices are moving'"
    assert "$32,200,000.00" in shell.run(f"{decide} --preview")
    assert shell.json(f"{decide} --preview")["navs"] == {"P1": "-350000000.00"}
    assert shell.json(decide)["status"] == "accepted"
    shell.wait_for("status", "Bids in round 1")
    assert "marked as entered by the house" in shell.run("bid D --member B 27.6@-45m --caller 'its risk desk'")
    shell.book("amend D --nav=-35000000 --extend 10 --reason 'a zero too many'")
    assert "NAV −$35,000,000.00" in shell.run("auction D")
    shell.book("amend D --cancel --reason 'the wrong positions'")
    assert "cancelled in round 1" in shell.run("auction D")
    assert "45,000,000" not in shell.run("receipts --member B")
    shell.run(decide)
    shell.wait_for("status", "Bidding on portfolio P1-2 of D closes")
    assert "Round 1 of P1-2" in shell.run("bid D --member B 27.6@-450m")


@pytest.mark.long
def test_the_fund_s_other_steps(shell):
    shell.book("default D")
    shell.run("decide D --no-auction --cut-short 'listed options only'")
    shell.run("add-funds D 5000000")
    shell.book("house-money D 2000000 --approval 'minute 12'")
    shell.book("calendar 2026-03-03 --closed")
    shell.wait_for("status", "The loss, from an operator")
    wrong = shell.book("loss D --amount 702600000")
    shell.book(f"reverse {wrong['entry']} --reason 'a zero too many'")
    shell.run(f"reject {shell.json('loss D --amount 1')['proposal']} --reason slip")
    shell.book("loss D --amount 70260000")
    assert shell.member("A") | {"owed": "12000000.00", "room": "348000000.00"} == shell.member("A")
    for step in ("notice B", "closed-out B", "notice C", "opened-position C"):
        shell.run(f"termination {step}")
    shell.run("clock next")
    assert "OVERDUE" in shell.run("status")
    assert "by Wed 2026-03-04 09:00 CST. Debit its bank account" in json.dumps(shell.json("notices"))
    shell.book("recover D 3826000")
    shell.book("release A 1200000 --to deposit")
    shell.book("borrowing take repo 9000000 --purpose same-day-settlement")
    shell.run("borrowing repay repo 5174000")
    shell.book("borrowing charge repo")
    shell.book("other-loss bank 3826000 --nature bank-failure --reason 'a custodian failed'")
    shell.run("clock 2026-03-18T00:00")
    assert "$70,400,000.00" in shell.book("termination refund B")["text"]
    assert [shell.member(id_)["status"] for id_ in "BC"] == ["gone", "active"]
    assert "Rule 1009" in shell.run("journal")
    assert "Q is not a member" in shell.run("pay Q 1", status=1)
    assert "Q is not a member" in shell.run("receipts --refused")
