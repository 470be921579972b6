from rulebook import instructions as i
from tests.rulebook.fund.stepped import SteppedFund
from tests.support import M


def test_each_approver_of_stale_figures_is_told_what_changed():
    fund = SteppedFund()
    fund.suspend("X")
    proposed = fund.send(i.RecordLoss(default="X", amount=35 * M))
    fund.send(i.RecordMargin(default="X", amount=5 * M))
    first, second = fund.approve(proposed), fund.approve(proposed, by="operator-3")
    assert (first.status, first.text) == ("refused", second.text)
    assert "was $25,000,000.00, and is now $20,000,000.00" in first.text
    assert "is new, and is now $5,000,000.00" in first.text
    assert "Call totalled $25,000,000.00, and now totals $20,000,000.00 (A from $10,000,000.00 to $8," in first.text
    assert "and 2 more)" in first.text
    assert fund.approve(first).status == "accepted"


def test_a_mistyped_code_claims_no_change():
    fund = SteppedFund()
    refusal = fund.approve(fund.send(i.ReportDefault(member="X")).but(figures="typo"))
    assert refusal.status == "refused" and "what changed" not in refusal.text
