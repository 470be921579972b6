"""The kinds of fault in `make chaos`. Each is followed by the manual's cure, if it needs one, and by nothing else."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from temporalio.exceptions import ApplicationError
from temporalio.service import RPCError

from benchmarks.databases import Postgres
from benchmarks.disturbing.client import FUND, PATIENCE
from benchmarks.disturbing.holding import eventually, freeze_in_a_step, holding
from desk.drills.engine import Order
from desk.errors import Unreachable
from desk.hosting.resuming import resume
from rulebook.instructions import Reject
from tests.desk.hosting.faults import edit_document, edit_state, fail_task, take_task
from tests.stops import pause_activity
from workflows.protocol import fund_workflow

OPERATOR, OWN = "chaos-operator", fund_workflow(FUND)


class Strike:
    """What one fault works with. `sent` gathers the answers that the scenario's step has still to wait for."""

    def __init__(self, people, draw, orders, sent):
        self.people, self.cluster, self.draw, self._orders, self._sent = people, people.cluster, draw, orders, sent
        self.client, self.records = people.gateway.client, people.gateway.records

    def send(self):
        """Send the instructions that this fault strikes. Every fault does so once."""
        self.answers = self.people.begin(self._orders) if self._orders else self.send_extra()
        self._sent.append(self.answers)

    def send_extra(self):
        """An instruction that changes nothing, and is owed a receipt like any other."""
        refused = Reject(proposal="none", reason="There is no such proposal.")
        self._sent.append(answer := self.people.begin([Order(refused, OPERATOR, f"extra-{secrets.token_hex(8)}")]))
        return answer

    async def in_flight(self):
        self.send()
        await asyncio.sleep(self.draw.uniform(0, 0.15))

    async def all_answered(self):
        await asyncio.gather(*self._sent)

    async def resume(self):
        """It may find nothing to cure, and say only that work still waits for a worker that was killed earlier."""
        try:
            await resume(self.client, self.records, FUND, OPERATOR)
        except Unreachable as error:
            if "no worker is doing it" not in str(error):
                raise

    async def go_on_and_resume(self):
        """The services work on for up to two seconds. Then one `resume` must be enough for all to be answered."""
        self.send()
        await asyncio.sleep(self.draw.uniform(0, 2))
        await self.resume()
        await self.all_answered()


class Fault(NamedTuple):
    strike: Callable
    share: int
    needs_postgres: bool


FAULTS: dict[str, Fault] = {}


def fault(share, *, needs_postgres=False):
    """The shares add up to 50. The faults that take longest, or most work, have the smallest."""

    def add(strike):
        FAULTS[strike.__name__.replace("_", "-")] = Fault(strike, share, needs_postgres)
        return strike

    return add


@fault(3)
async def killed_worker(strike):
    await strike.in_flight()
    await strike.cluster.crash(strike.draw.choice(strike.cluster.workers), strike.draw.random() / 2)


@fault(2)
async def killed_web(strike):
    await strike.in_flight()
    await strike.cluster.crash(strike.draw.choice(list(strike.cluster.webs)), strike.draw.random() / 2)


@fault(3)
async def killed_temporal(strike):
    await strike.in_flight()
    await strike.cluster.crash("temporal", strike.draw.random() / 2)


@fault(8)
async def database_down(strike):
    await strike.in_flight()
    await strike.cluster.database.interrupt(strike.draw.random())


@fault(15, needs_postgres=True)
async def cut_connections(strike):
    """A worker may then not know whether its step was committed."""
    await strike.in_flight()
    await asyncio.to_thread(strike.cluster.database.cut_connections)


@fault(12)
async def terminated_workflow(strike):
    """A workflow may finish just before it is struck, and then another is drawn."""
    await strike.in_flight()
    async with asyncio.timeout(PATIENCE):
        while True:
            workflow = strike.draw.choice(strike.records.steps.expected(FUND))
            with suppress(RPCError):
                await strike.client.get_workflow_handle(workflow.id).terminate(reason="A fault of the chaos run.")
                break
            await asyncio.sleep(0.05)
    await asyncio.sleep(strike.draw.random() / 2)
    await strike.resume()


