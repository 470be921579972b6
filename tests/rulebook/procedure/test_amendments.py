"""Correcting the NAV, extending the window and cancelling an auction."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from pydantic import ValidationError

from rulebook import instructions as i
from rulebook.facts import RuleError
from rulebook.messages import Message
from rulebook.procedure.default import obey
from rulebook.revisions import NEWEST
from tests.rulebook.procedure.staging import Stage, amendment, approval, decision, outcome, submission
from tests.support import TWO, M

PUBLISHED_PRIORITY = {"C": Decimal("3220000.00"), "E": Decimal("2254000.00")}


@pytest.fixture
def stage():
    stage = Stage()
    stage.decide(nav=-350 * M)
    stage.bid("A", "B")
    return stage


def close(stage):
    stage.bid("C", "E")
    stage.wait(60)


def test_the_published_example_amended_after_two_bids_ends_with_the_published_figures(stage):
    proposed = stage.do(amendment(nav=-35 * M))
    tables = stage.figures(proposed.proposal).tables
    assert (tables["At risk before"]["C"], tables["At risk"]["C"]) == (32_200_000, 3_220_000)
    stage.refusal(approval(proposed))
    assert stage.auction().round.nav == -350 * M
    stage.do(approval(proposed), TWO)
    for member in "ABCE":
        assert "The NAV of −$350,000,000.00 no longer stands" in stage.told(member, "auction-terms")[-1]
    assert "$3,220,000.00 of your contribution" in stage.told("C", "auction-terms")[-1]
    close(stage)
    stage.book(outcome())
    charge = stage.charge(0)
    assert (charge.loss, charge.priority) == (75 * M, PUBLISHED_PRIORITY)
    assert charge.proportionate["A"] == Decimal("1419550.44")


@pytest.mark.parametrize(("waited", "left"), [(44, 16), (45, 15), (46, 15), (59, 15)])
def test_a_corrected_nav_leaves_at_least_fifteen_minutes(stage, waited, left):
    stage.wait(waited)
    stage.book(amendment(nav=-35 * M))
    assert stage.auction().round.closes_at - stage.fund.now == timedelta(minutes=left)


def test_a_nav_corrected_after_the_close_lapses_the_waiting_outcome_and_opens_nothing(stage):
    close(stage)
    first = stage.do(outcome())
    proposed = stage.do(amendment(nav=-35 * M))
    stage.refusal(approval(first), TWO)
    assert "approve or reject it first" in stage.refusal(outcome())
    stage.do(approval(proposed), TWO)
    assert stage.auction().phase == "decision"
    assert "$3,220,000.00 of your contribution" in stage.told("C", "nav-corrected")[0]
    stage.book(outcome())
    assert stage.charge(0).priority == PUBLISHED_PRIORITY
    assert "is over" in stage.refusal(amendment(nav=-30 * M))


def test_an_extension_that_the_close_overtakes_must_be_approved_afresh_and_then_reopens_bidding(stage):
    proposed = stage.do(amendment(extend_minutes=30))
    stage.wait(70)
    refused = stage.send(approval(proposed), TWO)
    assert refused.status == "refused"
    assert any("can have seen the bids" in str(value) for _, value in stage.figures(proposed.proposal).lines)
    stage.do(approval(refused), TWO)
    assert stage.auction().round.closes_at - stage.fund.now == timedelta(minutes=30)
    stage.bid("C")
    assert set(stage.auction().round.bids) == set("ABC")


def test_a_rejected_amendment_changes_nothing_and_only_one_waits(stage):
    before, proposed = stage.auction().round, stage.do(amendment(cancel=True))
    assert proposed.proposal in stage.refusal(amendment(extend_minutes=5))
    stage.do(i.Reject(proposal=proposed.proposal, reason="no"))
    assert stage.auction().round == before
    assert "nothing to amend" in stage.refusal(amendment(nav=-350 * M))


@pytest.mark.parametrize("change", [{}, {"cancel": True, "nav": 1}, {"cancel": True, "extend_minutes": 1}])
def test_an_amendment_either_changes_the_terms_or_cancels(change):
    with pytest.raises(ValidationError, match="or else cancel"):
        amendment(**change)


def test_a_cancelled_auction_puts_nobody_at_risk(stage):
    stage.book(amendment(cancel=True))
    assert "nobody is at risk" in stage.told("C", "auction-cancelled")[0]
    assert "offer the cancelled P1 again" in str(stage.default.awaited(stage.fund.now))
    stage.refusal(i.RecordLoss(default="D", amount=75 * M))
    stage.do(i.DecideAuction(default="D"))
    assert stage.charge(75 * M).priority == {}


def test_a_cancelled_portfolio_is_offered_again_under_a_new_name_with_none_of_its_bids(stage):
    for old, new in (("P1", "P1-2"), ("P1-2", "P1-3")):
        stage.book(amendment(cancel=True).but(portfolio=old))
        assert f"{new} (in place of the cancelled P1)" in stage.decide().text
        assert stage.auction(new).round.bids == {}
    stage.refusal(submission("C", ("9.2", -100)))
    stage.refusal(decision(-30 * M))
    stage.bid(*"ABCE", portfolio="P1-3")
    stage.wait(60)
    stage.book(outcome("P1-3"))
    charge = stage.charge(0)
    assert (charge.loss, charge.priority) == (75 * M, PUBLISHED_PRIORITY)


def test_cancelling_a_later_round_keeps_what_the_first_sold():
    stage = Stage()
    stage.decide()
    stage.do(submission("A", ("80", -40)))
    stage.do(submission("B", ("20", -400)))
    stage.book(amendment(extend_minutes=10))
    stage.wait(70)
    stage.book(outcome(accept_price=-40 * M, reason="B's is outlying"))
    second = stage.auction().round
    assert (second.offered, second.closes_at - second.opens_at) == (Fraction(1, 5), timedelta(minutes=60))
    stage.book(amendment(cancel=True))
    stage.do(i.DecideAuction(default="D"))
    charge = stage.charge(60 * M)
    assert (charge.loss, charge.priority["C"]) == (92 * M, 3_220_000)


@pytest.mark.parametrize(
    ("file", "whole", "rest"), [(None, "P1", {"id": "R"}), ("a" * 64, "Q", {"positions": "b" * 64})]
)
def test_a_cancelled_portfolio_that_is_partly_sold_is_not_offered_whole_again(file, whole, rest):
    def offering(portfolio):
        return i.DecideAuction(default="D", portfolios=(portfolio,), cut_short="no time")

    stage, portfolio = Stage(), i.Portfolio(id="P1", nav=-35 * M, positions=file)
    stage.do(offering(portfolio))
    stage.do(submission("A", ("80", -40)))
    stage.wait(60)
    stage.book(outcome(accept_price=-40 * M, reason="nobody else bid"))
    stage.book(amendment(cancel=True))
    assert "part of portfolio P1 is sold" in stage.refusal(offering(portfolio.but(id=whole)))
    stage.do(offering(portfolio.but(nav=-7 * M, **rest)))


def test_a_default_holds_at_most_two_hundred_auctions(stage):
    def after(held):
        others = tuple(i.Portfolio(id=f"Q{number}", nav=0) for number in range(held - 1))
        default = stage.default.but(cancelled=("P1",), to_decide=("P1",), offered_again=others)
        return obey(default, Message(id="1", key="1", by=TWO, instruction=decision()), stage.fund.now, NEWEST)[0]

    assert len(after(199).portfolios) == 200
    with pytest.raises(RuleError, match="at most 200 auctions"):
        after(200)
