"""Keeping a run within Temporal's limits while no worker is up to continue it as new.

Temporal takes 10,000 signals in a run, and terminates one at 51,200 events or 50 MiB. Senders stop short of all three.
They go by the run's own history, so it does not matter how many of them there are, or who else has signalled.
"""

import time
from dataclasses import dataclass

from temporalio.client import Client

from desk.errors import Unreachable

_FRESH_SECONDS = 1.0
_SHARE = 100
"""A sender looks again once it has used this small a part of the room that it saw, since others are filling it too."""
_EVENT_BYTES = 512
"""What Temporal and encryption add to a signal, at most."""


class BacklogFull(Unreachable):
    """Nothing was sent. Its words give away no address and no workflow, so a member may be shown them."""

    def __init__(self) -> None:
        super().__init__(
            "Too many instructions are waiting for a worker, so this one was not recorded. Those that are waiting are "
            "safe. An operator must start a worker, or see `backstop status` if one is up. Then send this again."
        )


@dataclass(frozen=True)
class Room:
    """How long a run's history may grow. What is left above it is for the step that a returning worker takes."""

    events: int = 9000
    size: int = 32 * 2**20


@dataclass
class _Allowance:
    until: float
    signals: int
    size: int


class Backlogs:
    def __init__(self, client: Client, room: Room) -> None:
        self._client, self._room = client, room
        self._allowances: dict[str, _Allowance] = {}

    async def make_way(self, workflow: str, size: int) -> None:
        """Raise unless the workflow's run has room for one more signal of that many bytes."""
        size, now = size + _EVENT_BYTES, time.monotonic()
        left = self._allowances.get(workflow)
        if left is None or left.until < now or left.signals < 1 or left.size < size:
            self._allowances = {id_: each for id_, each in self._allowances.items() if each.until >= now}
            described = await self._client.get_workflow_handle(workflow).describe()
            if described.close_time:
                return  # the signal will say so, or reach the run that has followed
            events = self._room.events - described.history_length
            room = self._room.size - described.raw_info.history_size_bytes
            if events < 1 or room < size:
                raise BacklogFull
            left = self._allowances[workflow] = _Allowance(now + _FRESH_SECONDS, events // _SHARE, room // _SHARE)
        left.signals -= 1
        left.size -= size
