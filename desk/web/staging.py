"""What an exercise adds to each of its pages: the script's announcements and, in a play, the guide and the seats."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from desk.drills.exercises import play as seats
from desk.drills.exercises.guide import next_step
from desk.drills.exercises.guide_step import Place, Step
from desk.queries.status import status
from desk.web.rendering import link
from desk.web.site import Visit
from records.exercises import Event, Exercise, Exercises
from rulebook.fund.state import Fund
from rulebook.procedure.memos import Alarm


@dataclass(frozen=True)
class Guide:
    """`form` is the address that the step's button opens. `member` is the one whose seat is offered first.

    Until its first default is reported, the fund is `unstarted`, and the desk introduces it.
    """

    step: Step
    form: str | None
    seat: str
    member: str
    members: list[str]
    deadline: Alarm | None
    next_to_fail: str | None
    unstarted: Fund | None


@dataclass(frozen=True)
class Stage:
    """`owed` is what the visiting member has to pay."""

    exercise: Exercise
    announced: list[Event]
    guide: Guide | None
    owed: Decimal


def stage_of(visit: Visit, fund: Fund, now: datetime) -> Stage | None:
    if not fund.clock.is_drill or not (exercise := Exercises(visit.records.engine).of(fund.id)):
        return None
    return Stage(exercise, announced(visit, fund, now), _guide(visit), fund.owed(visit.holder.member or ""))


def announced(visit: Visit, fund: Fund, now: datetime) -> list[Event]:
    events = Exercises(visit.records.engine).events(fund.id) if fund.clock.is_drill else []
    return [event for event in events if event.text and event.at <= now]


def address(fund: str, place: Place) -> str:
    return link(f"/funds/{fund}{place[0]}", **place[1])


def _guide(visit: Visit) -> Guide | None:
    if not (play := visit.site.play) or not (seat := play.seat_of(visit.holder)):
        return None
    scene, standing = play.scene(visit.fund), status(visit.records, visit.fund)
    step, fund = next_step(play, scene, seat), scene.fund
    others = [member for member in (*fund.risk_margins, *fund.active, *fund.members) if member != play.premise.first]
    return Guide(
        step=step,
        form=address(fund.id, step.form) if step.form else None,
        seat=seat,
        member=visit.holder.member or next(iter(others), play.premise.first),
        members=[member for member in fund.members if play.holder(fund.id, seats.MEMBER + member).member],
        deadline=next((alarm for alarm in standing.deadlines if alarm.at > scene.now), None),
        next_to_fail=play.next_to_fail(scene) if scene.defaults else None,
        unstarted=None if scene.defaults else fund,
    )
