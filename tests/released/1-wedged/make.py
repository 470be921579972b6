"""How home.tar.xz and home.json were made: `CHECKOUT/.venv/bin/python make.py CHECKOUT FOLDER`.

CHECKOUT is a checkout of the first release, commit 080b4ef, whose code this imports. The home has one fund for each way
in which that release could wedge. The server's limits are set low, so that each fund is small.

The home must behave in ten years as it does today. So every fund is a drill whose clock stands still, and the
namespace keeps closed runs for a century. home.json has the limits, how Temporal described each wedged workflow, and
the ids of the messages that it acknowledged, in order.
"""
# isort: skip_file

import asyncio
import json
import os
import sys
import tarfile
from collections import defaultdict
from datetime import timedelta
from pathlib import Path

if any(name.startswith(("TEMPORAL_", "BACKSTOP_")) for name in os.environ) or len(sys.argv) != 3:
    sys.exit(f"{__doc__}\nUnset all TEMPORAL_ and BACKSTOP_ variables first.")
os.environ["TEMPORAL_CONFIG_FILE"], sys.dont_write_bytecode = os.devnull, True
sys.path[:0] = sys.argv[1], str(Path(__file__).parents[1] / "1-more" / "recipes")

from temporalio.api.workflowservice.v1 import DeleteWorkflowExecutionRequest, UpdateNamespaceRequest  # noqa: E402
from temporalio.client import WorkflowExecutionStatus  # noqa: E402
from temporalio.service import RPCError  # noqa: E402

from common import in_home, scratch, vacuum  # noqa: E402
from running_home import without_owner  # noqa: E402
from desk.drills.format import parse_time  # noqa: E402
from desk.gateway import _address  # noqa: E402
from desk.hosting.archiving import archive  # noqa: E402
from desk.hosting.backups import back_up  # noqa: E402
from desk.hosting.home import Home  # noqa: E402
from desk.hosting.server import SETTINGS  # noqa: E402
from desk.hosting.working import working  # noqa: E402
from rulebook import instructions as i, upkeep as u  # noqa: E402
from rulebook.fund.state import Founder  # noqa: E402
from rulebook.fund.step import Opening  # noqa: E402
from rulebook.messages import Message  # noqa: E402
from tests.support import ONE, PUBLISHED, PUBLISHED_BIDS, TWO, Driver, M, bids  # noqa: E402

LIMITS = {
    "limit.blobSize.error": str(64 * 1024),
    "limit.blobSize.warn": str(64 * 1024),
    "system.transactionSizeLimit": str(128 * 1024),
    "limit.historySize.error": str(1024 * 1024),
    "history.maximumSignalsPerExecution": "60",
}
RUN_EVENTS = 60
START = parse_time("2026-03-02T08:00")
CROWD = (*PUBLISHED, *(Founder(id=f"M{n:02}-{'x' * 56}", required=10 * M, otc_risk_margin=M) for n in range(35)))


