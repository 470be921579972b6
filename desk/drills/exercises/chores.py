"""What a worker does for the yearly tests, whose clocks run: the simulated people's moves, and the mail."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime

import structlog
from temporalio.client import Client

from desk.client.gateway import Gateway
from desk.drills.exercises.director import Director
from desk.drills.exercises.invitations import mail_notices, revoke_lapsed
from desk.drills.exercises.people import moves
from records.exercises import Exercise, Exercises
from records.marks import batches_written
from records.store import Records
from rulebook.clock import Clock

LOOK_SECONDS, MAIL_SECONDS = 2.0, 20.0
_log = structlog.get_logger("exercises")


async def keep_exercising(client: Client, records: Records) -> None:
    """The mail has a loop of its own, so that a slow mail server cannot make a simulated bidder late."""
    await asyncio.gather(
        _every(LOOK_SECONDS, _Cast(Gateway(client, records)).act),
        _every(MAIL_SECONDS, lambda: asyncio.to_thread(_post, records)),
    )


async def _every(seconds: float, chore: Callable[[], Awaitable[None]]) -> None:
    while True:
        await asyncio.sleep(seconds)
        try:
            await chore()
        except Exception as error:  # Temporal, the database or the mail server is away, and the next look tries again
            _log.warning("a drill's chore is postponed", error=str(error))


def _running(records: Records) -> list[Exercise]:
    return [each for each in Exercises(records.engine).among(records.listed_fund_ids()) if each.kind == "test"]


def _post(records: Records) -> None:
    revoke_lapsed(records)
    for exercise in _running(records):
        mail_notices(records, exercise)


class _Cast:
    """It reads a drill whole only when that has changed, or when someone's time has come."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._records = gateway, gateway.records
        self._last: dict[str, tuple[object, Clock, datetime | None]] = {}

    async def act(self) -> None:
        running = await asyncio.to_thread(_running, self._records)
        if ended := self._last.keys() - {each.fund for each in running}:
            # The sender of the end signs the guests out, but it may have stopped waiting for the answer.
            await asyncio.to_thread(revoke_lapsed, self._records)
            self._last = {fund: last for fund, last in self._last.items() if fund not in ended}
        # One drill's trouble must not hold up another's people.
        for outcome in await asyncio.gather(*map(self._act_in, running), return_exceptions=True):
            if isinstance(outcome, Exception):
                raise outcome

    async def _act_in(self, exercise: Exercise) -> None:
        mark = await asyncio.to_thread(self._mark, exercise.fund)
        seen, clock, wake = self._last.get(exercise.fund, (None, Clock(), None))
        if mark != seen or (wake and clock.read(datetime.now(UTC)) >= wake):
            scene = await Director(self._gateway, exercise).settle()
            self._last[exercise.fund] = mark, scene.fund.clock, next((move.at for move in moves(scene)), None)

    def _mark(self, fund: str) -> object:
        return batches_written(self._records.engine, fund), Exercises(self._records.engine).events(fund)
