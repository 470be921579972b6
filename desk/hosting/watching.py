"""What a monitor is told: whether a process can do its work, and what in its funds needs a person."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable

import structlog
from prometheus_client import CollectorRegistry, Gauge, ProcessCollector, generate_latest
from sqlalchemy.exc import SQLAlchemyError
from temporalio.api.workflowservice.v1 import DescribeWorkflowExecutionResponse
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from desk.errors import Unreachable
from desk.hosting.hindrances import TemporalCannotStore, check_temporal
from desk.hosting.keys import WrongKeys, check_can_send
from desk.queries.status import time_of
from records.illnesses import Illness
from records.sealing import SealingKeyLost
from records.store import Records
from rulebook.fund.calls import missed_at
from rulebook.fund.resorts.open_loss import below_size
from workflows.protocol import task_queue

CHECK_SECONDS, SURVEY_SECONDS = 3, 5
WAITING_SECONDS = 10
"""A workflow task that no worker has taken in this time is counted as waiting."""
_AT_ONCE = 16
_FAULTS = (Unreachable, RPCError, SQLAlchemyError, TimeoutError, TemporalCannotStore, SealingKeyLost)
_OF_A_FUND = {
    "overdue_calls": "Fund calls that are unpaid past their deadline, counted once for each member",
    "overdue_margin_calls": "Margin calls that are unpaid past their deadline",
    "waiting_approvals": "Proposals that await a second person",
    "ill_workflows": "Workflows that are not getting their work done. `backstop status` says what to do",
    "failed_instructions": "Instructions that a bug in Backstop has stopped, since the fund was opened",
    "open_defaults": "Defaults that are neither closed nor withdrawn",
    "open_loss": "What the waterfall left uncovered and nothing has met since, in the fund's currency",
    "prefunded_shortfall": "How far the members' prefunded resources are below the fund's size, in its currency",
}
_WHICH_IS_ILL = "A workflow that is not getting its work done, and its trouble"
_OF_TEMPORAL = {
    "running_workflows": "Workflows that are running",
    "failing_workflow_tasks": "Workflows whose current task has failed or timed out, and is being retried",
    "waiting_workflow_tasks": f"Workflows whose current task has waited over {WAITING_SECONDS} seconds for a worker",
    "failing_activities": "Activities that have failed or timed out, and are being retried",
}
_log = structlog.get_logger("health")
Connect = Callable[[], Awaitable[Client]]


async def health(records: Records, connect: Connect) -> dict[str, bool]:
    """Whether each thing that the process needs is in order, as far as the first that is not. The log says why."""

    async def temporal() -> None:
        await check_temporal(await connect())

    def keys() -> None:
        check_can_send(records)
        records.seals.check()

    stored, reached = await asyncio.gather(_fault(asyncio.to_thread(keys)), _fault(temporal()))
    if stored is None:
        can_write = all(each.trouble != "unwritable" for each in records.illnesses.held())
        return {"records": can_write, "keys": True, "temporal": reached is None}
    return {"records": True, "keys": False} if isinstance(stored, WrongKeys | SealingKeyLost) else {"records": False}


async def troubles(records: Records) -> list[str]:
    """Only their kinds, since anyone may ask, and a workflow's id can name a defaulter."""
    return sorted({each.trouble for each in await _illnesses(records)})


async def _illnesses(records: Records, fund: str | None = None) -> list[Illness]:
    try:
        return await asyncio.wait_for(asyncio.to_thread(records.illnesses.current, fund), CHECK_SECONDS)
    except _FAULTS:
        return records.illnesses.held(fund)


