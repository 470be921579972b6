"""Running each of the first release's calculations again on its recorded input. Replay checks no amount."""

from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_json
from temporalio.exceptions import ApplicationError

from activities.protocol import TELL_PIECE, is_step
from desk.audit import today
from desk.audit.books import Books
from desk.audit.findings import NO_VERDICT, Finding
from desk.audit.given import MADE_FROM_WORDS
from desk.audit.histories import Activity, RunHistory, compare, signature
from rulebook.output import Output
from rulebook.revisions import NEWEST
from workflows.first_release import turns
from workflows.first_release.arrivals import arrivals_in, read_arrivals
from workflows.first_release.calculations import CALCULATIONS, take_turn
from workflows.first_release.recording import Recording

ACTIVITIES: dict[str, Any] = {
    function.__name__: function for function in (*CALCULATIONS, read_arrivals, Recording.read_entries, Recording.record)
}
_CRASHED = "Backstop could not carry this out, and changed nothing"
"""How the first release began the refusal that it gave for a bug."""


def recompute(run: RunHistory, books: Books, remarks: list[Finding]) -> Iterator[Finding]:
    for activity in run.activities():
        if is_step(activity.name) or activity.name == TELL_PIECE:
            continue  # `desk.audit.steps` takes these again
        if activity.name not in ACTIVITIES:
            yield Finding(run.workflow, f"there is no activity {activity.name}", activity.scheduled)
        elif activity.ended and activity.name != "record":
            yield from _again(run, activity, books, remarks)


def _again(run: RunHistory, activity: Activity, books: Books, remarks: list[Finding]) -> Iterator[Finding]:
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
            result = [entry for number in argument.numbers if (entry := books.entry(number))]
        elif function is take_turn:
            result = _turn_again(run, activity, argument, remarks)
        else:
            result = function(argument)
    except NO_VERDICT:
        raise
    except Exception as error:  # a changed input can fail in any way, and each is a finding
        refused = isinstance(error, ApplicationError)
        if not refused or activity.failure is None:  # a refusal's words are taken as given
            yield Finding(run.workflow, f"{what} differs", activity.ended, activity.failure or "a result", str(error))
        return
    if activity.failure is not None:
        yield Finding(run.workflow, f"{what} differs", activity.ended, activity.failure, "a result")
    else:
        yield from compare(
            run.workflow, activity.ended, what, activity.result, to_json(result), result_reader, MADE_FROM_WORDS
        )


class _AsRecorded(turns.TurnPast):
    """A turn's past, with what its recorded result says of figures codes and of bugs."""

    def __init__(self, turn: turns.Turn, recorded: Output) -> None:
        super().__init__(turn)
        self._codes = {record.proposal.id: record.figures.fingerprint for record in recorded.proposals}
        self.stopped = {r.id: r for r in recorded.receipts if r.status == "failed" or r.text.startswith(_CRASHED)}

    def given_code(self, proposal: str) -> str | None:
        return self._codes.get(proposal)

    def failed(self, message: str) -> bool:
        return message in self.stopped


def _turn_again(run: RunHistory, activity: Activity, turn: turns.Turn, remarks: list[Finding]) -> turns.Result:
    past = _AsRecorded(turn, recorded := turns.Result.model_validate_json(activity.result).output)
    result = turns.take_turn(turn, past)
    remarks += [
        Finding(run.workflow, f"a bug stopped {r.kind} from {r.by}", activity.ended) for r in past.stopped.values()
    ]
    newest = turns.take_turn(turn.but(fund=turn.fund.but(revision=NEWEST)), past)
    remarks += today.differences(run.workflow, activity.ended, recorded, newest.output)
    receipts = tuple(
        r.but(status=past.stopped.get(r.id, r).status) if r.status == "failed" else r for r in result.output.receipts
    )
    return result.but(output=result.output.but(receipts=receipts))
