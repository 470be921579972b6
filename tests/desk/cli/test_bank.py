"""Payments by command, against a real server and worker."""

from tests.desk.cli.test_fund_changes import opened, shell, worker  # noqa: F401
from tests.desk.files.saving import workbook


def test_a_workbook_is_previewed_and_booked_beside_a_typed_payment(opened, tmp_path):  # noqa: F811
    assert "AMOUNT: $7m is read as $7,000,000.00." in opened.run("margin-call issue A '$7m'")
    opened.book("pay-to 'Made-up Bank 1'")
    opened.run("margin-call issue B 5")
    assert "Pay to Made-up Bank 1, and quote the reference MARGIN-2-B." in " ".join(opened.run("notices B").split())
    opened.run("margin-call pay 1 '2 million' --reference 'wire 1'")
    rows = [["Reference", "Credit", "Details"], ["WIRE1", 2e6, "MARGIN-1-A"], ["w2", 5e6, "MARGIN-1-A"]]
    (tmp_path / "bank.xlsx").write_bytes(workbook([*rows, ["w3", 9, "CALL-1-B"]]))
    shown = opened.run("bank-statement bank.xlsx")
    assert "Ready to book: 1, for $5,000,000.00" in shown and "Warning, row 4: B was asked for nothing" in shown
    assert "Booked: 1, for $5,000,000.00" in opened.run("bank-statement bank.xlsx --book", status=1)
    last = opened.json("bank-statement bank.xlsx --book --accept 4")
    assert [item["status"] for item in last["items"]] == ["repeated", "repeated", "booked"]
