import pytest

from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.fund.defaults import Sale
from rulebook.occ.priority import Stake
from rulebook.revisions import Revision
from tests.rulebook.fund.stepped import SteppedFund, called, form_key
from tests.support import M


def test_a_payment_100_times_too_large_is_warned_of():
    (warning,) = called().send(i.RecordPayment(member="A", amount=1000 * M)).warnings
    assert warning.startswith(
        "A was asked for $10,000,000.00, so $990,000,000.00 of this $1,000,000,000.00 is left over. "
        "The payment is exactly 100 times what was owed."
    )


@pytest.mark.parametrize(
    ("instruction", "words"),
    [
        (i.RecordPayment(member="A", amount=10 * M), None),
        (i.RecordPayment(member="A", amount=M), None),
        (i.RecordPayment(member="A", amount=6 * M), "exactly what B owes on a call"),
        (i.RecordPayment(member="A", amount=7 * M), "exactly what A owes on margin call 1"),
        (u.PayMarginCall(call=1, amount=7 * M), None),
        (u.PayMarginCall(call=1, amount=700 * M), "exactly 100 times"),
        (u.PayMarginCall(call=1, amount=10 * M), "exactly what A owes on a call to the fund"),
        (u.IssueMarginCall(member="A", amount=7 * M), "Margin call 1 already asks A for $7,000,000.00"),
        (u.IssueMarginCall(member="B", amount=7 * M), None),
        (i.RecordLoss(default="X", amount=35 * M), "already charged in entry 2"),
        (i.RecordLoss(default="X", amount=M), None),
        (i.RecordRecovery(case="X", amount=50 * M), "twice the $25,000,000.00"),
        (i.RecordRecovery(case="X", amount=26 * M), None),
        (u.Admit(member="a"), "a differs from A only in case"),
        (u.Admit(member="N"), None),
        (i.RecordOtherLoss(case="x", amount=M, nature="tear-up", reason="why"), "x differs from X"),
    ],
)
def test_a_likely_slip_draws_a_warning_and_what_is_usual_does_not(instruction, words):
    fund = called()
    fund.send(u.IssueMarginCall(member="A", amount=7 * M))
    receipt = fund.send(instruction, form_key())
    assert receipt.status == "accepted"
    assert words in " ".join(receipt.warnings) if words else receipt.warnings == ()


def test_funds_that_dwarf_a_defaulters_own_are_warned_of():
    fund = SteppedFund()
    fund.suspend("X", margin=5 * M)
    assert "the $15,000,000.00 that X had" in fund.send(i.RecordMargin(default="X", amount=500 * M)).warnings[0]


@pytest.mark.parametrize(("millions", "doubted"), [(75, True), (-75, True), (77, True), (2, False), (0, False)])
def test_the_auctions_cost_typed_again_is_told_to_the_proposer_and_the_approver(millions, doubted):
    fund = SteppedFund()
    fund.suspend("X", [Sale(stake=Stake(portfolio="P1", at_risk={}), proceeds=-75 * M)])
    proposed = fund.send(i.RecordLoss(default="X", amount=millions * M))
    above_the_figures = str(fund.shown[proposed.proposal].lines[0][1])
    assert proposed.warnings == ((above_the_figures,) if doubted else ())
    assert ("$75,000,000.00, are already counted" in above_the_figures) == doubted
    assert fund.approve(proposed).status == "accepted"


def test_an_earlier_revision_warns_of_nothing():
    fund = called(revision=Revision(Revision.SLIPS_ARE_CAUGHT - 1))
    assert fund.send(i.RecordPayment(member="A", amount=1000 * M)).warnings == ()
