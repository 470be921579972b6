"""Opening the yearly test as a copy of a fund, and reading its leader's script."""

import asyncio
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from desk.client.gateway import Gateway
from desk.drills.exercises.people import key_of
from desk.drills.exercises.scene import Scene
from desk.drills.format import parse_time
from desk.errors import InputError
from desk.files import Column, ReadOptions, Source, read_table, validated
from desk.queries.status import current_fund
from records.exercises import Event, Exercise, Exercises
from records.store import Records
from rulebook.fund.state import Founder, Fund
from rulebook.fund.step import Opening
from rulebook.instructions import ReportDefault
from rulebook.money import ZERO
from rulebook.words import dollars, spoken

TARGETS = {"suspension": 30, "consultation": 150, "auction": 180, "loss": 60, "charge": 30}
"""Minutes for each phase that the house controls. No rule gives them, so a house should set its own."""
MOST_EVENTS = 200
EVENT_KINDS = ("default", "missed-payment", "announcement")
Outcome = Literal["ahead", "happened", "refused", "never happened"]
_NAME_A_MEMBER = "name a member of the drill that is in good standing"
EVENT_COLUMNS = (
    Column("at", "text", aliases=("time", "when")),
    Column("event", "text"),
    Column("member", "id", required=False),
    Column("margin", "money", required=False),
    Column("text", "text", required=False, aliases=("reason",)),
)


def copy_of(fund: Fund, id_: str, by: str, at: datetime) -> Opening:
    """Its members in good standing, its rules and what is left of its own funds. Its defaults and calls stay behind."""
    members, house = fund.active, fund.house.but(own_funds=fund.own_funds_left)
    fields = {
        "id": id_,
        "title": f"Yearly test, on a copy of {fund.id}",
        "by": by,
        "members": [
            {"id": member} | {name: value for name, value in own if name in Founder.model_fields}
            for member, own in members.items()
        ],
        "rules": fund.rules.but(house=house),
        "drill_at": at,
        "balances": {m: max(ZERO, fund.balance(m)) for m, own in members.items() if fund.balance(m) != own.required},
        "adjustments": {member: own.adjustment for member, own in members.items() if own.adjustment},
    }
    return validated(Opening, fields, "The drill")


async def open_test(
    gateway: Gateway,
    source: str,
    leader: str,
    *,
    id_: str | None = None,
    at: str | None = None,
    seed: int = 1,
    targets: Mapping[str, str] = {},
    simulated_approver: bool = False,
) -> Exercise:
    """The source is only read. The drill's clock starts `at` a time, or else now, and runs."""
    records, store = gateway.records, Exercises(gateway.records.engine)
    start = _time(at, "The start") if at else datetime.now(UTC).replace(microsecond=0)

    def prepare() -> Opening:
        if store.of(source):
            raise InputError(f"{source} is an exercise itself. Copy the live fund.")
        if id_ in records.fund_ids():
            raise InputError(f"There is a fund {id_} already. Choose another id for the drill.")
        fund = current_fund(records, source)
        rules = fund.rules.but(house=fund.house.but(wording=records.wordings.of(source)))
        return copy_of(fund.but(rules=rules), id_ or free_id(records, start), leader, start)

    minutes, opening = TARGETS | _targets(targets), await asyncio.to_thread(prepare)
    exercise = Exercise(
        fund=opening.id,
        kind="test",
        seed=seed,
        leader=leader,
        copy_of=source,
        simulated_approver=simulated_approver,
        targets=minutes,
    )
    # Open it first. If the id turns out to be another fund's, that fund must not be left with simulated people.
    await gateway.open_fund(opening)
    await asyncio.to_thread(store.add, exercise)
    return exercise


