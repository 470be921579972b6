import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from desk.errors import InputError
from desk.forecasts import today as reading
from desk.forecasts.losses import MOST_NAMED, forecast, headroom, read_losses
from rulebook import instructions as i
from rulebook.closeout import RecordCost
from rulebook.fund.state import Founder
from rulebook.house import House, OwnFunds
from rulebook.money import CENT
from rulebook.occ.accounts import AccountTerms
from tests.desk.forecasts.support import Rehearsed
from tests.support import PLAIN, PUBLISHED, M


def some(draw, millions):
    return Decimal(draw.randint(0, millions * 10**8)).scaleb(-2)


def lived_in(seed):
    """D's two auctions at any stage, with or without accounts, a cost, an election, another default and a period."""
    draw = random.Random(seed)
    own = OwnFunds(**{place: draw.choice([0, some(draw, 60)]) for place in OwnFunds.model_fields})
    others = tuple(Founder(id=id_, required=some(draw, 50)) for id_ in "XYZ")
    kinds = {"P1": "customer", "P2": draw.choice(["firm", "market_maker"])} if draw.random() < 0.6 else {}
    accounts = tuple(AccountTerms(id=id_, type=kind, collateral=some(draw, 100)) for id_, kind in kinds.items())
    made = {"A": [("85", -40)], "B": [("15", -90)], "C": [("3", -100)]}
    fund = Rehearsed.bidding(
        ("P1", "P2"), made, draw.choice([None, House(own_funds=own)]), PUBLISHED + others, accounts
    )
    fund.bid("B", ("100", -60), portfolio="P2")
    fund.move_clock("2026-03-02T09:00")
    if draw.random() < 0.7:
        fund.decide(accept_price=draw.choice([None, -40 * M]))
    if draw.random() < 0.6:
        fund.decide("P2")
    if draw.random() < 0.5:
        account = draw.choice([None, *kinds])
        fund.do(RecordCost(default="D", amount=some(draw, 90) - 20 * M, account=account, reason="a hedge"))
    if draw.random() < 0.3:
        election = i.Election(amount=some(draw, 30), stockholder_approval="on record")
        fund.book(i.ElectHouseMoney(default="D", election=election))
    if draw.random() < 0.6:
        fund.default("X", some(draw, 900), margin=some(draw, 9), clause=draw.choice(["i", "iv"]))
    if fund.state.cases["D"].stage == "concluded" and draw.random() < 0.5:
        fund.lose("D", some(draw, 100))
    fund.move_clock(f"2026-03-{draw.choice([2, 2, 9, 30]):02}T12:00")
    named = draw.sample(["D", "X", "Y", "Z"], draw.randint(1, 3))
    return fund, {member: some(draw, draw.choice([10, 200, 1500])) for member in named}


def make_ready(fund, members):
    """Do what a forecast supposes: suspend them all, and end their auctions with no further sale."""
    for member in members:
        if member not in fund.state.cases:
            fund.suspend(member)
    for auction in fund.today().auctions("D") if "D" in members else ():
        if not auction.view.settlement:
            fund.book(i.AmendAuction(default="D", portfolio=auction.view.portfolio.id, cancel=True, reason="given up"))
    if "D" in members and fund.state.cases["D"].stage != "concluded":
        fund.do(i.DecideAuction(default="D"))


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_a_forecast_is_what_is_then_booked(seed):
    fund, losses = lived_in(seed)
    foreseen = forecast(fund.today(), losses).details
    make_ready(fund, losses)
    assert foreseen == {member: fund.lose(member, amount) for member, amount in losses.items()}


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_each_limit_of_the_headroom_is_the_last_cent_before_its_effect(seed):
    fund, losses = lived_in(seed)
    today, member = fund.today(), next(iter(losses))
    found = headroom(today, member)

    def charge(loss):
        return forecast(today, {member: loss - found.standing}).details[member].charge

    effects = {"on_members": found.members_pay, "assessments": found.assessments, "uncovered": found.uncovered}
    for effect, limit in effects.items():
        assert not getattr(charge(10_000 * M if limit is None else limit), effect)
        assert limit is None or getattr(charge(limit + CENT), effect)


def test_the_headroom_of_the_published_example():
    fund = Rehearsed.bidding()
    fund.move_clock("2026-03-02T09:00")
    fund.decide()
    found = headroom(fund.today(), "D")
    assert (found.standing, found.members_pay) == (75 * M, 65 * M)
    assert found.uncovered == 65 * M + 3 * Decimal(382_600_000) == sum(found.layers.values())


def test_a_forecast_counts_approved_rounds_and_says_what_it_assumed_of_the_rest():
    fund = Rehearsed.bidding(("P1", "P2"), {"A": [("85", -40)], "B": [("15", -900)]})
    fund.move_clock("2026-03-02T09:00")
    fund.decide(accept_price=-40 * M)
    fund.bid("B", ("100", -7), round=2)
    found = forecast(fund.today(), {"D": 50 * M, "C": 0})
    assert found.details["D"].charge.loss == 84 * M
    assert found.assumptions == [
        "D is taken to have no further auction. The amount must include what is not on offer.",
        "Portfolio P1 of D is taken to end with its approved rounds, with proceeds of −$34,000,000.00. No bid in "
        "round 2 is used: the amount must include the cost of the 15% that is unsold, and no participant is taken to "
        "win any of it.",
        "Portfolio P2 of D is unsold. No bid in round 1 is used: the amount must include its whole cost, and it puts "
        "nobody at risk.",
        "C is taken as suspended now, under clause (iv), with no margin and no auction.",
    ]
    make_ready(fund, ["C", "D"])
    assert found.details["D"] == fund.lose("D", 50 * M)


def test_a_report_that_awaits_approval_counts_for_nothing():
    fund = Rehearsed.of(PLAIN)
    fund.do(i.ReportDefault(member="X", margin=5 * M, clause="i"))
    found = forecast(fund.today(), {"X": 12 * M})
    assert (found.details["X"].charge.margin, found.details["X"].charge.own_contribution) == (0, 10 * M)
    assert found.assumptions[-1] == "Proposals that await approval are not counted: suspension-1."


def test_a_period_that_ended_with_no_worker_up_is_over_in_a_forecast(monkeypatch):
    fund = Rehearsed.of(PLAIN)
    fund.default("X", 20 * M)
    monkeypatch.setattr(reading, "time_of", lambda stored: stored.now.astimezone(UTC) + timedelta(days=16))
    found = forecast(fund.today(), {"X": 5 * M})
    assert (found.at, found.details["X"].charge.uncovered) == (datetime(2026, 3, 18, 14, tzinfo=UTC), 5 * M)


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        (["Q=1"], "Q is not a member"),
        (["X=-1"], "negative"),
        (["A"], "'A' is not of the form MEMBER=AMOUNT"),
        (["A=1", "A=2"], "'A' is named twice"),
        (["A=1.005"], "The loss of 'A'"),
        (["A=" + "9" * 18], "at most 17 digits"),
        ([f"M{n}=1" for n in range(MOST_NAMED + 1)], "from 1 to 100 members, not 101"),
    ],
)
def test_wrong_input_is_refused_with_its_cause(pairs, cause):
    fund = Rehearsed.of(PLAIN)
    fund.default("X", M)
    with pytest.raises(InputError, match=cause):
        forecast(fund.today(), read_losses(pairs))
