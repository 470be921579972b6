from fractions import Fraction

from desk.forecasts.own import BidRisk, own_outlook
from rulebook import instructions as i
from rulebook.money import rounded
from tests.desk.forecasts.support import Reading, Rehearsed
from tests.support import PLAIN, M


def outlook(fund, member="A"):
    return own_outlook(Reading(fund), fund.state, member)


def test_a_member_sees_what_it_has_borne_and_the_limits_that_the_worst_then_meets():
    fund = Rehearsed.of(PLAIN)
    before = outlook(fund).limits
    assert (before.running, before.can_be_called, before.can_be_charged) == (False, 200 * M, 300 * M)
    fund.default("X", 135 * M)  # A bears 100 of the survivors' 250
    fund.book(i.Reverse(entry=fund.book(i.RecordLoss(default="X", amount=9 * M)), reason="a slip"))
    fund.book(i.RecordRecovery(case="X", amount=25 * M))
    now = outlook(fund)
    assert (now.borne, now.recovered, now.limits.charged, now.limits.top_up) == (50 * M, 10 * M, 50 * M, 0)
    assert outlook(fund, "X").limits is None

    worst = fund.lose("X", 5000 * M).charge
    assert (worst.calls["A"], worst.proportionate["A"]) == (now.limits.can_be_called, now.limits.can_be_charged)
    assert outlook(fund).limits.top_up == now.limits.most_top_up == 100 * M
    fund.move_clock("2026-04-01T09:00")
    assert fund._periods[0].top_ups["A"] == 100 * M


def test_what_a_bid_has_at_risk_is_what_the_auction_then_settles():
    fund = Rehearsed.bidding(made={"A": [("70", -40)], "B": [("10", -40), ("20", -900)]})
    fund.move_clock("2026-03-02T09:00")
    fund.decide(accept_price=-40 * M)
    records = Reading(fund)
    view, rounds = records.auctions("", "D")[0], records.rounds("", "D", "P1")
    risks = {member: BidRisk.of(fund.state, view, rounds, member) for member in "ABCE"}
    # B must win 24%, has 10%, and a fifth is left. E must win 28%.
    assert [risk.safe_share for risk in risks.values()] == [0, Fraction(7, 10), Fraction(2, 5), None]

    won = {"B": "33.3333", "C": "40", "E": "26.6667", "A": "0"}
    for member in "BCE":
        fund.bid(member, (won[member], -9), round=2)
    fund.move_clock("2026-03-02T10:00")
    fund.decide(round=2)
    (stake,) = fund.state.cases["D"].stakes
    assert list(stake.at_risk) == ["B", "E"]
    for member, risk in risks.items():
        share, (start, slope) = Fraction(won[member]) / 100, risk.line
        assert risk.at(share) == stake.at_risk.get(member, 0) == rounded(max(0, start - slope * share))
