"""The default in examples/accounts, by the commands that the runbook gives."""

import csv

import pytest

from desk.drills.playing import whatif
from desk.drills.scenario import load_scenario
from desk.errors import InputError
from tests.desk.cli.test_runbook import PUBLISHED, shell, worker  # noqa: F401
from tests.support import ROOT

EXAMPLE = ROOT / "examples" / "accounts"
PUT = "MADE-UP INDEX 2027-06 P5000"


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.exhaustive
def test_the_example_by_hand_gives_what_its_scenario_gives(shell, tmp_path):  # noqa: F811
    out = tmp_path / "out.csv"
    shell.book(f"default D --accounts {EXAMPLE}/accounts.csv --positions {EXAMPLE}/positions.csv")
    assert "in deficit" in shell.run("porting offer D makers --to A", status=1)
    assert "pensions, funds" in shell.run("porting offer D --all --to A")
    shell.run("porting answer D pensions --member A --accept")
    shell.run("porting answer D funds --member A --decline")
    shell.run("porting extend D 2026-03-04T12:00 --reason 'A needs the night'")
    shell.run("advise D 'Buy puts first' --member B --topic hedge")
    shell.run("answer D 1 --accept")
    shell.book("porting propose D --all --member A")
    shell.run(f"porting transfers D --member A --output {out}")
    assert [(row["account"], row["quantity"]) for row in rows(out)] == [("pensions", "-4000"), ("pensions", "2000")]

    hedge = f"hedge D --account house --amount 3700000 --positions {EXAMPLE}/hedge.csv --reason 'Puts' --advice"
    with pytest.raises(InputError, match="no recommendation 2"):
        shell.run(f"{hedge} 2")
    assert "Nothing was sent" in shell.run(f"{hedge} 1 --preview")
    shell.run(f"{hedge} 1")
    shell.run("cost D --account makers --amount 8500000 --reason 'Closed out on the exchange'")
    shell.run(f"accounts positions D --output {out}")
    assert {row["account"] for row in rows(out)} == {"house", "funds", "makers"}
    shell.run("decide D --account house --account funds --cut-short 'Prices are moving'")
    shell.wait_for("notices A", "−$31,400,000.00")
    shell.wait_for("notices A", "−$9,000,000.00")
    shell.run(f"positions D --portfolio house --output {out}")
    assert {row["series"]: row["quantity"] for row in rows(out)}[PUT] == "-1300"

    assert shell.json(f"mark D --marks {EXAMPLE}/marks.csv --preview")["nav_after"] == "-92880500.00"
    assert "reaches the members" in shell.run(f"mark D --marks {EXAMPLE}/marks.csv --discount 5")
    assert "less a discount of 5%" in shell.run("forecast D --at-marks")
    shell.book("amend D --portfolio funds --marks --reason 'New marks'")
    shell.wait_for("notices A", "−$21,000,000.00")
    shell.run(f"mark D --positions {EXAMPLE}/positions.csv")
    assert shell.json("accounts show D")["nav"] == "-47600000.00"
    shell.book("amend D --portfolio funds --marks --reason 'The marks were wrong'")

    for bid in rows(PUBLISHED / "bids.csv")[3:]:
        shell.run(f"bid D --portfolio house --member {bid['member']} {bid['percent']}@{bid['price']}")
    shell.run("bid D --portfolio house --member A 25@-40000000 25@-50000000 50@-80000000")
    shell.run("bid D --portfolio funds --member B 100@-11000000")
    shell.run("clock 2026-03-03T16:00")
    for portfolio in ("house", "funds"):
        shell.wait_for(f"auction D --portfolio {portfolio}", "from management")
        shell.book(f"outcome D --portfolio {portfolio}")
    shell.wait_for("status", "The loss, from an operator")
    shell.book("loss D")
    assert "positions still open" in shell.run("accounts show D")
    shell.run("cost D --account makers --amount 0 --closes --reason 'Its cost is booked already'")

    (expected,) = whatif(load_scenario(EXAMPLE / "scenario.toml")).result.model_dump(mode="json")["defaults"]
    shown = shell.json("accounts show D")["accounts"][1:]
    assert [{key: line[key] for key in expected["accounts"][0]} for line in shown] == expected["accounts"]
    assert [(line["shortfall"], line["surplus"]) for line in shown[1:]] == [
        ("0.00", "7000000.00"),
        ("2500000.00", "0.00"),
    ]
    (explained,) = shell.json("explain C")
    lines = {line["label"]: line["amount"] for step in explained["steps"] for line in step["lines"]}
    assert lines["Loss"] == expected["charges"][0]["loss"] == "81200000.00"
    assert (lines["Shortfall of makers"], lines["Surplus of funds, held apart"]) == ("2500000.00", "7000000.00")
    assert "pensions" not in shell.run("explain C")

    shell.book("accounts return D --all --to 'The trustee'")
    assert "surplus returned" in shell.run("accounts show D")
    shell.run(f"report D --output {tmp_path}/report.html")
    assert "What became of each restricted account" in (tmp_path / "report.html").read_text()
    shell.run(f"audit export --output {tmp_path}/bundle.zip")
    shell.run(f"audit verify {tmp_path}/bundle.zip")
