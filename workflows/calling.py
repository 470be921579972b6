"""How workflows call activities and each other."""

import asyncio
import functools
from collections.abc import Awaitable, Callable, Coroutine
from datetime import timedelta
from typing import Any, TypeVar, overload

from temporalio import workflow
from temporalio.common import RetryPolicy
from temporalio.exceptions import ActivityError, ApplicationError, FailureError

from activities.calculations import RULE_ERROR
from rulebook.facts import RuleError
from rulebook.model import Frozen
from workflows.display import Display, summary

A = TypeVar("A")
B = TypeVar("B")
R = TypeVar("R")

# An outage is waited out for as long as it lasts. The timeout is how soon work is retried when its worker dies.
_TIMEOUT = timedelta(seconds=10)
_RETRY = RetryPolicy(initial_interval=timedelta(milliseconds=200), maximum_interval=timedelta(seconds=3))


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
            activity, argument, start_to_close_timeout=_TIMEOUT, retry_policy=_RETRY, summary=summary(what)
        )
    except ActivityError as error:
        if isinstance(error.cause, ApplicationError) and error.cause.type == RULE_ERROR:
            raise RuleError.because(error.cause.message) from None
        raise


def uncancellable(run: Callable[[A, B], Awaitable[R]]) -> Callable[[A, B], Coroutine[Any, Any, R]]:
    """The rules give nobody a way to call off a default, so a request to cancel, one click in the UI, is ignored."""

    @functools.wraps(run)
    async def shielded(self: A, argument: B) -> R:
        work = asyncio.ensure_future(run(self, argument))
        while True:
            try:
                return await asyncio.shield(work)
            except asyncio.CancelledError:
                if work.done():
                    raise

    return shielded


async def tell(workflow_id: str, signal: str, argument: Frozen, display: Display) -> None:
    """Signal another workflow. One that has just closed needs no more news."""
    try:
        await workflow.get_external_workflow_handle(workflow_id).signal(signal, argument)
    except FailureError:
        display.log("not delivered", signal=signal, to=workflow_id)
