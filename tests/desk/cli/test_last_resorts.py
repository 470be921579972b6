"""The commands of the manual's page, for a default with no book."""

import json

import pytest

from desk.errors import InputError
from tests.desk.cli.test_runbook import shell, worker  # noqa: F401


@pytest.mark.long
def test_an_open_loss_is_met_and_positions_are_torn_up(shell, tmp_path):  # noqa: F811
    files = {
        "gains": "member,account,amount\nA,,5\n",
        "series": "series,quantity,multiplier,price\nPUT,-10,100,1\n",
        "prices": "series,price\nPUT,2.5\n",
        "own": "series,contracts\nPUT,4\n",
        "holdings": "member,series,quantity\nA,PUT,4\nB,PUT,3\n",
        "wrong": "member,series,quantity\nA,PUT,4\nB,PUT,2.5\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    shell.book("default D")
    shell.run("decide D --no-auction --cut-short 'Nobody will bid'")
    shell.wait_for("status", "The loss, from an operator")
    shell.book("loss D --amount 2000000000")
    shell.wait_for("status", "open-loss")
    shell.run("last-resort invite 2026-03-03T17:00")
    shell.run("last-resort offer A 20m")
    shell.book("last-resort accept")
    assert "Awaiting: The voluntary payments of A." in shell.run("last-resort show")
    shell.run("last-resort paid A=20m")
    assert "do not allow" in shell.run(f"last-resort haircut {tmp_path}/gains.csv --day 2026-03-02", status=1)
    shell.run(f"tear-up announce D 2026-03-03T12:00 --series {tmp_path}/series.csv --prices {tmp_path}/prices.csv")
    shell.run(f"tear-up volunteer D A {tmp_path}/own.csv")
    with pytest.raises(InputError, match=r"wrong\.csv, row 3, column C"):
        shell.run(f"tear-up propose D {tmp_path}/wrong.csv")
    shell.book(f"tear-up propose D {tmp_path}/holdings.csv")
    assert "The book of D is not matched" in shell.run("tear-up show D")
    shell.run(f"tear-up contracts D --member A --output {tmp_path}/ended.csv")
    assert (tmp_path / "ended.csv").read_text().splitlines()[1] == "D,A,,PUT,4,4,100,2.5,1000.00"
    shell.book("last-resort house --approval 'Minute 7'")
    view = json.loads(shell.run("last-resort show --json"))
    assert (view["losses"], view["not_repaid"]) == ({}, {"A": "20001000.00", "B": "750.00"})
