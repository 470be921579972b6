"""The porting window on real servers. 4 June 2041 is a Tuesday."""

from functools import partial

from temporalio.worker import Worker

from desk.drills.format import parse_time
from desk.hosting.resuming import resume
from desk.hosting.working import working
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook.procedure.addresses import porting_workflow
from tests.rulebook.fund.support import audited
from tests.rulebook.procedure.tree import account
from tests.support import ONE, TWO
from tests.workflows.test_outages import answer_to, unanswered
from workflows.protocol import MEMBER, PHASE


async def proposed(fund, default, *ids):
    """Each account is accepted by A, and has a proposal of its own."""
    await fund.book(i.ReportDefault(member=default, accounts=tuple(map(account, ids))))
    await fund.do(c.OfferAccounts(default=default, accounts=ids, members=("A",)))
    await fund.do(c.AnswerOffer(default=default, member="A", accounts=ids, accept=True))
    await fund.until(lambda: fund.state.cases[default].porting.heard)
    await fund.until(lambda: fund.records.steps.saved(porting_workflow(fund.id, default)).step)
    return [await fund.do(c.PortAccounts(default=default, member="A", accounts=(id_,))) for id_ in ids]


async def test_with_every_worker_down_the_window_ends_on_time_and_an_approval_received_before_that_counts(
    idle_skipping, monkeypatch
):
    # This server never takes a task back from a stopped worker's own queue, so the workers here keep no such queue.
    monkeypatch.setattr("desk.hosting.working.Worker", partial(Worker, max_cached_workflows=0))
    gateway = idle_skipping.gateway
    async with working(gateway.client, gateway.records):
        fund = await idle_skipping.open("2041-06-04T08:00")
        first, second = await proposed(fund, "X", "early", "late")
        await idle_skipping.skip_to("2041-06-05T16:30")
        await fund.until(lambda: len(fund.notices("porting-ending")) == 2)
    # The server skips no time while a task waits for a worker, so the last seconds pass in real time.
    await idle_skipping.skip_to("2041-06-05T16:59:55")
    await unanswered(fund, lambda f: f.approve(first, TWO))
    await idle_skipping.skip_to("2041-06-05T17:00:00.5")
    late = await unanswered(fund, lambda f: f.approve(second, TWO))
    assert not fund.state.cases["X"].porting.over
    async with working(gateway.client, gateway.records):
        assert (await answer_to(fund, late)).status == "refused"
        result = await gateway.client.get_workflow_handle(porting_workflow(fund.id, "X")).result()
    assert result == "The porting window of X is closed. Accounts: 1 ported, 1 to be closed out."
    told = [
        (alert.at, alert.facts["accounts"]) for kind in ("ending", "ended") for alert in fund.notices(f"porting-{kind}")
    ]
    assert told == [
        (parse_time("2041-06-05T13:00"), ["early", "late"]),
        (parse_time("2041-06-05T16:00"), ["early", "late"]),
        (parse_time("2041-06-05T17:00"), ["late"]),
    ]


async def test_the_window_s_own_timer_wakes_the_fund(skipping):
    fund = await skipping.open("2041-06-04T08:00")
    await proposed(fund, "X", "clients")
    await skipping.skip_to("2041-06-05T17:00:01")
    await fund.until(lambda: fund.notices("porting-ended"))
    assert fund.state.proposals == {}


async def test_a_terminated_window_is_resumed_and_its_bundle_verifies(fund, tmp_path):
    (porting,) = await proposed(fund, "D", "clients")
    handle = fund.gateway.client.get_workflow_handle(porting_workflow(fund.id, "D"))
    described = await handle.describe()
    assert await described.static_summary() == "DRILL: Porting the accounts of D"
    assert [described.typed_search_attributes.get(key) for key in (MEMBER, PHASE)] == ["D", "porting"]
    await handle.terminate()
    assert (await fund.approve(porting)).status == "accepted"
    await resume(fund.gateway.client, fund.records, fund.id, ONE)
    await fund.move_clock("2026-03-03T17:00")
    assert (await handle.result()).endswith("Accounts: 1 ported.")
    assert any("porting" in name for name in await audited(fund, tmp_path))