class Fund(Driver):
    def __init__(self, gateway, id_):
        super().__init__(gateway, id_)
        self.acknowledged, self.sent = defaultdict(list), 0

    async def begin(self, members=PUBLISHED):
        opening = Opening(id=self.id, by=ONE, members=members, drill_at=START, scripted=True)
        await self.gateway.open_fund(opening, RUN_EVENTS)

    def handle(self, workflow):
        return self.gateway.client.get_workflow_handle(f"{self.id}/{workflow}")

    async def post(self, instructions, keys=None, by=ONE):
        """One signal, with no wait for an answer."""
        messages, workflow = [], _address(self.id, instructions[0])
        for instruction, key in zip(instructions, keys or [None] * len(instructions), strict=True):
            self.sent += 1
            id_ = f"{self.id}-{self.sent}"
            messages.append(Message(id=id_, key=key or id_, by=by, instruction=instruction))
        await self.gateway.client.get_workflow_handle(workflow).signal("instruct", messages)
        self.acknowledged[workflow] += [message.id for message in messages]

    async def trouble(self, workflow):
        described = await self.handle(workflow).describe()
        raw = described.raw_description
        if described.status == WorkflowExecutionStatus.TERMINATED:
            last = (await self.handle(workflow).fetch_history()).events[-1]
            return f"terminated: {last.workflow_execution_terminated_event_attributes.reason}"
        if raw.pending_workflow_task.attempt > 1:
            events = (await self.handle(workflow).fetch_history()).events
            failures = (event.workflow_task_failed_event_attributes.failure.message for event in reversed(events))
            return f"its task keeps failing: {next(filter(None, failures), '')}"
        for pending in raw.pending_activities:
            if pending.attempt > 3:
                return f"{pending.activity_type.name} keeps failing: {pending.last_failure.message}"
        return None

    async def answered_or_wedged(self, workflow):
        while not (trouble := await self.trouble(workflow)):
            if self.records.receipts_for([f"{self.id}-{self.sent}"]):
                return None
            await asyncio.sleep(0.1)
        return trouble

    async def wedged(self, workflow):
        async with asyncio.timeout(90):
            while not (trouble := await self.trouble(workflow)):
                await asyncio.sleep(0.3)
        return {workflow: trouble}

    async def decide(self, portfolios):
        await self.book(i.ReportDefault(member="D", margin=40 * M))
        await self.phase("D", "consultation")
        lots = tuple(i.Portfolio(id=f"P{n + 1}", nav=-35 * M) for n in range(portfolios))
        await self.post([i.DecideAuction(default="D", portfolios=lots, minutes=60, cut_short="no time")])


def payment(dollars=1):
    return i.RecordPayment(member="A", amount=dollars)


def bid(member, *pairs, portfolio="P1"):
    return i.SubmitBids(default="D", portfolio=portfolio, round=1, member=member, bids=bids(*pairs))


def long_keys(fund, count):
    return [f"{fund.sent + n:06}".ljust(200, "k") for n in range(count)]


async def owing(fund, members=PUBLISHED):
    """A owes money, so that it can pay."""
    await fund.begin(members)
    await fund.default("D", 100 * M)


async def keys(fund):
    await owing(fund)
    while not await fund.post([payment()] * 20, long_keys(fund, 20)) and not await fund.answered_or_wedged("fund"):
        pass
    await fund.post([payment()] * 2, ["000000".ljust(200, "k"), None])
    return await fund.wedged("fund")


async def flood(fund):
    auction = "default/D/auction/P1"
    await fund.begin()
    await fund.open_auction()
    await fund.post([bid("B", *PUBLISHED_BIDS["B"])])
    while not await fund.answered_or_wedged(auction):
        await fund.post([bid("A", ("100", -200 + n)) for n in range(20)], long_keys(fund, 20))
    await fund.post([bid(member, *PUBLISHED_BIDS[member]) for member in "ACE"])
    return await fund.wedged(auction)


async def calls(fund):
    """A run does not continue as new while over 250 messages wait."""
    await owing(fund, CROWD)
    await fund.post([u.IssueMarginCall(member=member.id, amount=M) for member in CROWD[5:25]] + [payment()] * 260)
    return await fund.wedged("fund")


async def backlog(fund):
    """It is called with no worker up. Each payment is sent seven times over, and the clock moves between them."""
    for first in range(0, 60, 10):
        instructions, keys = [], []
        for n in range(first, first + 10):
            instructions += [*[payment()] * 7, i.MoveClock(to=START + timedelta(seconds=n + 1))]
            keys += [*[f"wire-{n}"] * 7, None]
        await fund.post(instructions, keys)


async def large_task(fund):
    await fund.begin(CROWD)
    await fund.decide(24)
    return await fund.wedged("default/D")


async def large_result(fund):
    portfolios = [f"P{n + 1}" for n in range(8)]
    await fund.begin(CROWD)
    await fund.decide(len(portfolios))
    for portfolio in portfolios:
        await fund.auction_phase("D", "bidding", portfolio)
        await fund.post([bid(m.id, ("60", -40 - n), portfolio=portfolio) for n, m in enumerate(CROWD) if m.id != "D"])
        assert not await fund.answered_or_wedged(f"default/D/auction/{portfolio}")
    await fund.move_clock("2026-03-02T09:00")
    for portfolio in portfolios:
        await fund.auction_phase("D", "decision", portfolio)
        await fund.book(i.ProposeOutcome(default="D", portfolio=portfolio, round=1))
    await fund.phase("D", "loss")
    charge = await fund.do(i.RecordLoss(default="D", amount=500 * M))
    await fund.post([i.Approve(proposal=charge.proposal, figures=charge.figures), payment()], by=TWO)
    return await fund.wedged("fund")


