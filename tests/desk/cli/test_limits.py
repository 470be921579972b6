"""The filings' limits, as an operator meets them in the commands."""

from tests.desk.cli.test_fund_changes import opened, shell  # noqa: F401
from tests.desk.cli.test_runbook import worker  # noqa: F401


def test_the_size_follows_the_cash_and_no_resizing_goes_under_it(opened):  # noqa: F811
    opened.book("fund resize even.csv --size 5200000000 --cause rule-change --facilities 2000000000")
    shown = opened.run("fund raise cash 1000000000 --authority executive-chairman --reason liquidity")
    assert "by $1,000,000,000.00 to $6,200,000,000.00" in " ".join(shown.split())
    refused = opened.json("fund resize even.csv --size 5199999999.99 --cause rule-change", status=1)
    assert "minimum of $5,200,000,000.00" in refused["text"]


def test_a_borrowing_is_charged_early_to_current_earnings_and_a_refund_is_held_back(shell, tmp_path):  # noqa: F811
    (tmp_path / "three.csv").write_text("id,required\nA,60000000\nB,40000000\nX,10000000\n")
    shell.run("fund open three.csv --drill-at 2026-03-02T08:00")
    shell.book("default X")
    shell.run("decide X --no-auction")
    shell.book("loss X --amount 20000000")
    shell.book("borrowing take repo 5000000 --purpose default --default X --authority executive-chairman")
    shell.book("borrowing take bank 1000000 --purpose bank-failure")
    assert "That includes: borrowing repo for the default of X" in shell.run("status")
    charge = "borrowing charge repo --approval 'minute 12' --source current-earnings --current-earnings 4000000"
    assert "elect at most $4,000,000.00" in shell.json(f"{charge} --house 4000000.01", status=1)["text"]
    shell.book(f"{charge} --house 4000000")
    for line in ("termination notice B", "termination closed-out B", "clock 2026-03-19T09:00"):
        shell.run(line)
    (due,) = shell.json("status")["refunds_due"]
    assert (due["balance"], due["open_matters"][0][:14]) == ("35600000.00", "borrowing bank")
    shell.book("termination refund B --hold-back 400000")
    assert "$400,000.00" in shell.run("status").partition("Refunds due")[2].partition("cooling-off")[0]
