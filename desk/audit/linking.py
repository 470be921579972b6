"""Checking that the histories fit together: what one workflow handed over is what the other received."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import TypeAdapter, ValidationError

from desk.audit.chains import Chain
from desk.audit.findings import Finding
from desk.audit.histories import RunHistory, compare, only
from workflows.first_release.protocol import SIGNALS
from workflows.protocol import INSTRUCT

_SIGNAL: TypeAdapter[Any] = TypeAdapter(SIGNALS)


def check_links(
    runs: Sequence[RunHistory], roots: Sequence[RunHistory], chains: Mapping[str, Chain]
) -> Iterator[Finding]:
    """Every run must be reached from a root, and every run that one leads to must be here."""
    by_id, reached, led_to = {run.id: run for run in runs}, {root.id for root in roots}, set[str]()
    waiting = [by_id[id_] for id_ in reached]
    while waiting:
        run = waiting.pop()
        for event, workflow, id_, handed in _successors(run):
            if (other := by_id.get(id_)) is None or other.workflow != workflow or id_ in led_to:
                if not (workflow in chains and chains[workflow].was_lost):
                    yield Finding(run.workflow, f"the history of {workflow} (run {id_}) is missing", event)
                continue
            waiting += [] if id_ in reached else [other]
            reached.add(id_)
            led_to.add(id_)
            yield from compare(
                workflow, 1, f"its input from {run.workflow}", only(other.started.input.payloads), handed
            )
        was_there = run.resumption and run.resumption.trouble != "missing"
        if was_there and run.inbox.after and run.inbox.after not in by_id:
            yield Finding(run.workflow, f"the history that it was resumed from (run {run.inbox.after}) is missing", 1)
        yield from _check_results(run, chains)
    for run in runs:
        if run.id not in reached:
            yield Finding(run.workflow, f"no history in the bundle leads to this one (run {run.id})", 1)
    yield from _check_signals(runs)


def _successors(run: RunHistory) -> Iterator[tuple[int, str, str, bytes]]:
    inputs = {id_: only(event.input.payloads) for id_, event in run.of("start_child_workflow_execution_initiated")}
    for id_, event in run.of("child_workflow_execution_started"):
        if id_ > run.reset_at:
            child = event.workflow_execution
            yield id_, child.workflow_id, child.run_id, inputs.get(event.initiated_event_id, b"null")
    for id_, event in run.of("workflow_execution_continued_as_new"):
        yield id_, run.workflow, event.new_execution_run_id, only(event.input.payloads)


def _check_results(parent: RunHistory, chains: Mapping[str, Chain]) -> Iterator[Finding]:
    for id_, event in parent.of("child_workflow_execution_completed"):
        child = event.workflow_execution.workflow_id
        runs = chains[child].runs if child in chains else []
        ends = [end for run in runs for _, end in run.of("workflow_execution_completed")]
        given = only(ends[0].result.payloads) if ends else b"null"
        yield from compare(parent.workflow, id_, f"the result of {child}", only(event.result.payloads), given)


def _check_signals(runs: Sequence[RunHistory]) -> Iterator[Finding]:
    """A confirmed signal must have arrived. One that only workflows may send must have been sent by one."""
    arrivals = [
        (run, id_, (run.workflow, event.signal_name, only(event.input.payloads)))
        for run in runs
        for id_, event in run.of("workflow_execution_signaled")
    ]
    arrived, sent = Counter(signal for _, _, signal in arrivals), Counter[tuple[str, str, bytes]]()
    for run in runs:
        confirmed = {event.initiated_event_id for _, event in run.of("external_workflow_execution_signaled")}
        for id_, event in run.of("signal_external_workflow_execution_initiated"):
            signal = event.workflow_execution.workflow_id, event.signal_name, only(event.input.payloads)
            sent[signal] += 1
            if id_ in confirmed:
                arrived[signal] -= 1
                if arrived[signal] < 0:
                    yield Finding(run.workflow, f"this {signal[1]} signal is not in the history of {signal[0]}", id_)
    for run, id_, signal in arrivals:
        sent[signal] -= 1
        if sent[signal] < 0 and signal[1] != INSTRUCT and _has_effect(signal[2]):
            yield Finding(run.workflow, f"no workflow in the bundle sent this {signal[1]} signal", id_)


def _has_effect(content: bytes) -> bool:
    try:
        _SIGNAL.validate_json(content)
    except ValidationError:
        return False
    return True
