"""The web service's part in the security log."""

import asyncio
from collections import Counter

import structlog
from sqlalchemy.exc import SQLAlchemyError
from starlette.requests import Request

from records.security import Event, SecurityLog

MOST_IN_A_SPELL, SPELL_SECONDS = 20, 60
_LONGEST_TEXT = 500
_log = structlog.get_logger("security")


def address_of(request: Request) -> str:
    return request.client.host[:64] if request.client else ""


class Witness:
    """A flood must not keep the records from writing bids. So a minute has room for a few events of each kind and name,
    and the rest are only counted. All strangers count as one name."""

    def __init__(self, log: SecurityLog) -> None:
        self._log, self._seen = log, Counter[tuple[str, str | None]]()
        self._spell: asyncio.Task[None] | None = None

    async def note(
        self, request: Request, kind: str, text: str, name: str | None = None, fund: str | None = None
    ) -> None:
        if not self._seen:
            self._spell = asyncio.create_task(self._count_the_rest())
        self._seen[kind, name] += 1
        if self._seen[kind, name] <= MOST_IN_A_SPELL:
            address = address_of(request)
            await self._write(Event(kind=kind, text=text[:_LONGEST_TEXT], name=name, fund=fund, address=address))

    async def _count_the_rest(self) -> None:
        await asyncio.sleep(SPELL_SECONDS)
        seen, self._seen = self._seen, Counter()
        for (kind, name), count in seen.items():
            if count > MOST_IN_A_SPELL:
                text = f"There were {count - MOST_IN_A_SPELL:,} more of these in the last minute."
                await self._write(Event(kind=kind, text=text, name=name))

    async def _write(self, event: Event) -> None:
        (_log.warning if event.kind.endswith("refused") else _log.info)("security", **event.line)
        try:
            await asyncio.to_thread(self._log.add, event, told=True)
        except SQLAlchemyError:
            _log.warning("the records did not take a security event", kind=event.kind)
