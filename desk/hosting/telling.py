"""A command's security events reach the log that is collected, which is the worker's and not the terminal's."""

import asyncio
from contextlib import suppress

import structlog
from sqlalchemy.exc import SQLAlchemyError
from temporalio.client import Client

from records.security import SecurityLog
from records.store import Records

LOOK_SECONDS = 2.0
_log = structlog.get_logger("security")


async def keep_telling(_: Client, records: Records) -> None:
    log = SecurityLog(records.engine)
    while True:
        await asyncio.sleep(LOOK_SECONDS)
        with suppress(SQLAlchemyError):  # the watchdog reports an outage, and the events wait for its end
            for event in await asyncio.to_thread(log.take_untold):
                _log.info("security", **event.line)
