"""Keeping an activity's failure short enough for Temporal to show its cause.

Temporal replaces a pending activity's failure of over 4 KiB, which a driver's traceback fills, by "Failure exceeds size
limit". So the traceback goes to the log, and Temporal gets the message.
"""

import traceback
from typing import Any

import structlog
from temporalio import activity
from temporalio.exceptions import ApplicationError, TemporalError
from temporalio.service import RPCError
from temporalio.worker import ActivityInboundInterceptor, ExecuteActivityInput, Interceptor

_MOST_CHARACTERS = 500
_log = structlog.get_logger("health")


class BriefFailures(Interceptor):
    def intercept_activity(self, next: ActivityInboundInterceptor) -> ActivityInboundInterceptor:
        return _Brief(next)


class _Brief(ActivityInboundInterceptor):
    async def execute_activity(self, input: ExecuteActivityInput) -> Any:
        try:
            return await super().execute_activity(input)
        except Exception as error:
            if isinstance(error, TemporalError) and not isinstance(error, RPCError):  # it says how to retry
                raise
            trace = traceback.format_exc()  # as text, since a log that renders it can show variables, and so bids
            _log.warning("an activity failed", workflow=activity.info().workflow_id, traceback=trace)
            failure = ApplicationError(str(error)[:_MOST_CHARACTERS], type=type(error).__name__)
        raise failure  # out here, it does not carry the first error along
