"""How the first release's workflows call activities and each other."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeVar, overload

from temporalio import workflow
from temporalio.exceptions import ActivityError, ApplicationError, FailureError

from rulebook.facts import RuleError
from rulebook.model import Frozen
from workflows.calling import RETRY, TIMEOUT
from workflows.display import Display, summary
from workflows.first_release.calculations import RULE_ERROR

A = TypeVar("A")
R = TypeVar("R")


@overload
async def call(activity: Callable[[A], Awaitable[R]], argument: A, what: str) -> R: ...
@overload
async def call(activity: Callable[[A], R], argument: A, what: str) -> R: ...
@overload
async def call(activity: Callable[[Any, A], R], argument: A, what: str) -> R: ...
async def call(activity: Callable[..., Any], argument: Any, what: str) -> Any:
    """Run an activity. A refusal by the rules is not retried, and is raised here as the RuleError that it was."""
    try:
        return await workflow.execute_activity(
            activity, argument, start_to_close_timeout=TIMEOUT, retry_policy=RETRY, summary=summary(what)
        )
    except ActivityError as error:
        if isinstance(error.cause, ApplicationError) and error.cause.type == RULE_ERROR:
            raise RuleError.because(error.cause.message) from None
        raise


async def tell(workflow_id: str, signal: str, argument: Frozen, display: Display) -> None:
    """Signal another workflow. One that has just closed needs no more news."""
    try:
        await workflow.get_external_workflow_handle(workflow_id).signal(signal, argument)
    except FailureError:
        display.log("not delivered", signal=signal, to=workflow_id)


def headline(phase: str, awaited: str) -> str:
    return phase.capitalize() + ("" if awaited == "Nothing" else f": awaiting {awaited[0].lower()}{awaited[1:]}")
