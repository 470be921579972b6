"""That no timer fired before its time. Their durations are checked in replay."""

from collections.abc import Iterator
from datetime import timedelta

from desk.audit.findings import Finding
from desk.audit.histories import RunHistory

_EARLY = timedelta(seconds=1)
"""How much sooner than its duration a timer may seem to fire, as the server stamps the two events apart."""


def check_timers(run: RunHistory) -> Iterator[Finding]:
    started = dict(run.of("timer_started"))
    for id_, fired in run.of("timer_fired"):
        if timer := started.get(fired.started_event_id):
            began, ended = (run.events[n - 1].event_time.ToDatetime() for n in (fired.started_event_id, id_))
            if ended < (due := began + timer.start_to_fire_timeout.ToTimedelta()) - _EARLY:
                yield Finding(run.workflow, "a timer fired early", id_, ended.isoformat(), due.isoformat())