async def metrics(records: Records, connect: Connect, fund: str | None = None) -> bytes:
    """In Prometheus's text format, for one fund or all. A figure that cannot be read is left out, never given as 0."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    up = Gauge("backstop_up", "Whether the records, or Temporal, answered this scrape", ["part"], registry=registry)

    async def of_funds() -> None:
        found = await asyncio.to_thread(_of_funds, records, fund)
        for name, text in _OF_A_FUND.items():
            gauge = Gauge(f"backstop_{name}", text, ["fund", "drill"], registry=registry)
            for labels, counts in found.items():
                gauge.labels(*labels).set(counts[name])

    async def of_temporal() -> None:
        counts = await _of_temporal(await connect(), await asyncio.to_thread(lambda: records.id), fund)
        for name, text in _OF_TEMPORAL.items():
            Gauge(f"backstop_{name}", text, registry=registry).set(counts[name])

    faults = await asyncio.gather(_fault(of_funds(), SURVEY_SECONDS), _fault(of_temporal(), SURVEY_SECONDS))
    for part, fault in zip(("records", "temporal"), faults, strict=True):
        up.labels(part).set(fault is None)
    # These are read last, since a store that is in trouble holds the survey up for seconds.
    which = Gauge("backstop_ill_workflow", _WHICH_IS_ILL, ["fund", "workflow", "trouble"], registry=registry)
    for illness in await _illnesses(records, fund):
        which.labels(illness.fund, illness.workflow, illness.trouble).set(1)
    return generate_latest(registry)


async def _fault(check: Awaitable[object], seconds: float = CHECK_SECONDS) -> Exception | None:
    try:
        await asyncio.wait_for(check, seconds)
    except _FAULTS as error:
        _log.warning("check failed", error=str(getattr(error, "orig", error)) or "no answer in time")
        return error
    return None


def _of_funds(records: Records, only: str | None) -> dict[tuple[str, str], dict[str, float]]:
    """Lateness is read from the clock, so that it shows even with every worker down."""
    found = {}
    for fund in filter(None, map(records.fund, [only] if only else records.listed_fund_ids())):
        now = time_of(fund)
        found[fund.id, str(fund.clock.is_drill).lower()] = {
            "overdue_calls": sum(len(call.owed) for call in fund.calls if call.missed or now >= missed_at(call)),
            "overdue_margin_calls": sum(not c.closed and (c.missed or now > c.due) for c in fund.margin_calls),
            "waiting_approvals": len(fund.proposals) + sum(bool(a.proposal) for a in records.auctions(fund.id)),
            "ill_workflows": len(records.illnesses.current(fund.id)),
            "failed_instructions": records.count_failed(fund.id),
            "open_defaults": sum(d.phase not in ("closed", "withdrawn") for d in records.defaults(fund.id)),
            "open_loss": float(sum(fund.open_losses.values())),
            "prefunded_shortfall": float(below_size(fund)),
        }
    return found


async def _of_temporal(client: Client, records_id: str, fund: str | None) -> Counter[str]:
    """Temporal is asked, so that every process reports the same, whichever worker a task failed on."""
    counts, room = Counter[str](), asyncio.Semaphore(_AT_ONCE)

    async def look(workflow: str) -> None:
        try:
            async with room:
                counts.update(_troubles((await client.get_workflow_handle(workflow).describe()).raw_description))
        except RPCError as error:
            if error.status != RPCStatusCode.NOT_FOUND:
                raise

    running = client.list_workflows(f"TaskQueue = '{task_queue(records_id)}' AND ExecutionStatus = 'Running'")
    await asyncio.gather(*map(look, {run.id async for run in running if not fund or run.id.startswith(f"{fund}/")}))
    return counts


def _troubles(described: DescribeWorkflowExecutionResponse) -> dict[str, int]:
    task = described.pending_workflow_task
    untaken = described.HasField("pending_workflow_task") and not task.HasField("started_time")
    return {
        "running_workflows": 1,
        "failing_workflow_tasks": int(task.attempt > 1),
        "waiting_workflow_tasks": int(untaken and time.time() - task.scheduled_time.seconds > WAITING_SECONDS),
        "failing_activities": sum(activity.attempt > 1 for activity in described.pending_activities),
    }
