"""Replaying each history against the workflow code, and comparing what the code asks for with what was recorded.

Temporal's replay checks only that the same kinds of step come in the same order. Here each step's content is kept
and compared too, which shows that every input and every timer follows from the messages and the earlier results.
"""

import json
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter
from temporalio.client import WorkflowHistory
from temporalio.contrib.pydantic import pydantic_data_converter
from temporalio.worker import Replayer, UnsandboxedWorkflowRunner, WorkflowInstance, WorkflowInstanceDetails

from activities.protocol import PieceRequest, StepRequest, is_step
from desk.audit.findings import MOST_FINDINGS, Finding
from desk.audit.first_release.recomputing import ACTIVITIES
from desk.audit.histories import RunHistory, compare, only, signature
from desk.hosting.connection import runtime
from workflows.first_release.protocol import SIGNALS
from workflows.registry import WORKFLOWS

Commands = dict[str, list[Any]]
"""What a run's code asked for, by kind and in order."""
_SIGNAL: TypeAdapter[Any] = TypeAdapter(SIGNALS)
_STEP, _PIECE = TypeAdapter(StepRequest), TypeAdapter(PieceRequest)


@dataclass(frozen=True)
class _Watching(UnsandboxedWorkflowRunner):
    commands: dict[str, Commands] = field(default_factory=dict)

    def create_instance(self, det: WorkflowInstanceDetails) -> WorkflowInstance:
        instance = super().create_instance(det)
        activate, commands = instance.activate, self.commands.setdefault(det.info.run_id, defaultdict(list))

        def watched(act: Any) -> Any:
            completion = activate(act)
            for command in completion.successful.commands:
                kind = command.WhichOneof("variant") or ""
                commands[kind].append(getattr(command, kind))
            return completion

        instance.activate = watched  # type: ignore[method-assign]
        return instance


async def replay(runs: Iterable[RunHistory]) -> list[Finding]:
    watching, findings, playing = _Watching(), list[Finding](), list[RunHistory]()

    async def histories() -> AsyncIterator[WorkflowHistory]:
        for run in runs:
            # A run that was reset bears another's id. Its steps are taken again like any others.
            if run.has_acted and not run.reset_at and len(findings) < MOST_FINDINGS:
                playing.append(run)
                yield WorkflowHistory(run.workflow, run.events)

    replayer = Replayer(
        workflows=WORKFLOWS,
        workflow_runner=watching,
        data_converter=pydantic_data_converter,
        runtime=runtime(),
        build_id="audit",  # or the SDK hashes every module that is loaded
        debug_mode=True,  # tasks run on this thread, and one that a slow machine holds up is not called a deadlock
    )
    async with replayer.workflow_replay_iterator(histories()) as results:
        async for result in results:  # the next history is asked for only after this result
            run, failure = playing.pop(), result.replay_failure
            commands = watching.commands.pop(run.id, defaultdict(list))
            findings += _differences(run, commands, complete=failure is None)
            if failure:
                findings.append(Finding(run.workflow, f"it does not replay: {str(failure)[:500]}"))
    return findings


def _differences(run: RunHistory, commands: Commands, complete: bool) -> Iterator[Finding]:
    """After a failed replay the later commands are lacking, which is no further finding."""
    for id_, what, recorded, asked, reader in _steps(run, commands):
        if asked is not None:
            yield from compare(run.workflow, id_, what, recorded, asked, reader)
        elif complete:
            yield Finding(run.workflow, f"the workflow's code does not ask for {what}", id_)


_Step = tuple[int, str, bytes, bytes | None, TypeAdapter[Any] | None]
"""An event, what is compared, its recorded content, the content that the code asks for, and their reader."""


def _steps(run: RunHistory, commands: Commands) -> Iterator[_Step]:
    activities = {command.activity_id: only(command.arguments) for command in commands["schedule_activity"]}
    for id_, event in run.of("activity_task_scheduled"):
        name = event.activity_type.name
        reader: TypeAdapter[Any] | None
        reader = signature(ACTIVITIES[name])[0] if name in ACTIVITIES else _STEP if is_step(name) else _PIECE
        yield id_, f"the input of {name}", only(event.input.payloads), activities.get(event.activity_id), reader
    timers = {str(command.seq): _duration(command) for command in commands["start_timer"]}
    for id_, event in run.of("timer_started"):
        yield id_, "the timer's duration", _duration(event), timers.get(event.timer_id), None
    for id_, event, command in _paired(
        run, "signal_external_workflow_execution_initiated", commands, "signal_external_workflow_execution"
    ):
        yield id_, "the signal's address", _address(event), command and _address(command), None
        yield (
            id_,
            f"the signal {event.signal_name}",
            only(event.input.payloads),
            command and only(command.args),
            _SIGNAL,
        )
    for id_, event, command in _paired(
        run, "start_child_workflow_execution_initiated", commands, "start_child_workflow_execution"
    ):
        reader = (_signature_of(event.workflow_type.name) or (None,))[0]
        yield (
            id_,
            f"the input of {event.workflow_id}",
            only(event.input.payloads),
            command and only(command.input),
            reader,
        )
    argument, _ = _signature_of(run.type) or (None, None)
    for id_, event, command in _paired(
        run, "workflow_execution_continued_as_new", commands, "continue_as_new_workflow_execution"
    ):
        recorded = only(event.input.payloads)
        asked = command and only(command.arguments)
        yield id_, "the state handed on", _unmarked(recorded), asked and _unmarked(asked), argument


def _signature_of(name: str) -> tuple[TypeAdapter[Any], TypeAdapter[Any]] | None:
    runs = {cls.__name__.removesuffix("Workflow"): getattr(cls, "run") for cls in WORKFLOWS}  # noqa: B009
    return signature(runs[name]) if name in runs else None


def _unmarked(run: bytes) -> bytes:
    """A fund's `told` holds digests of memos, which the first release made from their words."""
    try:
        state = json.loads(run)
        return json.dumps(state | {"told": dict.fromkeys(state["told"], "")}).encode()
    except (ValueError, TypeError, KeyError):
        return run


def _paired(run: RunHistory, event_kind: str, commands: Commands, command_kind: str) -> Iterator[tuple[int, Any, Any]]:
    asked = iter(commands[command_kind])
    for id_, event in run.of(event_kind):
        yield id_, event, next(asked, None)


def _duration(timer: Any) -> bytes:
    return f"{timer.start_to_fire_timeout.ToMilliseconds() / 1000:.3f} s".encode()


def _address(signal: Any) -> bytes:
    return f"{signal.signal_name} to {signal.workflow_execution.workflow_id}".encode()