def free_id(records: Records, start: datetime) -> str:
    taken = records.fund_ids()
    names = (f"test-{start.year}{f'-{n}' if n > 1 else ''}" for n in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def _targets(typed: Mapping[str, str]) -> dict[str, int]:
    for phase, minutes in typed.items():
        if phase not in TARGETS:
            raise InputError(f"There is no phase {phase!r} to set a target for. Choose from: {', '.join(TARGETS)}.")
        if not re.fullmatch(r"[1-9][0-9]{0,4}", minutes):
            raise InputError(f"The target for the {phase} must be a whole number of minutes, from 1 to 99999.")
    return {phase: int(minutes) for phase, minutes in typed.items()}


def find_test(records: Records, fund: str) -> Exercise:
    """The test with this id, or else the one running test that is a copy of this fund."""
    store = Exercises(records.engine)
    if (own := store.of(fund)) and own.kind == "test":
        return own
    copies = [each for each in store.among(records.listed_fund_ids()) if each.copy_of == fund]
    if not copies:
        how = "Open one with `backstop exercise open`, or name one that has ended with --fund."
        raise InputError(f"Fund {fund} has no yearly test running. {how}")
    if len(copies) > 1:
        raise InputError(f"Choose a test with --fund: {', '.join(sorted(each.fund for each in copies))}.")
    return copies[0]


def read_script(source: Source, options: ReadOptions) -> dict[str, Mapping[str, Any]]:
    """Each event's fields, by its place in the file."""
    return {row.place: row.values for row in read_table(source, EVENT_COLUMNS, options, max_rows=MOST_EVENTS)}


def add_to_script(records: Records, exercise: Exercise, rows: Mapping[str, Mapping[str, Any]]) -> list[Event]:
    """All of the events or none. One that is in the script already is not added again."""
    scene, events, problems = _running(records, exercise), list[Event](), list[str]()
    for place, row in rows.items():
        try:
            if not any(map((event := _event(scene, row, place)).repeats, scene.events + events)):
                _check_can_happen(scene, event, place)
                events.append(event)
        except InputError as error:
            problems += error.problems
    if len(scene.events) + len(events) > MOST_EVENTS:
        problems.append(f"A script has at most {MOST_EVENTS} events.")
    if problems:
        raise InputError(problems)
    return Exercises(records.engine).script_once(exercise.fund, events)


def drop_from_script(records: Records, exercise: Exercise, number: int) -> None:
    """One that is past stays, because the scorecard answers for it."""
    scene = _running(records, exercise)
    if not any(event.number == number and event.at > scene.now for event in scene.events):
        raise InputError("The script has no such event still ahead.")
    Exercises(records.engine).unscript(exercise.fund, number)


def _running(records: Records, exercise: Exercise) -> Scene:
    if (scene := Scene.read(records, exercise)).fund.retired_at:
        raise InputError(f"The test {exercise.fund} has ended, so its script cannot be changed.")
    return scene


def _event(scene: Scene, row: Mapping[str, Any], place: str) -> Event:
    member, text, delay = row.get("member"), row.get("text", ""), _minutes(row.get("at", ""))
    if delay is None:
        at = _time(row.get("at", ""), place, ", or a delay such as `in 90 min`")
    else:
        at = max(scene.now, scene.now.replace(microsecond=0) + timedelta(minutes=delay))
    kind, event = "-".join(row.get("event", "").lower().split()), {"at": at, "delay_minutes": delay}
    if kind not in EVENT_KINDS:
        raise InputError(f"{place}: the event must be one of {', '.join(EVENT_KINDS)}")
    if kind == "announcement":
        if not text:
            raise InputError(f"{place}: an announcement needs its text")
        return validated(Event, event | {"text": text}, place)
    if member not in scene.fund.members:
        raise InputError(f"{place}: {_NAME_A_MEMBER}")
    if kind == "missed-payment":
        return validated(Event, event | {"non_payer": member}, place)
    report = {"member": member, "margin": row.get("margin", ZERO), "reason": text}
    return validated(Event, event | {"instruction": validated(ReportDefault, report, place)}, place)


def _check_can_happen(scene: Scene, event: Event, place: str) -> None:
    if event.at < scene.now.replace(microsecond=0):
        raise InputError(f"{place}: {spoken(event.at)} is past. The drill's time is {spoken(scene.now)}")
    if (member := getattr(event.instruction, "member", event.non_payer)) and member not in scene.fund.active:
        raise InputError(f"{place}: {_NAME_A_MEMBER}")


def _minutes(text: str) -> int | None:
    """Of a delay such as `in 2 h`. None for anything else."""
    later = re.fullmatch(r"(?:in|\+) ?([0-9]{1,4}) ?(m|min|minutes?|h|hours?|d|days?)", text.strip())
    return int(later[1]) * {"m": 1, "h": 60, "d": 24 * 60}[later[2][0]] if later else None


def _time(text: str, place: str, otherwise: str = "") -> datetime:
    try:
        return parse_time(text)
    except ValueError as error:
        raise InputError(f"{place}: {error}{otherwise}") from None


def outcome_of(scene: Scene, event: Event) -> tuple[Outcome, str | None]:
    """What became of it, and why if it was refused. An instruction has happened only if the fund accepted it."""
    if event.instruction is None and event.at <= scene.now:
        return "happened", None
    key = key_of(event)
    if receipt := next((receipt for receipt in scene.receipts if receipt.key == key), None):
        return ("happened", None) if receipt.taken else ("refused", receipt.text)
    return "never happened" if scene.fund.retired_at else "ahead", None


def not_added(count: int) -> str:
    return f"The script already had {count} of these events. To repeat an event, give it another time."


def described(event: Event) -> str:
    if isinstance(report := event.instruction, ReportDefault):
        return f"The default of {report.member} is reported, with margin of {dollars(report.margin)}."
    if event.non_payer:
        return f"{event.non_payer} cannot pay any call that falls due from now on."
    return f"Announcement: {event.text}" if event.instruction is None else f"An instruction: {event.instruction.kind}."
