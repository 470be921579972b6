from datetime import timedelta

import pytest

from desk.explain.history import History
from desk.reports import workbook
from desk.reports.story import lasting, story
from records.batch import Batch
from rulebook import instructions as i
from tests.desk.reports.support import FUND, RecordedRehearsal
from tests.desk.reports.test_reports import sheets
from tests.support import M
from workflows.protocol import default_workflow


def test_it_tells_who_bore_what_and_lists_late_payments_and_top_ups(records):
    fund = RecordedRehearsal.opened()
    fund.suspend("X", margin=5 * M)
    fund.move_clock("2026-03-02T11:20")
    fund.book(i.RecordLoss(default="X", amount=800 * M))  # the others have 250, and can be charged three times that
    fund.do(i.RecordPayment(member="B", amount=120 * M))
    fund.move_clock("2026-03-03T11:00")
    fund.do(i.RecordPayment(member="A", amount=200 * M))
    fund.move_clock("2026-03-18T08:00")
    fund.do(i.RecordPayment(member="A", amount=40 * M))
    fund.write(records)
    default = fund._workflows[default_workflow(FUND, "X")].state.default
    records.write(Batch(fund=FUND, workflow="X", number=1, default=default), "run")
    assert story(History(records, FUND), "X") == (
        "X was suspended on Mon 2026-03-02 08:00 CST. The close-out cost $800,000,000.00. The defaulter's collateral "
        "and contribution covered $15,000,000.00. The house bore nothing, and 5 members bore $750,000,000.00. Nobody "
        "could be charged for $35,000,000.00, which was left uncovered. From the report to the charge took 3 hours 20 "
        "minutes. Calls of $180,000,000.00 are still unpaid. The cooling-off period ended on 2026-03-17, and no member "
        "left."
    )
    book = sheets(workbook(records, FUND, "X"))
    assert [(row["Member"], row["Late by"]) for row in book["Payments"]] == [("B", None), ("A", "2 hours")]
    assert [(row["Top-up"], row["Paid"]) for row in book["Top-ups"][:2]] == [(100e6, 40e6), (60e6, 0)]
    assert {row["Phase"]: row["Took"] for row in book["Phases"]}["Determining the loss"] == "3 hours 20 minutes"


@pytest.mark.parametrize(
    ("minutes", "words"), [(0.9, "under a minute"), (61, "1 hour 1 minute"), (1441, "1 day"), (3000, "2 days 2 hours")]
)
def test_a_duration_has_its_two_largest_units(minutes, words):
    assert lasting(timedelta(minutes=minutes)) == words
