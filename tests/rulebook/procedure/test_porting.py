"""Porting, with the fund, the default and the window each taking its own steps. D is suspended on a Monday."""

from datetime import timedelta

import pytest

from desk.drills.format import parse_time
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.occ.accounts import MOST_ACCOUNTS, PortingRules
from tests.rulebook.procedure.tree import FUND, Tree, accepted, account, decision
from tests.support import ONE, M, bids

DEFAULT, PORTING = "pure/default/D", "pure/default/D/porting"
ACCOUNTS = account("house", "firm", 40), account("clients", nav=-10), account("under", nav=-11), account("other")
CLIENTS = i.Portfolio(id="P1", nav=-10 * M, account="clients")


@pytest.fixture
def tree():
    made = Tree()
    made.do(i.ReportDefault(member="D", accounts=ACCOUNTS))
    return made


def offer(id_="clients", *members):
    return c.OfferAccounts(default="D", accounts=(id_,), members=members or ("A",))


def answer(member, accept, id_="clients"):
    return c.AnswerOffer(default="D", member=member, accounts=(id_,), accept=accept)


def test_an_account_moves_whole_when_a_second_person_approves_and_both_sides_are_told(tree):
    tree.do(offer("clients", "A", "B"))
    tree.do(answer("A", True))
    assert "B has not accepted" in tree.refusal(c.PortAccounts(default="D", member="B", accounts=("clients",)))
    proposed = tree.send(c.PortAccounts(default="D", member="A", accounts=("clients",)))
    assert tree.approve(proposed, ONE).status == "refused"
    assert tree.state.accounts["restricted:D/clients"] == 10 * M
    assert tree.approve(proposed).status == "accepted"
    assert "restricted:D/clients" not in tree.state.accounts
    assert [len(tree.told(member, "ported")) for member in "ABCD"] == [1, 0, 0, 1]
    assert "another member has taken it" in tree.told("B", "offer-ended")[0]
    for later in (c.RecordCost(default="D", amount=1, reason="x", account="clients"), decision(CLIENTS), offer()):
        assert "has been ported" in tree.refusal(later)


def test_what_cannot_be_ported_and_who_cannot_receive(tree):
    tree.do(c.RecordCost(default="D", amount=1, reason="a fee", account="other"))
    assert "is a firm account" in tree.refusal(offer("house"))
    assert "is in deficit" in tree.refusal(offer("under"))
    assert "has costs" in tree.refusal(offer("other"))
    assert "has no account nobody" in tree.refusal(offer("nobody"))
    assert "D is suspended" in tree.refusal(offer("clients", "D"))
    tree.do(i.Reverse(entry=len(tree.journal), reason="a slip"))
    tree.do(offer("other"))
    tree.do(decision(CLIENTS))
    assert "offered at auction" in tree.refusal(offer())


def test_a_member_with_no_offer_learns_nothing_from_its_refusal(tree):
    tree.do(offer())
    real, unreal = tree.refusal(answer("B", True)), tree.refusal(answer("B", True, "nobody").but(default="E"))
    assert real.replace("clients", "nobody").replace(" D ", " E ") == unreal


def test_an_offered_account_has_no_cost_or_auction_until_it_is_declined_and_holds_up_no_other(tree):
    tree.do(offer())
    tree.do(offer("other"))
    assert "offered for porting" in tree.refusal(decision(CLIENTS))
    assert "offered for porting" in tree.refusal(c.RecordCost(default="D", amount=1, reason="x", account="clients"))
    tree.do(answer("A", False))
    assert "is closed" in tree.refusal(answer("A", True))
    tree.do(decision(CLIENTS))
    tree.do(accepted(tree, "other"))


@pytest.mark.parametrize(
    "event",
    [
        i.ReportDefault(member="A"),
        answer("A", False),
        c.WithdrawOffer(default="D", accounts=("clients",)),
        c.RecordAccounts(default="D", accounts=(account("clients", collateral=12),)),
        i.MoveClock(to=parse_time("2026-03-03T17:00")),
    ],
    ids=lambda event: event.kind,
)
def test_an_acceptance_that_lapses_takes_its_proposal_with_it(tree, event):
    proposed = tree.send(accepted(tree))
    tree.do(event)
    assert tree.proposals[proposed.proposal].status == "lapsed"
    assert tree.approve(proposed).status == "refused"
    assert tree.state.cases["D"].accounts["clients"].ported_to is None


def test_the_window_warns_can_be_extended_and_then_stays_shut(tree):
    assert tree.state.cases["D"].porting.ends_at == parse_time("2026-03-03T17:00")
    tree.move_to("2026-03-03T16:59:59")
    assert len(tree.told(None, "porting-ending")) == 2
    extension = c.ExtendPorting(default="D", until=parse_time("2026-03-04T12:00"), reason="A needs the night")
    assert "Check the date" in tree.refusal(extension.but(until=parse_time("2027-03-04T12:00")))
    tree.do(extension)
    assert "already runs until" in tree.refusal(extension)
    tree.move_to("2026-03-04T11:59:59")
    tree.do(accepted(tree))
    assert PORTING not in tree.closed
    tree.move_to("2026-03-04T12:00")
    assert tree.told(None, "porting-ended") == ["The porting window of D has ended. Close out account other."]
    assert PORTING in tree.closed
    assert "ended at" in tree.refusal(offer("other"))
    assert "ended at" in tree.refusal(extension.but(until=parse_time("2026-03-05T12:00")))


