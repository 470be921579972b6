"""The defaulter itself. X has $10m on deposit, and the others $250m."""

from datetime import timedelta

import pytest

from desk.queries.estates import checklist, estate_of
from rulebook import instructions as i
from rulebook.closeout import RecordCost
from rulebook.estate import RecordLei, RecordTold, ReturnEstate
from rulebook.fund.authorities import MOST_TOLD
from rulebook.revisions import Revision
from rulebook.upkeep import Admit, SetPayTo
from tests.rulebook.fund.pure import PureFund
from tests.support import M

BACK = ReturnEstate(default="X", to="The trustee")
LEI = "5493001KJTIIGC8Y1R12"


@pytest.fixture
def fund():
    return PureFund()


def demanded(fund):
    return [(each.reference, each.unpaid / M, each.proposed) for each in estate_of(fund.state, "X").demands]


def test_two_people_return_the_unused_margin_and_contribution(fund):
    fund.default("X", 15 * M, margin=40 * M)
    proposed = fund.send(BACK)
    assert fund.state.account("margin", "X") == 25 * M
    assert "will fall on the other members" in str(fund.proposals[-1].figures.lines[-1][1])
    entry = fund.journal[fund.approve(proposed).entry - 1]
    assert entry.pays == {"X": 35 * M}
    assert (fund.state.account("margin", "X"), fund.state.balance("X")) == (0, 0)
    assert "no margin, contribution or recovery left" in fund.refusal(BACK)
    assert sum(fund.charge(fund.do(i.RecordLoss(default="X", amount=5 * M))).proportionate.values()) == 5 * M
    assert "entry" in fund.refusal(i.Reverse(entry=entry.number, reason="too soon"))


def test_what_is_held_back_meets_a_later_loss_and_a_return_can_be_reversed(fund):
    fund.default("X", 15 * M, margin=40 * M)
    assert "hold back less" in fund.refusal(BACK.but(hold_back=35 * M))
    fund.do(i.Reverse(entry=fund.do(BACK).entry, reason="a slip"))
    fund.do(BACK.but(hold_back=6 * M))
    assert fund.charge(fund.do(i.RecordLoss(default="X", amount=5 * M))).margin == 5 * M
    assert fund.journal[fund.do(BACK).entry - 1].pays == {"X": 1 * M}


def test_nothing_is_returned_before_the_loss_or_while_anything_is_owed(fund):
    fund.suspend("X", margin=40 * M)
    fund.do(RecordCost(default="X", amount=1 * M, reason="fees"))
    assert "until its first loss is booked" in fund.refusal(BACK)
    fund.do(i.RecordLoss(default="X", amount=59 * M))
    assert "still owes $10,000,000.00" in fund.refusal(BACK)
    recovery = fund.do(i.RecordRecovery(case="X", amount=13 * M))
    assert fund.journal[fund.do(BACK).entry - 1].pays == {"X": 3 * M}
    assert "estate:X" in fund.refusal(i.Reverse(entry=recovery.entry, reason="it bounced"))


def test_a_demand_says_when_and_how_to_pay_and_falls_as_money_comes_back(fund):
    fund.do(SetPayTo(account="First Bank, account 12"))
    fund.suspend("X")
    proposed = fund.send(i.RecordLoss(default="X", amount=60 * M))
    [notice] = fund.told("X", "demand")
    assert "Pay it by Wed 2026-06-03 09:00 CDT. Pay to First Bank, account 12, and quote" in notice
    assert notice.endswith("the reference DEMAND-1-X.")
    assert (demanded(fund), estate_of(fund.state, "X").owes) == ([("DEMAND-1-X", 50, True)], 50 * M)
    fund.approve(proposed)
    fund.do(i.RecordLoss(default="X", amount=5 * M))
    fund.do(i.RecordRecovery(case="X", amount=20 * M))
    assert demanded(fund) == [("DEMAND-1-X", 30, False), ("DEMAND-2-X", 5, False)]
    assert (estate_of(fund.state, "X").owes, len(fund.told("X", "demand"))) == (35 * M, 2)


def test_a_charge_that_is_rejected_changed_or_reversed_withdraws_its_demand(fund):
    fund.suspend("X")
    fund.send(i.Reject(proposal=fund.send(i.RecordLoss(default="X", amount=90 * M)).proposal, reason="a slip"))
    assert demanded(fund) == []
    proposed = fund.send(i.RecordLoss(default="X", amount=60 * M))
    fund.do(i.RecordMargin(default="X", amount=25 * M))
    assert demanded(fund) == [("DEMAND-2-X", 25, True)]
    booked = fund.approve(fund.approve(proposed))
    assert demanded(fund) == [("DEMAND-3-X", 25, False)]
    fund.do(i.Reverse(entry=booked.entry, reason="a slip"))
    assert (demanded(fund), estate_of(fund.state, "X").owes) == ([], 0)
    reasons = [text.partition("because ")[2].partition(".")[0] for text in fund.told("X", "demand-withdrawn")]
    assert reasons == ["its charge was rejected", "the figures of its charge have changed", "its charge was reversed"]


def test_an_earlier_revision_demands_once_and_keeps_nothing():
    fund = PureFund(revision=Revision(Revision.A_DEMAND_FOLLOWS_ITS_CHARGE - 1))
    fund.default("X", 60 * M)
    [notice] = fund.told("X", "demand")
    assert (notice.endswith("under Rule 1006(b)."), fund.state.cases["X"].demands) == (True, ())


def test_the_checklist_keeps_who_was_told_and_when_up_to_its_limit(fund):
    fund.suspend("X")
    told = RecordTold(default="X", whom="central-bank", name="Its duty officer")
    assert "nobody can have been told" in fund.refusal(told.but(at=fund.state.now + timedelta(minutes=1)))
    fund.do(told.but(at=(earlier := fund.state.now - timedelta(hours=1))))
    lines = {whom: record for whom, _, record in checklist(fund.state.cases["X"])}
    assert (lines.pop("central-bank").at, set(lines.values()), len(lines)) == (earlier, {None}, 4)
    for _ in range(MOST_TOLD - 1):
        fund.do(told)
    assert "is full" in fund.refusal(told)


def test_an_lei_is_checked_and_kept(fund):
    fund.do(RecordLei(member="X", lei=LEI.lower()))
    fund.do(Admit(member="N", lei=LEI))
    assert fund.state.members["X"].lei == fund.state.members["N"].lei == LEI
    assert "is no LEI" in fund.refusal(RecordLei(member="X", lei=LEI[:-1] + "3"))
