"""When Temporal received a run's signals.

A workflow sees only when a worker got round to a signal. After an outage that may be past a deadline which the
signal met, so the workflow asks for the times that the server wrote into its history.
"""

from collections.abc import Iterable
from datetime import UTC, datetime

from temporalio import activity
from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import HistoryEvent

from rulebook.model import Frozen, Instant


class ArrivalsRequest(Frozen):
    """A run's signals are numbered from 0. Both ends are included."""

    first: int
    last: int


def arrivals_in(events: Iterable[HistoryEvent], request: ArrivalsRequest) -> tuple[datetime, ...]:
    signals = [event for event in events if event.event_type == EventType.EVENT_TYPE_WORKFLOW_EXECUTION_SIGNALED]
    return tuple(event.event_time.ToDatetime(UTC) for event in signals[request.first : request.last + 1])


@activity.defn
async def read_arrivals(request: ArrivalsRequest) -> tuple[Instant, ...]:
    info = activity.info()
    handle = activity.client().get_workflow_handle(info.workflow_id or "", run_id=info.workflow_run_id)
    return arrivals_in((await handle.fetch_history()).events, request)