@fault(1, needs_postgres=True)
async def frozen_worker(strike):
    """It holds a workflow's row until its transaction is ended for it. Then it wakes, and tries to finish the step."""
    await strike.all_answered()
    _, worker, is_open = await freeze_in_a_step(strike.cluster, "receipts", strike.send)
    await eventually(lambda: not is_open())
    strike.cluster.thaw(worker)


@fault(1, needs_postgres=True)
async def failing_task(strike):
    """A new worker reads a history whose last events are not durable, and the next signal takes the id of one."""
    cluster, client, (first, *others) = strike.cluster, strike.client, strike.cluster.workers
    await strike.all_answered()
    async with holding(cluster, "receipts") as caught:
        strike.send_extra()
        await caught()
        for worker in cluster.workers:
            cluster.kill(worker)
    for activity in (await client.get_workflow_handle(OWN).describe()).raw_description.pending_activities:
        handle = client.get_async_activity_handle(workflow_id=OWN, run_id=None, activity_id=activity.activity_id)
        await handle.fail(ApplicationError("Its worker was killed."))  # or the retry would wait ten seconds
    strike.send_extra()
    while True:
        task = await take_task(client, strike.records, PATIENCE)
        if task.workflow_execution.workflow_id == OWN and task.attempt > 1:
            break
        await fail_task(client, task)
    async with holding(cluster, "receipts") as caught:
        await cluster.start(first)
        await caught()
        strike.send_extra()
        strike.send()
        await asyncio.sleep(0.3)
        with suppress(RPCError):  # on a slow machine it has timed out
            await fail_task(client, task)
    await strike.all_answered()
    for worker in others:
        await cluster.start(worker)


@fault(1, needs_postgres=True)
async def paused_activity(strike):
    """An attempt that is running would finish in spite of the pause, so its session is ended."""
    await strike.all_answered()
    async with holding(strike.cluster, "receipts") as caught:
        strike.send_extra()
        _, session = await caught()
        if not await pause_activity(strike.client, OWN):
            raise RuntimeError("The fund had no activity to pause.")
        strike.cluster.database.primary.execute(f"SELECT pg_terminate_backend({session})")
    await strike.go_on_and_resume()


@fault(1)
async def older_temporal(strike):
    """Whatever was acknowledged is answered first, since nothing could bring back what only the lost Temporal held."""
    strike.send_extra()
    await strike.all_answered()
    await strike.cluster.restore_temporal()
    await strike.go_on_and_resume()
    await back_up(strike.people)


@fault(1, needs_postgres=True)
async def older_records(strike):
    strike.send_extra()
    await strike.all_answered()
    await asyncio.to_thread(strike.cluster.database.restore)
    strike.people.tokens.clear()  # they are in no history, so they are issued again
    await strike.go_on_and_resume()
    await back_up(strike.people)


@fault(1)
async def edited_state(strike):
    await _edit_a_balance(strike, partial(edit_state, strike.records, OWN))


@fault(1)
async def edited_document(strike):
    await _edit_a_balance(strike, partial(edit_document, strike.records, FUND, "fund", FUND))


async def _edit_a_balance(strike, edit):
    def edited():
        account, balance = strike.draw.choice(list(strike.records.fund(FUND).accounts.items()))
        return edit(f'"{account}":"{balance}"', f'"{account}":"{balance + 1_000_000}"')

    await strike.all_answered()
    await eventually(edited)
    await strike.go_on_and_resume()


async def back_up(people):
    """Of both stores, at the start and after each restore. A later restore goes back to here."""
    await asyncio.to_thread(people.cluster.back_up_temporal)
    if isinstance(database := people.cluster.database, Postgres):
        await asyncio.to_thread(database.back_up)
