from rulebook import instructions as i
from rulebook.procedure.addresses import default_workflow
from rulebook.procedure.memos import default_memo
from rulebook.revisions import NEWEST, Revision
from tests.rulebook.fund.resorts.support import BORNE, Crisis, house, reverse
from tests.rulebook.fund.stepped import SteppedFund
from tests.support import M, parse_time


def test_a_default_stays_open_past_its_period_until_the_loss_is_met():
    fund = Crisis()
    assert "open loss of $100,000,000.00" in fund.told(None, "open-loss")[0]
    assert "The cap holds back $250,000,000.00" in fund.told(None, "below-size")[0]
    fund.move_to("2026-08-01T09:00")
    assert (fund.default().phase, fund.state.period) == ("open-loss", None)
    assert str(fund.default().awaited(fund.state.now)).endswith("or gains haircutting. $100,000,000.00 is open")
    fund.do(house(40 * M))
    assert (fund.default().phase, fund.open) == ("open-loss", 60 * M)
    fund.do(house())
    assert (fund.default().phase, len(fund.told(None, "open-loss-met"))) == ("closed", 1)


def test_a_loss_that_is_met_in_the_period_leaves_cooling_off_and_a_reversal_opens_it_again():
    fund = Crisis()
    paid = fund.do(house())
    assert fund.default().phase == "cooling-off"
    fund.do(reverse(paid))
    assert (fund.default().phase, fund.open, fund.state.cases["X"].resorts) == ("open-loss", 100 * M, ())


def test_a_late_loss_of_a_closed_default_is_open_and_no_memo_goes_to_its_workflow():
    fund = Crisis(open_loss=0)
    fund.move_to("2026-08-01T09:00")
    fund.lagging.add(workflow := default_workflow("pure", "X", 1))
    fund.do(i.RecordLoss(default="X", amount=5 * M))
    assert default_memo(fund.state, fund.state.cases["X"]).stage == "open-loss"
    fund.do(house())
    assert (fund.open, fund.unheard[workflow]) == (0, [])


def test_a_default_that_closed_under_an_earlier_revision_stays_closed_and_a_running_one_does_not():
    for day, stage in (("2026-08-01", "closed"), ("2026-06-03", "open-loss")):
        fund = SteppedFund(revision=Revision(Revision.OPEN_LOSS_IS_A_STATE - 1))
        fund.suspend("X")
        fund.book(i.RecordLoss(default="X", amount=BORNE + 9 * M))
        fund.send(i.MoveClock(to=parse_time(f"{day}T09:00")))
        assert fund.told(None, "open-loss") == []
        fund.revision = NEWEST
        fund.book(house(4 * M))
        assert len(fund.told(None, "open-loss")) == 1
        assert (default_memo(fund.state, fund.state.cases["X"]).stage, fund.state.open_loss("X")) == (stage, 5 * M)


def test_what_looks_like_a_last_resort_and_is_none_names_the_real_one():
    fund = Crisis()
    election = i.Election(amount=100 * M, stockholder_approval="minute 7")
    for instruction, named in (
        (i.ElectHouseMoney(default="X", election=election), "`backstop last-resort house`"),
        (i.RecordPayment(member="A", amount=230 * M), "`backstop last-resort invite`"),
        (i.RecordOtherLoss(case="puts", nature="tear-up", amount=1, reason="ended"), "`backstop tear-up`"),
    ):
        assert any(named in warning for warning in fund.do(instruction).warnings)
    assert fund.state.open_loss("X") == 100 * M
