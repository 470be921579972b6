"""Who signs what comes in over HTTP. The web service vouches for members and systems, and staff sign for themselves."""

import asyncio
import secrets
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from desk.hosting.web_key import WebKey
from desk.queries.signers import roster_of
from desk.web.batching import Batched
from records.access import Holder
from records.store import Records
from rulebook.messages import Instruction
from rulebook.model import Frozen, Key
from rulebook.signatures import blinded, statement
from rulebook.signers import Roster, Signature

if TYPE_CHECKING:
    from desk.client.key_files import SigningKey

_TOGETHER = 8
"""So many instructions of a rush share one signature. With more, a sealed signature would need a second block."""
_FRESH_SECONDS = 1.0
"""For so long, a member's instruction relies on the last look that found no signers, which spares a rush its looks."""


class Unsigned(Frozen):
    """An instruction that waits for its sender's passkey."""

    key: Key
    instruction: Instruction


@dataclass(frozen=True)
class Signing:
    """How a member of staff signs in one request: with a signature that is `given`, or `later`, on a page."""

    given: Signature | None = None
    later: list[Unsigned] | None = None


def is_vouched_for(holder: Holder) -> bool:
    return holder.role in ("member", "system")


class Signatures:
    def __init__(self, records: Records, web_key: WebKey) -> None:
        self.web_key = web_key
        self._roster_of = Batched[str, Roster | None](lambda funds: {each: roster_of(records, each) for each in funds})
        self._codes: dict[str, str] = {}
        self._none_until: dict[str, float] = {}
        self._waiting: list[tuple[str, asyncio.Future[tuple[str, tuple[str, ...]]]]] = []

    async def fund_code(self, fund: str, holder: Holder) -> str | None:
        """None for a fund with no signers. Once a fund has one, it never changes."""
        if fund in self._codes or (holder.member is not None and time.monotonic() < self._none_until.get(fund, 0)):
            return self._codes.get(fund)
        if roster := await self._roster_of(fund):
            return self._codes.setdefault(fund, roster.fund_code)
        self._none_until[fund] = time.monotonic() + _FRESH_SECONDS
        return None

    async def vouch(self, fund: str, fund_code: str, by: str, key: str, instruction: Instruction) -> Signature | None:
        """With no key, the instruction is still sent, so that its refusal and its time are on record."""
        if (own := self.web_key.held()) is None:
            return None
        at, loop = datetime.now(UTC), asyncio.get_running_loop()
        if not self._waiting:
            loop.call_soon(self._sign_waiting, own)
        self._waiting.append((statement(fund, fund_code, by, key, instruction, at), signed := loop.create_future()))
        value, path = await signed
        return Signature(signer=own.fingerprint, at=at, value=value, path=path)

    def _sign_waiting(self, own: "SigningKey") -> None:
        waiting, self._waiting = self._waiting, []
        for first in range(0, len(waiting), _TOGETHER):
            some = waiting[first : first + _TOGETHER]
            root, paths = blinded([each for each, _ in some], [secrets.token_hex(32) for _ in some])
            value = own.sign_root(root)
            for (_, signed), path in zip(some, paths, strict=True):
                if not signed.done():  # its request may have been cancelled
                    signed.set_result((value, path))
