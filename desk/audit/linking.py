"""Checking that the histories fit together: what one workflow handed over is what the other received."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import TypeAdapter, ValidationError

from desk.audit.chains import Chains
from desk.audit.findings import Finding
from desk.audit.histories import RunHistory, compare, only
from desk.audit.runs import Outline, Runs
from desk.audit.scratch import Scratch, Shelf
from workflows.first_release.protocol import SIGNALS
from workflows.protocol import INSTRUCT

_SIGNAL: TypeAdapter[Any] = TypeAdapter(SIGNALS)
_SENDING = "signal_external_workflow_execution_initiated"


def check_links(scratch: Scratch, runs: Runs, roots: Iterable[Outline], chains: Chains) -> Iterator[Finding]:
    """Every run must be reached from a root, and every run that one leads to must be here."""
    by_id, waiting, led_to = runs.outlines, list(dict.fromkeys(root.id for root in roots)), set[str]()
    reached = set(waiting)
    while waiting:
        run = runs.history(waiting.pop())
        for event, workflow, id_, handed in _successors(run):
            if (other := by_id.get(id_)) is None or other.workflow != workflow or id_ in led_to:
                if not (workflow in chains and chains[workflow].was_lost):
                    yield Finding(run.workflow, f"the history of {workflow} (run {id_}) is missing", event)
                continue
            waiting += [] if id_ in reached else [id_]
            reached.add(id_)
            led_to.add(id_)
            received = only(runs.history(id_).started.input.payloads)
            yield from compare(workflow, 1, f"its input from {run.workflow}", received, handed)
        resumed = by_id[run.id].resumption
        if resumed and resumed.trouble != "missing" and run.inbox.after and run.inbox.after not in by_id:
            yield Finding(run.workflow, f"the history that it was resumed from (run {run.inbox.after}) is missing", 1)
        yield from _check_results(run, runs, chains)
    for outline in by_id.values():
        if outline.id not in reached:
            yield Finding(outline.workflow, f"no history in the bundle leads to this one (run {outline.id})", 1)
    yield from _check_signals(scratch, runs)


def _successors(run: RunHistory) -> Iterator[tuple[int, str, str, bytes]]:
    inputs = {id_: only(event.input.payloads) for id_, event in run.of("start_child_workflow_execution_initiated")}
    for id_, event in run.of("child_workflow_execution_started"):
        if id_ > run.reset_at:
            child = event.workflow_execution
            yield id_, child.workflow_id, child.run_id, inputs.get(event.initiated_event_id, b"null")
    for id_, event in run.of("workflow_execution_continued_as_new"):
        yield id_, run.workflow, event.new_execution_run_id, only(event.input.payloads)


def _check_results(parent: RunHistory, runs: Runs, chains: Chains) -> Iterator[Finding]:
    for id_, event in parent.of("child_workflow_execution_completed"):
        child = event.workflow_execution.workflow_id
        its_runs = (runs.history(run.id) for run in (chains[child].runs if child in chains else []))
        ends = (end for run in its_runs for _, end in run.of("workflow_execution_completed"))
        given = next((only(end.result.payloads) for end in ends), b"null")
        yield from compare(parent.workflow, id_, f"the result of {child}", only(event.result.payloads), given)


def _check_signals(scratch: Scratch, runs: Runs) -> Iterator[Finding]:
    """A confirmed signal must have arrived. One that only workflows may send must have been sent by one."""
    sent, arrived = Shelf[bytes, int](scratch, "signals_sent"), Shelf[bytes, int](scratch, "signals_arrived")
    senders = []
    for run in runs:
        senders += [run.id] if run.of(_SENDING) else []
        for _, event in run.of(_SENDING):
            _count(sent, event.workflow_execution.workflow_id, event, 1)
    for run in runs:
        for id_, event in run.of("workflow_execution_signaled"):
            _count(arrived, run.workflow, event, 1)
            is_unsent = event.signal_name != INSTRUCT and _count(sent, run.workflow, event, -1) < 0
            if is_unsent and _has_effect(only(event.input.payloads)):
                yield Finding(run.workflow, f"no workflow in the bundle sent this {event.signal_name} signal", id_)
    for run in map(runs.history, senders):
        confirmed = {event.initiated_event_id for _, event in run.of("external_workflow_execution_signaled")}
        for id_, event in run.of(_SENDING):
            if id_ in confirmed and _count(arrived, to := event.workflow_execution.workflow_id, event, -1) < 0:
                yield Finding(run.workflow, f"this {event.signal_name} signal is not in the history of {to}", id_)


def _count(counts: Shelf[bytes, int], to: str, signal: Any, more: int) -> int:
    key = hashlib.sha256(repr((to, signal.signal_name)).encode() + only(signal.input.payloads)).digest()
    counts[key] = count = (counts.get(key) or 0) + more
    return count


def _has_effect(content: bytes) -> bool:
    try:
        _SIGNAL.validate_json(content)
    except ValidationError:
        return False
    return True