async def bulletins(fund):
    """The default and its auction are left running, and Temporal refuses them every further signal."""
    await fund.begin()
    await fund.open_auction()
    await fund.post([bid(member, *pairs) for member, pairs in PUBLISHED_BIDS.items()])
    for second in range(1, 66):
        await fund.do(i.MoveClock(to=START + timedelta(seconds=second)))
    await fund.move_clock("2026-03-02T09:00")
    try:
        await fund.handle("default/D").signal("instruct", [])
    except RPCError as error:
        return {"default/D": error.message}
    raise AssertionError("the default still takes signals")


async def in_auction(fund):
    await fund.begin()
    await fund.open_auction()
    await fund.post([bid(member, *PUBLISHED_BIDS[member]) for member in "AB"])
    await fund.answered_or_wedged("default/D/auction/P1")


async def terminate(fund):
    """It is called with no worker up, so each workflow has mail that it has not answered."""
    await fund.post([bid(member, *PUBLISHED_BIDS[member]) for member in "CE"])
    await fund.post([i.Advise(default="D", member="A", text="Too late.")])
    await fund.post([i.MoveClock(to=START + timedelta(hours=1))])
    found = {}
    for workflow in ("fund", "default/D", "default/D/auction/P1"):
        await fund.handle(workflow).terminate(reason="the button was pressed")
        found |= await fund.wedged(workflow)
    return found


async def expire(fund):
    """As retention does, a day after a run has closed. Only the archive has it then."""
    client = fund.gateway.client
    for run, _ in list(fund.records.archive.histories(fund.id)):
        execution = {"workflow_id": run.workflow, "run_id": run.run}
        request = DeleteWorkflowExecutionRequest(namespace=client.namespace, workflow_execution=execution)
        await client.workflow_service.delete_workflow_execution(request)


async def wedge(gateway):
    client, century = gateway.client, {"workflow_execution_retention_ttl": timedelta(days=36500)}
    await client.workflow_service.update_namespace(UpdateNamespaceRequest(namespace=client.namespace, config=century))
    await asyncio.sleep(3)  # the server caches its namespaces
    ways = {way.__name__.replace("_", "-"): way for way in (keys, flood, calls, large_task, large_result, bulletins)}
    funds = {id_: Fund(gateway, id_) for id_ in (*ways, "backlog", "terminated", "expired")}
    troubles = {}

    async def note(id_, way):
        troubles[id_] = await way(funds[id_])
        print(id_, troubles[id_], flush=True)

    async with working(client, gateway.records):
        first = owing(funds["backlog"], CROWD), in_auction(funds["terminated"]), in_auction(funds["expired"])
        await asyncio.gather(*first, *(note(id_, way) for id_, way in ways.items()))
    await backlog(funds["backlog"])
    await note("terminated", terminate)
    await note("expired", terminate)
    async with working(client, gateway.records):
        await note("backlog", lambda fund: fund.wedged("fund"))
    await archive(client, gateway.records)
    await expire(funds["expired"])
    await asyncio.sleep(5)
    return {id_: {"wedged": troubles[id_], "acknowledged": fund.acknowledged} for id_, fund in funds.items()}


if __name__ == "__main__":
    SETTINGS.update(LIMITS | {"history.transferProcessorEnsureCloseBeforeDelete": "false"})
    folder = Path(sys.argv[2])
    with scratch() as place:
        home = Home(place / "home")
        funds = in_home(home.path, wedge)
        vacuum(home.records_file)
        vacuum(home.temporal_file)
        back_up(home, place / "backup")
        with tarfile.open(folder / "home.tar.xz", "x:xz", preset=9) as tar:
            for name in ("backup.json", "records.db", "temporal.db"):
                tar.add(place / "backup" / name, name, filter=without_owner)
    (folder / "home.json").write_text(json.dumps({"limits": LIMITS, "funds": funds}) + "\n")
