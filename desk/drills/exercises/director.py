"""Making the simulated people's moves as their times come, through the gateway that real people use."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import datetime, timedelta
from typing import TypeVar
from weakref import WeakValueDictionary

from desk.client.gateway import Gateway
from desk.drills.exercises.invitations import revoke_lapsed
from desk.drills.exercises.people import CLOCK, Move, moves
from desk.drills.exercises.scene import Scene
from desk.queries.status import status
from records.exercises import Exercise, Exercises
from rulebook.instructions import MoveClock, ReportDefault, Retire
from rulebook.messages import Instruction, Receipt
from rulebook.signers import Signature

T = TypeVar("T")
_HEADROOM = timedelta(seconds=30)
"""A running clock that was stopped this near to its goal could run past it, and the last move would be refused."""
_turns = WeakValueDictionary[str, asyncio.Lock]()


async def send(
    gateway: Gateway, fund: str, instruction: Instruction, by: str, key: str | None, signature: Signature | None = None
) -> Receipt:
    """As the gateway sends it, with two exceptions.

    An exercise's clock does not jump over its simulated people, and the end of a test signs its guests out.
    """
    store = Exercises(gateway.records.engine)
    if isinstance(instruction, Retire):
        receipt = await gateway.send(fund, instruction, by, key, signature)
        await asyncio.to_thread(revoke_lapsed, gateway.records)
        return receipt
    if signature:
        return await gateway.send(fund, instruction, by, key, signature)
    if not isinstance(instruction, MoveClock) or not (exercise := await asyncio.to_thread(store.of, fund)):
        return await gateway.send(fund, instruction, by, key)
    director = Director(gateway, exercise)
    return await director.move_clock(instruction.to, lambda move: gateway.send(fund, move, by, key))


class Director:
    def __init__(self, gateway: Gateway, exercise: Exercise) -> None:
        self._gateway, self._records, self._exercise = gateway, gateway.records, exercise
        # Keys already keep an act from being done twice. Taking turns keeps repeats out of the receipts as well.
        self._turn = _turns.setdefault(f"{self._records.id}/{exercise.fund}", asyncio.Lock())

    async def settle(self) -> Scene:
        """Make every move that is due, and those that follow from them. Returns the scene that is left."""
        async with self._turn:
            return await self._settle()

    async def move_clock(self, to: datetime, send: Callable[[MoveClock], Awaitable[T]]) -> T:
        """Go forward, stopping wherever someone acts on the way. `send` makes the last move, in its sender's name.

        It ends early at a scripted default, which the players must have the time to answer.
        """
        async with self._turn:
            scene = await self._settle()
            while True:
                ahead = moves(scene)
                surprises = (move.at for move in ahead if isinstance(move.order.instruction, ReportDefault))
                to = min([to, *surprises])
                if (stop := await asyncio.to_thread(self._next_stop, scene, ahead, to)) is None:
                    break
                moved = await self._gateway.send(self._exercise.fund, MoveClock(to=stop), CLOCK)
                scene = await self._settle()
                if not moved.taken and scene.now < stop:
                    break
            answer = await send(MoveClock(to=to))
            await self._settle()
            return answer

    def _next_stop(self, scene: Scene, ahead: list[Move], to: datetime) -> datetime | None:
        """A deadline is a stop too, because it can give people something to do, as a period's end does."""
        deadlines = (alarm.at for alarm in status(self._records, self._exercise.fund).deadlines)
        before = to if scene.fund.clock.stands_still else to - _HEADROOM
        return min((at for at in (*deadlines, *(move.at for move in ahead)) if scene.now < at < before), default=None)

    async def _settle(self) -> Scene:
        fund, sent = self._exercise.fund, set[str]()
        while True:
            await self._gateway.until(self._is_quiet, f"drill {fund} to catch up")
            scene = await asyncio.to_thread(Scene.read, self._records, self._exercise)
            due = [move.order for move in moves(scene) if move.at <= scene.now and move.order.key not in sent]
            if not due:
                return scene
            sent.update(order.key for order in due)
            await asyncio.gather(*(self._gateway.send(fund, o.instruction, o.by, o.key) for o in due))

    def _is_quiet(self) -> bool:
        """A receipt is written before the other workflows have heard what follows from it."""
        steps = self._records.steps
        behind = steps.with_work()
        return not any(each.id in behind for each in steps.expected(self._exercise.fund) if not each.closed)
