"""Bids for a slice, for a suspended client, from a stale tab and by telephone; and the committee after the decision."""

from datetime import UTC, datetime

import pytest

from desk.drills.members import founders, read_members
from desk.files import ReadOptions, Upload
from rulebook import instructions as i
from rulebook.messages import Message, answer_if_seen, fingerprint
from rulebook.occ.auction import Bid
from rulebook.revisions import Revision
from tests.rulebook.fund.support import RULES
from tests.rulebook.procedure.staging import Stage, outcome, submission
from tests.support import PUBLISHED, M

EARLIER = Revision.COMMITTEE_ASSISTS_TO_THE_END - 1
NAMED = tuple(member.but(name=f"Firm {member.id}") for member in PUBLISHED)


def opened(**more):
    stage = Stage(NAMED, **more)
    stage.decide(positions="a" * 64)
    return stage


def with_client(client):
    return submission("A").but(bids=(Bid(percent=50, price=-40 * M), Bid(percent=9, price=-M, on_behalf_of=client)))


def test_a_price_for_the_slice_draws_a_warning_that_gives_the_whole_price():
    slip = submission("B").but(bids=(Bid(percent="27.6", price=-12_420_000),))
    (warning,) = opened().do(slip).warnings
    assert "you would receive $3,427,920.00 for 27.6%" in warning
    assert "if you mean −$12,420,000.00 for your 27.6%, bid −$45,000,000.00" in warning
    assert opened(revision=Revision(EARLIER)).do(slip).warnings == ()


@pytest.mark.parametrize("pair", [("27.6", -45), ("27.6", -30), ("50", -28), ("100", -13)])
def test_a_price_that_may_well_be_for_the_whole_draws_none(pair):
    assert opened().do(submission("B", pair)).warnings == ()


@pytest.mark.parametrize("client", ["D", "d", "firm  d"])
def test_the_defaulter_is_nobodys_client(client):
    assert "a suspended member is nobody's client" in opened().refusal(with_client(client))
    opened(revision=Revision(EARLIER)).do(with_client(client))


def test_a_client_that_is_suspended_later_loses_the_bids_made_for_it():
    stage = opened()
    stage.do(with_client("C"))
    stage.book(i.ReportDefault(member="C"))
    assert [bid.percent for bid in stage.auction().round.bids["A"]] == [50]
    assert len(stage.told("A", "client-bids-removed")) == 1


def test_bids_that_did_not_see_a_colleagues_are_refused_and_those_that_do_not_say_are_warned():
    stage = opened()
    first = stage.do(submission("A", ("50", -40), replaces=""), "early")
    assert "early has sent other bids" in stage.refusal(submission("A", ("50", -41), replaces=""), "late")
    assert stage.do(submission("A", ("50", -41), replaces=first.id), "late").warnings == ()
    assert "replaced the ones that late sent" in stage.do(submission("A", ("50", -42)), "early").warnings[0]


def test_a_phoned_in_bid_is_marked_and_the_member_is_told_with_no_price():
    stage = opened()
    stage.do(submission("A", ("50", -41), phoned_in=True, caller="the desk head"))
    (notice,) = stage.told("A", "bids-entered")
    assert notice.startswith("operator-1, at the house, entered a submission for you, as phoned in by the desk head,")
    assert "$" not in notice
    assert stage.auction().round.phoned_in == {"A": "operator-1"}
    stage.bid("A")
    assert stage.auction().round.phoned_in == {}


def test_a_bid_from_before_such_marks_is_still_a_repeat_when_it_is_sent_again_with_one():
    first, now = submission("A", ("50", -41)), datetime(2026, 3, 2, tzinfo=UTC)
    again = Message(id="again", key="chosen", by="operator-1", instruction=first.but(phoned_in=True))
    assert answer_if_seen(again, {"chosen": fingerprint(first)}, now).status == "repeated"
    assert answer_if_seen(again, {"chosen": fingerprint(submission("A", ("50", -42)))}, now).status == "refused"


@pytest.mark.parametrize(("revision", "hashes"), [(Revision.BIDDERS_ARE_TOLD_MORE, [1, 0]), (EARLIER, [1, 1])])
def test_the_terms_of_what_is_left_do_not_give_the_whole_portfolios_hash(revision, hashes):
    stage = opened(revision=Revision(revision))
    stage.do(submission("A", ("80", -40)))
    stage.wait(60)
    stage.book(outcome(accept_price=-40 * M, reason="too few bids"))
    assert [text.count("a" * 64) for text in stage.told("B", "auction-terms")] == hashes


def test_the_committee_advises_after_the_decision_until_the_loss_is_booked():
    stage, advice = opened(), i.Advise(default="D", member="A", topic="hedge", text="Hedge the rest.")
    assert "is over" in opened(revision=Revision(EARLIER)).refusal(advice)
    stage.bid(*"ABCE")
    stage.wait(600)
    stage.do(advice)
    assert "answer to recommendation 1" in str(stage.default.awaited(stage.fund.now))
    stage.book(outcome())
    stage.do(i.AnswerAdvice(default="D", numbers=[1], accept=True))
    stage.book(i.ReportDefault(member="B"))
    assert "seat" in stage.refusal(advice.but(member="B"))
    stage.do(advice.but(text="And again."))
    stage.charge(0)
    assert "the committee's work on it is over" in stage.refusal(advice.but(text="Too late."))


def test_an_answer_given_by_mistake_is_changed_with_a_reason():
    stage, answer = Stage(), i.AnswerAdvice(default="D", numbers=[1], accept=True)
    stage.do(i.Advise(default="D", member="A", text="Hold no auction."))
    stage.do(answer)
    assert "give a reason to change it" in stage.refusal(answer.but(accept=False))
    stage.do(answer.but(accept=False, reason="the wrong button"))
    assert stage.default.consultation.recommendations[0].accepted is False


def test_an_otc_member_with_no_risk_margin_has_a_seat_may_bid_and_is_never_at_risk():
    rows = read_members(Upload("members.csv", b"id,required,otc\nF,1000000,yes\nG,1000000,\n"), ReadOptions())
    stage = Stage((*PUBLISHED, *founders(rows, None, RULES, "")))
    assert stage.default.consultation.seats == tuple("ABCEF")
    stage.decide()
    assert "Participation is 0% and your Minimum Bid Size is 0%" in stage.told("F", "auction-terms")[0]
    stage.bid(*"ABCE")
    assert stage.do(submission("F", ("1", -99))).warnings == ()
    stage.wait(60)
    stage.book(outcome())
    assert stage.charge(0).priority == {"C": 3_220_000, "E": 2_254_000}


def test_an_auction_among_members_that_all_have_no_risk_margin_sells_and_charges_nobody_first():
    stage = Stage(tuple(member.but(otc=True, otc_risk_margin=0 * M) for member in PUBLISHED))
    stage.decide()
    stage.bid(*"ABE")
    stage.wait(60)
    stage.book(outcome())
    charge = stage.charge(0)
    assert (charge.loss, charge.priority) == (75 * M, {})
