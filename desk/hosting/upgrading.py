"""What a worker and the watchdog do for funds that the first release began."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from activities.protocol import WAKE_UP
from activities.stepping import Predecessor
from records.store import Records
from workflows.first_release import takeover
from workflows.first_release.arrivals import read_arrivals
from workflows.first_release.calculations import CALCULATIONS
from workflows.first_release.recording import Recording
from workflows.first_release.upgrade import Upgrade

_RPC = timedelta(seconds=5)


def activities(records: Records) -> list[Callable[..., Any]]:
    """A run of that release may be waiting for one of these."""
    recording = Recording(records)
    return [*CALCULATIONS, recording.record, recording.read_entries, read_arrivals]


def predecessor(records: Records) -> Predecessor:
    return Upgrade(records)


def list_workflows(records: Records) -> None:
    """That release kept no list of its workflows, so one is made from what they wrote."""
    for id_ in set(records.fund_ids()) - records.steps.funds():
        if fund := records.fund(id_):
            records.steps.expect(id_, takeover.running(fund, records))


async def is_deaf(client: Client, workflow: str) -> bool:
    """A run of that release hands over once it is woken. One that has had all the signals it may have never is."""
    try:
        await client.get_workflow_handle(workflow).signal(WAKE_UP, "Fund", rpc_timeout=_RPC)
    except RPCError as error:
        return error.status == RPCStatusCode.INVALID_ARGUMENT
    return False
