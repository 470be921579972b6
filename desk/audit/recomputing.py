"""Running every recorded calculation again on its recorded input. Replay alone does not check a single amount."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_json
from temporalio.exceptions import ApplicationError

from activities.arrivals import arrivals_in, read_arrivals
from activities.calculations import CALCULATIONS
from activities.recording import Recording
from desk.audit.findings import Finding
from desk.audit.histories import Activity, Run, compare, signature
from rulebook.journal import Entry

ACTIVITIES: dict[str, Any] = {
    function.__name__: function for function in (*CALCULATIONS, read_arrivals, Recording.read_entries, Recording.record)
}
_EARLY = timedelta(seconds=1)
"""How much sooner than its duration a timer may seem to fire, as the server stamps the two events apart."""


def recompute(run: Run, journal: Mapping[int, Entry]) -> Iterator[Finding]:
    for activity in run.activities():
        if activity.name not in ACTIVITIES:
            yield Finding(run.workflow, f"there is no activity {activity.name}", activity.scheduled)
        elif activity.ended and activity.name != "record":
            yield from _again(run, activity, journal)


def check_timers(run: Run) -> Iterator[Finding]:
    """Their durations are checked in replay. Here, that none fired before its time."""
    started = dict(run.of("timer_started"))
    for id_, fired in run.of("timer_fired"):
        if timer := started.get(fired.started_event_id):
            began, ended = (run.events[n - 1].event_time.ToDatetime() for n in (fired.started_event_id, id_))
            if ended < (due := began + timer.start_to_fire_timeout.ToTimedelta()) - _EARLY:
                yield Finding(run.workflow, "a timer fired early", id_, ended.isoformat(), due.isoformat())


def _again(run: Run, activity: Activity, journal: Mapping[int, Entry]) -> Iterator[Finding]:
    function, what = ACTIVITIES[activity.name], f"the result of {activity.name}"
    argument_reader, result_reader = signature(function)
    try:
        argument = argument_reader.validate_json(activity.argument)
    except ValidationError as error:
        fault = f"the input of {activity.name} cannot be read: {error.errors()[0]['msg']}"
        yield Finding(run.workflow, fault, activity.scheduled)
        return
    try:
        if function is read_arrivals:
            result: Any = arrivals_in(run.events, argument)
        elif function is Recording.read_entries:
            result = [journal[number] for number in argument.numbers if number in journal]
        else:
            result = function(argument)
    except Exception as error:  # a changed input can fail in any way, and each is a finding
        message = error.message if isinstance(error, ApplicationError) else repr(error)
        if message != activity.failure:
            yield Finding(run.workflow, f"{what} differs", activity.ended, activity.failure or "a result", message)
        return
    if activity.failure is not None:
        yield Finding(run.workflow, f"{what} differs", activity.ended, activity.failure, "a result")
    else:
        yield from compare(run.workflow, activity.ended, what, activity.result, to_json(result), result_reader)
