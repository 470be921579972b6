"""One person's drills, from `backstop play`. It opens only those that it made, or goes on with."""

import asyncio
import re
import secrets
from datetime import datetime

from desk.client.gateway import Gateway
from desk.drills.exercises import made_up
from desk.drills.exercises.briefs import Brief, Premise
from desk.drills.exercises.director import Director
from desk.drills.exercises.people import CLOCK
from desk.drills.exercises.scene import Scene
from desk.errors import InputError
from records.access import Holder
from records.exercises import Event, Exercise, Exercises
from records.store import Records
from rulebook.fund.step import Opening
from rulebook.instructions import MoveClock, Retire

OPERATOR, APPROVER, AUDITOR, MEMBER = "operator", "approver", "auditor", "member:"
"""The seats. A member's is `MEMBER` and its id."""
_FEWEST_SURVIVORS = 2
_ID = re.compile(r"play-[0-9a-f]{6}")


class Play:
    def __init__(self, records: Records, premise: Premise, seed: int) -> None:
        self.records, self.premise, self.seed = records, premise, seed
        self.made: dict[str, Exercise] = {}
        self._members = {member.id: member for member in premise.members}
        self._starting = asyncio.Lock()

    @property
    def current(self) -> str:
        return next(reversed(self.made))

    def resume(self) -> bool:
        """Go on with the drill that an earlier run left, of the same premise and seed. Returns whether there is one."""
        wanted = "play", self.premise.hash, self.seed
        for each in Exercises(self.records.engine).among(self.records.listed_fund_ids()):
            if (each.kind, each.premise, each.seed) == wanted and not Scene.read(self.records, each).fund.retired_at:
                self.made[each.fund] = each
                return True
        return False

    def has_left(self, fund: str) -> bool:
        """Whether this is the id of an earlier run's drill, which may be in no records any more."""
        return fund not in self.made and _ID.fullmatch(fund) is not None

    async def start(self, gateway: Gateway, after: str | None = None) -> str:
        """Asking twice for a drill `after` the same one, as a double click does, opens one."""
        async with self._starting:
            return await self._start(gateway) if after in (None, *list(self.made)[-1:]) else self.current

    async def _start(self, gateway: Gateway) -> str:
        """Open a fresh drill, and retire the last. Its clock stands still, so the player's pace changes nothing."""
        premise, store, id_ = self.premise, Exercises(self.records.engine), f"play-{secrets.token_hex(3)}"
        leader, last = self.holder(id_, OPERATOR).name, list(self.made)[-1:]
        opening = Opening(
            id=id_,
            title=premise.title,
            by=leader,
            members=premise.members,
            rules=premise.rules,
            drill_at=premise.start,
            scripted=True,
        )
        # The positions that an instruction names by their hash must be in the records before it.
        briefs = filter(None, map(self.brief, {premise.first, *premise.briefs}))
        await asyncio.to_thread(self.records.put_files, {data for brief in briefs for data in brief.files})
        await gateway.open_fund(opening)
        exercise = Exercise(
            fund=id_,
            kind="play",
            seed=self.seed,
            leader=leader,
            simulated_approver=True,
            given_bids=premise.given_bids,
            premise=premise.hash,
            volunteers=premise.volunteers,
        )
        await asyncio.to_thread(store.add, exercise)
        await asyncio.to_thread(store.script, id_, premise.events)
        self.made[id_] = exercise
        for fund in last:
            if (state := await asyncio.to_thread(self.records.fund, fund)) and not state.retired_at:
                await gateway.send(fund, Retire(abandon=True), leader)
        return id_

    def holder(self, fund: str, seat: str) -> Holder:
        """Who the player is in that seat. A seat that this house lacks is the operator's."""
        if seat.startswith(MEMBER) and (member := seat.removeprefix(MEMBER)) in self._members:
            return Holder(name=f"Player ({member[:50]})", role="member", member=member, fund=fund)
        seat = seat if seat in (APPROVER, AUDITOR) else OPERATOR
        return Holder(name=f"Player ({seat})", role="auditor" if seat == AUDITOR else "operator", fund=fund)

    def seat_of(self, holder: Holder) -> str | None:
        """None for someone who came in with a token."""
        seats = (f"{MEMBER}{holder.member}",) if holder.member else (OPERATOR, APPROVER, AUDITOR)
        return next((s for s in seats if holder.fund in self.made and self.holder(holder.fund, s) == holder), None)

    def brief(self, member: str) -> Brief | None:
        """None for a member that the player has admitted."""
        if member in self.premise.briefs:
            return self.premise.briefs[member]
        others = [other for other in self.premise.members if other.id not in (member, self.premise.first)]
        return made_up.brief(self.seed, self._members[member], others) if member in self._members else None

    def next_to_fail(self, scene: Scene) -> str | None:
        """The member nearest in size to the first defaulter, of those that the script does not name."""
        fund = scene.fund
        named = {self.premise.first, *fund.cases, *(getattr(e.instruction, "member", None) for e in scene.events)}
        left = [self._members[member] for member in fund.active if member not in named and member in self._members]
        size = self._members[self.premise.first].required
        return min(left, key=lambda m: abs(m.required - size)).id if len(left) > _FEWEST_SURVIVORS else None

    async def add_default(self, gateway: Gateway, fund: str, member: str) -> None:
        """Asking twice for one member, as a double click does, adds one."""
        director = self.director(gateway, fund)
        scene = await director.settle()
        if member in scene.fund.cases:
            return
        if member != self.next_to_fail(scene) or not (brief := self.brief(member)):
            raise InputError("The drill has moved on since that page was drawn. Go back to the desk, and try again.")
        await asyncio.to_thread(self.records.put_files, brief.files)
        await asyncio.to_thread(
            Exercises(self.records.engine).script, fund, [Event(at=scene.now, instruction=brief.report)]
        )
        await director.settle()

    async def wait_until(self, gateway: Gateway, fund: str, to: datetime) -> None:
        async def move(instruction: MoveClock) -> None:
            await gateway.send(fund, instruction, CLOCK)

        await self.director(gateway, fund).move_clock(to, move)

    def director(self, gateway: Gateway, fund: str) -> Director:
        return Director(gateway, self.made[fund])

    def scene(self, fund: str) -> Scene:
        return Scene.read(self.records, self.made[fund])
