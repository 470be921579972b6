"""Settlement and failed winners, through all the workflows' procedures. OCC's example: A, B and E win at −$75m."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

from desk.queries.alerts import standing
from rulebook import instructions as i
from rulebook.fund import forecasts
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.settlements import obligations
from rulebook.fund.winner_claims import claims
from rulebook.procedure.addresses import auction_workflow, default_workflow
from rulebook.settling import ConfirmSettlement, DeclareFailure, RecordSettlement
from tests.rulebook.procedure.staging import outcome, submission
from tests.rulebook.procedure.tree import Tree, account, decision
from tests.support import PUBLISHED_BIDS, M

AUCTION, DEFAULT = auction_workflow("pure", "D", "P1"), default_workflow("pure", "D")
EVERYONE = RecordSettlement(default="D", everyone=True)
EIGHTY_FIVE = {"A": [("60", -40)], "B": [("25", -40)], "E": [("15", -200)]}


def auction(tree):
    return tree.states[AUCTION].auction


def story(tree):
    return [str(row) for row in tree.states[DEFAULT].story]


def bid(tree, bids):
    for member, pairs in bids.items():
        tree.do(submission(member, *pairs, round=auction(tree).round.number))


def sell(tree, bids, **choice):
    bid(tree, bids)
    tree.do(i.MoveClock(to=auction(tree).round.closes_at))
    tree.do(outcome(round=auction(tree).round.number, **choice))


def sold(bids=PUBLISHED_BIDS, margin=40, accounts=(), of=None, **choice):
    tree = Tree()
    tree.do(i.ReportDefault(member="D", margin=margin * M, accounts=accounts))
    tree.do(decision(i.Portfolio(id="P1", nav=-35 * M, account=of)))
    sell(tree, bids, **choice)
    return tree


def fails(member="B", **more):
    return DeclareFailure(default="D", member=member, reason="no transfer", **more)


def charge(tree, amount=0):
    return charge_in(tree, tree.do(i.RecordLoss(default="D", amount=amount * M)))


def charge_in(tree, receipt):
    return ChargeDetail.model_validate(tree.entry(receipt.entry).detail).charge


def approve_what_waits(tree):
    (proposal,) = tree.state.proposals.values()
    receipt = tree.send(i.Approve(proposal=proposal.id, figures=proposal.fingerprint), "operator-2")
    assert receipt.status == "accepted", receipt.text
    return receipt


def test_winners_are_told_confirm_and_settle_and_only_then_does_the_auction_end():
    tree = sold(margin=47)
    assert "The house then pays you $20,700,000.00" in tree.told("B", "settlement-due")[0]
    charge(tree)
    assert DEFAULT in tree.closed and AUCTION not in tree.closed
    assert "is over" in tree.refusal(submission("A", ("10", -1)))
    tree.do(ConfirmSettlement(default="D", member="A"))
    assert "C is no winner" in tree.refusal(ConfirmSettlement(default="D", member="C"))
    receipt = tree.do(RecordSettlement(default="D", member="A"))
    assert (receipt.warnings, tree.entry(receipt.entry).pays) == ((), {"A": Decimal("37500000.00")})
    assert "recorded as having settled" in tree.refusal(fails("A"))

    tree.move_to("2026-03-03T09:00")
    assert not tree.told(None, "settlement-overdue")
    tree.move_to("2026-03-03T09:01")
    (alert,) = tree.told(None, "settlement-overdue")
    assert alert.startswith("B, E were to settle round 1")
    assert [each.overdue for each in obligations(tree.state)] == [False, True, True]
    assert (
        "to take 27.6% of portfolio P1"
        in tree.lines(tree.do(i.ReportDefault(member="B")))["Won at auction and not settled"]
    )
    assert "have not confirmed" in tree.do(EVERYONE).warnings[0]
    assert not standing(tree.state, [each for each in tree.notices if each.kind == "settlement-overdue"])
    assert AUCTION in tree.closed and "no winner is left" in tree.refusal(EVERYONE)


def test_a_failure_needs_two_people_and_no_settlement_can_slip_in_before_the_second():
    tree = sold()
    proposed = tree.send(fails())
    assert tree.approve(proposed, by=proposed.by).status == "refused"
    assert "reject that proposal first" in tree.refusal(EVERYONE)
    assert tree.approve(proposed).status == "accepted"
    assert "declared to have failed" in tree.refusal(RecordSettlement(default="D", member="B"))


def test_before_the_loss_the_share_is_sold_again_and_the_loss_waits_for_it():
    tree = sold()
    margins = auction(tree).round.risk_margins
    tree.do(fails())
    held = auction(tree).round
    assert (held.number, held.offered, held.risk_margins) == (2, Fraction("0.276"), margins)
    assert tree.states[DEFAULT].default.phase == "auction" and len(tree.told("B", "auction-terms")) == 1
    assert "may not bid" in tree.refusal(submission("B", ("100", -1), round=2))
    assert "must wait" in tree.refusal(i.RecordLoss(default="D"))
    assert forecasts.forecast(forecasts.as_of(tree.state, tree.state.now, tree), {"D": Decimal(0)})
    assert "cannot be cancelled" in tree.refusal(i.AmendAuction(default="D", portfolio="P1", cancel=True, reason="x"))
    sell(tree, {"A": [("100", -33)]})
    result = charge(tree)
    assert (result.loss, result.priority["B"]) == (Decimal("87300000"), Decimal("9660000"))
    assert story(tree)[5:8] == [
        "P1 round 1: B fails to settle its 27.6%, which goes to a further round",
        "P1 round 2: 100% sold at −$33,000,000.00 to A",
        "The failed share of P1 costs $12,300,000.00 more in the end",
    ]

    (claim,) = claims(tree.state)
    assert (claim.extra_cost, claim.owed) == (Decimal("12300000"), Decimal("2640000"))
    assert "owes $2,640,000.00" in tree.refusal(i.RecordRecovery(case="D", amount=3 * M, failed_winner="B"))
    paid = tree.do(i.RecordRecovery(case="D", amount=M, failed_winner="B"))
    assert next(claims(tree.state)).owed == Decimal("1640000")
    assert "B" in tree.entry(paid.entry).detail["held"] and "B" not in tree.entry(paid.entry).pays
    tree.do(i.Reverse(entry=paid.entry, reason="a slip"))
    assert next(claims(tree.state)).owed == Decimal("2640000")


def test_after_the_loss_the_charge_stands_and_the_extra_cost_falls_on_the_failed_winner_first():
    tree = sold(margin=47)
    first = charge(tree)
    assert first.priority == {"C": 3 * M} and DEFAULT in tree.closed
    tree.move_to("2026-03-03T10:00")
    tree.do(fails())
    assert auction(tree).round.closes_at == tree.state.now + timedelta(hours=1)
    assert charge(tree, 1).priority == {"B": M}  # its new rank holds at once
    sell(tree, {"C": [("100", -25)]})  # C now has nothing at risk, though it was charged
    further = charge_in(tree, approve_what_waits(tree))
    assert (further.loss, further.priority) == (Decimal("4300000"), {"B": Decimal("4300000")})
    assert tree.state.cases["D"].stakes[0].charged["C"] == 3 * M and next(claims(tree.state)).owed == 0
    assert "$0.00" in tree.told("C", "at-risk")[-1]
    assert not tree.unheard.get(DEFAULT)
    tree.do(EVERYONE)
    assert AUCTION in tree.closed


def test_no_exposure_is_below_zero():
    tree = sold(margin=47)
    charge(tree)
    tree.do(fails())
    sell(tree, {"C": [("10", Decimal("-20.7"))], "A": [("90", Decimal("-20.7"))]})
    stake = tree.state.cases["D"].stakes[0]
    assert 0 < stake.at_risk["C"] < stake.charged["C"] and not tree.state.proposals
    assert charge(tree, 20).priority == {"B": Decimal("9660000"), "E": Decimal("2254000")}


@pytest.mark.parametrize(("price", "costs", "recovered"), [(-25, "4300000", 0), (-15, 0, "5700000")])
def test_after_the_loss_the_difference_belongs_to_the_portfolios_account(price, costs, recovered):
    tree = sold(accounts=(account("clients", nav=-35),), of="clients")
    charge(tree)
    tree.do(fails())
    sell(tree, {"A": [("100", price)]})
    approve_what_waits(tree)
    own = tree.state.cases["D"].accounts["clients"]
    assert (own.shortfall, own.recovered) == (65 * M + Decimal(costs), Decimal(recovered))


def test_an_open_round_keeps_its_offer_and_the_share_joins_the_next():
    tree = sold(EIGHTY_FIVE, accept_price=-40 * M, reason="an outlier")
    bid(tree, {"B": [("100", -5)], "E": [("80", -6)]})
    tree.do(i.MoveClock(to=auction(tree).round.closes_at))
    proposed = tree.send(outcome(round=2))
    tree.do(fails())
    assert tree.proposals[proposed.proposal].status == "lapsed"
    assert (auction(tree).round.offered, list(auction(tree).round.bids)) == (Fraction("0.15"), ["E"])
    tree.do(outcome(round=2, accept_price=-6 * M, reason="too few bids"))
    assert auction(tree).round.offered == Fraction("0.28")
    sell(tree, {}, close_out_cost=14 * M)
    assert charge(tree).loss == Decimal("24000000") + Decimal("4800000") + 14 * M
    assert next(claims(tree.state)).extra_cost == Decimal("12500000") - 10 * M


def test_a_held_round_opens_when_the_winners_have_settled():
    tree = sold(EIGHTY_FIVE, accept_price=-40 * M, reason="an outlier", after_settlement=True)
    assert "waits for its winners" in tree.refusal(submission("E", ("100", -6), round=2))
    tree.do(fails(close_out_cost=11 * M))
    assert auction(tree).phase == "settlement"
    tree.do(EVERYONE)
    assert auction(tree).round.offered == Fraction("0.15")
    sell(tree, {"E": [("100", -6)]})
    assert charge(tree).loss == (24 + 11 + 6) * M


def test_all_winners_fail_and_the_new_winner_fails_too_and_each_bears_only_its_own_extra_cost():
    tree = sold({"A": [("100", -40)], "C": [("10", -90)], "E": [("40", -50)]})
    tree.do(fails("A"))
    sell(tree, {"C": [("100", -44)]})
    tree.do(fails("C", close_out_cost=50 * M))
    settlement = auction(tree).settlement
    assert (settlement.ranking_round, settlement.stake.ranks) == (1, (("A", "B", "C"), ("E",)))
    assert {claim.member: claim.extra_cost for claim in claims(tree.state)} == {"A": 4 * M, "C": 6 * M}
    assert charge(tree).loss == 50 * M and AUCTION in tree.closed


@pytest.mark.parametrize("lagging", [AUCTION, DEFAULT])
def test_the_proceeds_are_booked_once_whichever_workflow_lags(lagging):
    tree = Tree()
    tree.do(i.ReportDefault(member="D", margin=40 * M))
    tree.do(decision(i.Portfolio(id="P1", nav=-35 * M)))
    bid(tree, PUBLISHED_BIDS)
    tree.do(i.MoveClock(to=auction(tree).round.closes_at))
    tree.lagging = {DEFAULT} & {lagging}
    tree.do(outcome())
    tree.lagging = {lagging}
    tree.do(fails(close_out_cost=21 * M))
    tree.do(fails("E", close_out_cost=17 * M))
    tree.lagging = set()
    tree.settle()
    assert charge(tree).loss == Decimal("37500000") + 38 * M


def test_a_share_can_be_sold_again_after_the_second_auction_was_cancelled():
    tree = sold(EIGHTY_FIVE, accept_price=-40 * M, reason="an outlier")
    tree.do(i.AmendAuction(default="D", portfolio="P1", cancel=True, reason="wrong positions"))
    tree.do(decision())
    tree.do(fails())
    assert (auction(tree).round.offered, auction(tree).voided) == (Fraction("0.25"), (2,))
    sell(tree, {"E": [("100", -12)]})
    assert charge(tree).loss == 36 * M
