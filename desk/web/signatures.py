"""Who signs what comes in over HTTP. The web service vouches for members and systems, and staff sign for themselves."""

import time
from dataclasses import dataclass

from desk.hosting.web_key import WebKey
from desk.queries.signers import roster_of
from desk.web.batching import Batched
from records.access import Holder
from records.store import Records
from rulebook.messages import Instruction
from rulebook.model import Frozen, Key
from rulebook.signers import Roster, Signature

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

    async def fund_code(self, fund: str, holder: Holder) -> str | None:
        """None for a fund with no signers. Once a fund has one, it never changes."""
        if fund in self._codes or (holder.member is not None and time.monotonic() < self._none_until.get(fund, 0)):
            return self._codes.get(fund)
        if roster := await self._roster_of(fund):
            return self._codes.setdefault(fund, roster.fund_code)
        self._none_until[fund] = time.monotonic() + _FRESH_SECONDS
        return None

    def vouch(self, fund: str, fund_code: str, by: str, key: str, instruction: Instruction) -> Signature | None:
        """With no key, the instruction is still sent, so that its refusal and its time are on record."""
        own = self.web_key.held()
        return own.sign(fund, fund_code, by, key, instruction) if own else None
