"""Each workflow's runs in order, and its steps as they were recorded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from pydantic import ValidationError

from activities import results
from activities.protocol import TAKE_STEP, Head, StepRequest
from desk.audit.findings import Finding, difference
from desk.audit.histories import RunHistory, read_json
from records.step import MemoId, Step
from rulebook.procedure.arrivals import Memo


@dataclass(frozen=True)
class Recorded:
    """A step, with the event that holds it and the time at which its workflow asked for it.

    A step with no `event` had reached the records when its run was ended or the bundle was made, but no history.
    """

    step: Step
    event: int | None = None
    head: Head | None = None
    asked_at: datetime | None = None


@dataclass
class Chain:
    workflow: str
    runs: list[RunHistory] = field(default_factory=list)
    steps: dict[int, Recorded] = field(default_factory=dict)

    @property
    def was_lost(self) -> bool:
        """Whether Temporal lost this workflow once, and with it whatever had not been archived."""
        return any(run.resumption and run.resumption.trouble == "missing" for run in self.runs)


def chains_of(runs: Sequence[RunHistory], untold: Mapping[str, bytes], findings: list[Finding]) -> dict[str, Chain]:
    chains: dict[str, Chain] = {}
    for run in sorted(runs, key=lambda run: run.began):
        chain = chains.setdefault(run.workflow, Chain(run.workflow))
        chain.runs.append(run)
        try:
            for told in results.found_in(run.calls()):
                asked = StepRequest.model_validate_json(told.request)
                recorded = Recorded(_read(told.text), told.event, told.head, asked.now)
                if (recorded.step.workflow, recorded.step.kind) != (run.workflow, run.type):
                    findings.append(Finding(run.workflow, "this step is another workflow's", told.event))
                elif not recorded.step.number == asked.number == told.head.number:
                    findings.append(Finding(run.workflow, "this step is not the one that was asked for", told.event))
                elif told.activity != (recorded.step.stage or TAKE_STEP) and not any(
                    r.follows_a_break for r in chain.runs
                ):
                    fault = f"the activity {told.activity} took a step of {recorded.step.stage or TAKE_STEP}"
                    findings.append(Finding(run.workflow, fault, told.event))
                else:
                    findings += _add(chain, recorded)
        except (ValueError, TypeError, RecursionError) as error:
            findings.append(Finding(run.workflow, f"a step cannot be read: {_cause(error)}"))
    for name, text in untold.items():
        try:
            step = _read(text)
        except (ValueError, RecursionError) as error:
            findings.append(Finding(name, f"it is no step: {_cause(error)}"))
        else:
            findings += _add(chains.setdefault(step.workflow, Chain(step.workflow)), Recorded(step))
    return chains


def memos_sent(chains: Mapping[str, Chain]) -> dict[MemoId, Memo]:
    return {
        (chain.workflow, number, item): memo
        for chain in chains.values()
        for number, recorded in chain.steps.items()
        for item, memo in enumerate(recorded.step.memos)
    }


def _add(chain: Chain, recorded: Recorded) -> Iterator[Finding]:
    """After a break a step is told again, and must be the same."""
    first = chain.steps.setdefault(recorded.step.number, recorded)
    if first is not recorded:
        both = (each.step.model_dump(mode="json") for each in (recorded, first))
        if found := difference(chain.workflow, recorded.event, f"the second copy of step {first.step.number}", *both):
            yield found


def _read(text: bytes) -> Step:
    return Step.model_validate(read_json(text))


def _cause(error: Exception) -> str:
    return str(error.errors()[0]["msg"] if isinstance(error, ValidationError) else error)[:200]