@pytest.mark.parametrize(("days", "end"), [(1, "2026-03-09T17:00"), (2, "2026-03-10T17:00")])
def test_the_window_counts_business_days_from_the_suspension(days, end):
    tree = Tree(at="2026-03-06T08:00", rules=Rules(porting=PortingRules(business_days=days)))
    tree.do(i.ReportDefault(member="D"))
    assert PORTING not in tree.states
    tree.move_to("2026-03-09T08:00")
    tree.do(c.RecordAccounts(default="D", accounts=ACCOUNTS))
    assert tree.states[PORTING].memo.ends_at == parse_time(end)


def test_an_auction_that_crosses_an_offer_wins_and_the_account_is_never_both_sold_and_ported(tree):
    tree.lagging = {DEFAULT, FUND}
    tree.do(decision(CLIENTS))
    proposed = tree.send(accepted(tree))
    assert "has not yet confirmed" in tree.approve(proposed).text
    tree.lagging = set()
    tree.settle()
    assert (tree.proposals[proposed.proposal].status, len(tree.told(None, "offer-crossed"))) == ("lapsed", 1)


def test_an_account_that_is_removed_as_it_goes_to_auction_comes_back(tree):
    tree.lagging = {DEFAULT}
    tree.do(c.RecordAccounts(default="D", remove=("clients",)))
    tree.do(decision(CLIENTS))
    assert tree.state.cases["D"].accounts["clients"].restricted
    assert len(tree.told(None, "account-restored")) == 1


def test_a_hedge_must_be_sold_once_with_a_portfolio_of_its_account(tree):
    entry = tree.do(c.RecordHedge(default="D", amount=M, nav=M, reason="puts", advice=7)).entry
    assert "recommendation 7" in tree.told(None, "no-such-advice")[0]
    house = i.Portfolio(id="P2", nav=M, account="house")
    assert "must be sold with portfolio P2" in tree.refusal(decision(CLIENTS, house))
    assert "no unsold hedge of its account" in tree.refusal(decision(CLIENTS.but(hedges=(entry,))))
    assert "no unsold hedge" in tree.refusal(decision(*(house.but(id=id_, hedges=(entry,)) for id_ in "QR")))
    tree.do(decision(CLIENTS, house.but(hedges=(entry,))))
    late = tree.do(c.RecordHedge(default="D", amount=M, nav=M, reason="more", account="house"))
    assert "do not hold it" in late.warnings[0]
    assert "after portfolio P2 went to auction" in tree.told(None, "hedge-not-offered")[0]


def test_the_limit_on_accounts_at_its_edge():
    tree, many = Tree(), tuple(account(f"c{n}") for n in range(MOST_ACCOUNTS))
    reported = tree.do(i.ReportDefault(member="D", accounts=many))
    assert "4,975 more" in tree.lines(reported)["Further accounts"]
    assert "can have 5,000" in tree.refusal(c.RecordAccounts(default="D", accounts=(account("one more"),)))
    with pytest.raises(ValueError, match="at most 5000"):
        i.ReportDefault(member="E", accounts=(*many, account("one more")))


def sell(tree, portfolio, price, close):
    place = {"default": "D", "portfolio": portfolio, "round": 1}
    tree.do(i.SubmitBids(**place, member="A", bids=bids(("100", price))))
    tree.move_to(close)
    tree.do(i.ProposeOutcome(**place))


def test_an_account_that_is_declined_late_is_auctioned_after_the_others_and_the_loss_waits_for_it(tree):
    tree.do(offer())
    tree.do(decision(i.Portfolio(id="P0", nav=-M, account="house")))
    sell(tree, "P0", -2, "2026-03-02T09:00")
    proposed = tree.send(i.RecordLoss(default="D"))
    tree.do(answer("A", False))
    assert "Reject it first" in tree.refusal(decision(CLIENTS))
    tree.do(i.Reject(proposal=proposed.proposal, reason="one more auction"))
    assert "at auction already" in tree.refusal(decision(CLIENTS.but(account="house")))
    tree.do(decision(CLIENTS))
    assert tree.send(i.RecordLoss(default="D")).status == "refused"
    sell(tree, "P1", -13, "2026-03-02T10:00")
    assert tree.lines(tree.do(i.RecordLoss(default="D")))["Loss"] == "$5,000,000.00"
    assert [stake.portfolio for stake in tree.state.cases["D"].stakes] == ["P0", "P1"]
    assert tree.send(decision(CLIENTS.but(id="P2", account="under"))).status == "refused"
    tree.do(accepted(tree, "other"))


def test_an_acceptance_lapses_when_its_member_leaves_the_house(tree):
    tree.do(i.DecideAuction(default="D", cut_short="no time"))
    tree.do(c.ExtendPorting(default="D", until=tree.state.now + timedelta(days=20), reason="the trustee asks"))
    tree.do(i.RecordLoss(default="D", amount=90 * M))
    proposed = tree.send(accepted(tree))
    tree.do(i.GiveNotice(member="A"))
    tree.do(i.RecordPositions(member="A", event="closed-out"))
    tree.do(i.MoveClock(to=tree.state.period.ends_at))
    assert (tree.state.members["A"].status, tree.proposals[proposed.proposal].status) == ("gone", "lapsed")
    assert "no longer a member" in tree.told("A", "offer-ended")[0]
    assert "A has left" in tree.told(None, "acceptance-lapsed")[0]
    tree.do(c.RecordCost(default="D", amount=1, reason="closed out", account="clients"))
