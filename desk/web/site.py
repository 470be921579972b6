"""What every request shares: the records, the tokens and one gateway to Temporal."""

import asyncio
import re
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from urllib.parse import quote

from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from temporalio.service import RPCError

from desk.client.backlog import BacklogFull
from desk.client.gateway import PATIENCE_SECONDS, Gateway, Unanswered, default_key
from desk.client.screening import answered_by
from desk.drills.exercises import director
from desk.drills.exercises.play import Play
from desk.errors import CannotSeal, NotRunning, Unreachable
from desk.hosting.connection import connect
from desk.hosting.keys import check_can_send
from desk.hosting.server import Server
from desk.hosting.web_key import WebKey
from desk.queries.from_book import NEEDS_THE_BOOK, with_book
from desk.web.batching import Batched
from desk.web.rates import HELD_RETRY_SECONDS, MOST_HELD, Share, shares, too_many
from desk.web.security import Witness
from desk.web.signatures import Signatures, Signing, Unsigned, is_vouched_for
from desk.web.visibility import for_member, shown_to
from records.access import Access, Holder, Pending
from records.security import SecurityLog
from records.store import Records
from records.wordings import REMEMBERED_SECONDS
from rulebook.facts import fact
from rulebook.house import OCC, House
from rulebook.instructions import Need, SubmitBids
from rulebook.messages import MEMBER_KINDS, Instruction, Receipt
from rulebook.permissions import needs_of

KEY_PATTERN = r"^[!-~]{1,100}$"
"""An idempotency key holds no space, so none can be mistaken for another member's prefixed one."""


class Site:
    """`locate` finds the Temporal server. It is not asked until a request needs one, and again after a failure."""

    def __init__(
        self,
        records: Records,
        locate: Callable[[], Server],
        patience: float = PATIENCE_SECONDS,
        play: Play | None = None,
        web_key: WebKey | None = None,
    ) -> None:
        self.play, self.signatures = play, Signatures(records, web_key or WebKey())
        self.records, self.access = records, Access(records.engine)
        self.witness = Witness(SecurityLog(records.engine))
        self.token_of_secret = Batched(self.access.by_secret)
        self.token_of_session = Batched(self.access.by_session)
        self._note_pending = Batched[Pending, None](self.access.note_pending)
        self._fund_exists = Batched[str, bool](lambda _: dict.fromkeys(records.fund_ids(), True))
        self._houses: dict[str, House] = {}
        self._house_read: dict[str, float] = {}
        self._house_of = Batched[str, House](lambda funds: {fund: records.house(fund) for fund in funds})
        self.shares = shares()
        self._locate, self._patience = locate, patience
        self._connection: asyncio.Task[Gateway] | None = None
        self._address = ""

    async def has_fund(self, fund: str) -> bool:
        # Only a yes is remembered: a fund is never removed, but a missing one may be opened at any time.
        if fund not in self._houses and not await self._fund_exists(fund):
            return False
        if fund not in self._houses or time.monotonic() >= self._house_read[fund] + REMEMBERED_SECONDS:
            self._house_read[fund] = time.monotonic()  # noted first, so that of a rush only one request waits
            self._houses[fund] = await self._house_of(fund) or OCC
        return True

    def house(self, fund: str) -> House:
        """Of a fund that `has_fund` has found. A route that names no fund speaks for OCC."""
        return self._houses.get(fund, OCC)

    async def gateway(self) -> Gateway:
        # All requests share one attempt to connect. Nothing is awaited between the test and the assignment, so two
        # cannot both start one. The shield keeps a cancelled request from cancelling the attempt for the others.
        known = self._connection
        if known is None or (known.done() and (known.cancelled() or known.exception())):
            known = self._connection = asyncio.create_task(self._connect())
        return known.result() if known.done() else await asyncio.shield(known)

    async def _connect(self) -> Gateway:
        await asyncio.to_thread(check_can_send, self.records)
        server = self._locate()
        self._address = server.address
        return Gateway(await connect(server), self.records, self._patience)

    def _follow_the_server(self) -> None:
        """The client reconnects by itself, but an embedded server may come back on another port."""
        with suppress(Unreachable):
            if self._locate().address == self._address:
                return
        self._connection = None

    @asynccontextmanager
    async def temporal(self) -> AsyncIterator[Gateway]:
        """The gateway, with a failure put in words that give away no address."""
        try:
            yield await self.gateway()
        except (BacklogFull, CannotSeal):
            raise
        except NotRunning as error:  # the workflow's id could tell a member of a default that is only proposed
            raise Unreachable(
                "Part of the fund has stopped, so this was not recorded. An operator must run `backstop resume`. "
                "Then send this again."
            ) from error
        except (Unreachable, RPCError) as error:
            self._follow_the_server()
            raise Unreachable(
                "Temporal is not answering, so this is not acknowledged and may not have arrived. "
                "Sending it again is safe."
            ) from error

    async def send(
        self, holder: Holder, fund: str, instruction: Instruction, key: str | None, signing: Signing | None = None
    ) -> Receipt | Pending:
        """Instruct a fund in the holder's name. The receipt is fit to show to that holder."""
        if holder.role == "staff":
            waiting = await asyncio.to_thread(answered_by, self.records, fund, instruction)
            if not holder.may_send(instruction, waiting):
                raise not_permitted(holder, needs_of(instruction, waiting))
        elif not holder.may_send(instruction):
            raise HTTPException(403, "Your token does not allow this instruction. A member acts only as itself.")
        if key and not re.fullmatch(KEY_PATTERN, key):
            raise HTTPException(422, "A key is 1 to 100 visible ASCII characters, with no space.")
        if key and holder.member is not None:
            # Keys are fund-wide. Without the prefix, one member could use up a key that another was about to send.
            key = f"member {holder.member} {key}"
        if isinstance(instruction, SubmitBids):  # the token says who entered the bids, whatever the sender claims
            by_house = holder.member is None
            instruction = instruction.but(phoned_in=by_house, caller=instruction.caller if by_house else "")
        if isinstance(instruction, NEEDS_THE_BOOK) and not (signing and signing.given):  # or its signature would fail
            instruction = await asyncio.to_thread(with_book, self.records, fund, instruction)
        share = None if holder.member is None else self.shares[fund, holder.member]
        if share:
            await self._check_held(share)
        signature = signing.given if signing else None
        if fund_code := await self.signatures.fund_code(fund, holder):
            key = key or default_key(instruction)
            if is_vouched_for(holder):
                signature = await self.signatures.vouch(fund, fund_code, holder.name, key, instruction)
            elif signing and signing.later is not None:
                signing.later.append(Unsigned(key=key, instruction=instruction))
                return Pending(id="", fund=fund, key=key, by=holder.name, kind=instruction.kind)
        async with self.temporal() as gateway:
            try:
                receipt = await director.send(gateway, fund, instruction, holder.name, key, signature)
            except Unanswered as held:
                if share:
                    share.held.add(held.message.id)
                return await self._pending(fund, held)
        if receipt.status == "repeated" and receipt.kind in ("propose-outcome", "reject"):
            # A repeat quotes the first answer, whose round may have been reopened or cancelled since.
            return (await asyncio.to_thread(shown_to, holder, self.records, fund, [receipt]))[0]
        # A bid that was not refused has nothing to hide from its sender, which spares a thread in the closing rush.
        if holder.member is None or (receipt.status != "refused" and receipt.kind == "submit-bids"):
            return receipt
        return (await asyncio.to_thread(for_member, self.records, fund, holder.member, [receipt]))[0]

    async def _check_held(self, share: Share) -> None:
        if len(share.held) >= MOST_HELD:
            answered = await asyncio.to_thread(self.records.receipts_for, list(share.held))
            share.held.difference_update(receipt.id for receipt in answered)
        if len(share.held) >= MOST_HELD:
            raise too_many(f"{MOST_HELD} of this member's instructions are waiting for a worker", HELD_RETRY_SECONDS)

    async def _pending(self, fund: str, held: Unanswered) -> Pending:
        message, kind = held.message, held.message.instruction.kind
        member = getattr(message.instruction, "member", None) if kind in MEMBER_KINDS else None
        pending = Pending(id=message.id, fund=fund, key=message.key, by=message.by, kind=kind, member=member)
        with suppress(SQLAlchemyError):  # it is Temporal that holds the message; this note only lets it be looked up
            await self._note_pending(pending)
        return pending

    def workflow_url(self, workflow: str) -> str | None:
        """Its page in the Temporal UI, if there is one."""
        with suppress(Unreachable):
            if (server := self._locate()).ui:
                return f"{server.ui}/namespaces/{quote(server.namespace, safe='')}/workflows/{quote(workflow, safe='')}"
        return None


@dataclass(frozen=True)
class Visit:
    """A request that the guard has admitted. `fund` is empty where the route names none."""

    site: Site
    holder: Holder
    fund: str
    signing: Signing | None = None

    @property
    def records(self) -> Records:
        return self.site.records

    async def send(self, instruction: Instruction, key: str | None) -> Receipt | Pending:
        return await self.site.send(self.holder, self.fund, instruction, key, self.signing)

    def member(self, asked: str | None) -> str:
        """The member that a request is about: a member's own id, or the one that staff name."""
        own = self.holder.member
        if own is not None and asked not in (None, own):
            raise HTTPException(403, "A member sees only its own affairs.")
        if (member := own or asked) is None:
            raise HTTPException(422, "Name a member with ?member=ID.")
        return member


def not_permitted(holder: Holder, needs: tuple[Need, ...]) -> HTTPException:
    return HTTPException(403, f"{fact('not-permitted', by=holder.name, needs=needs)}.")


def visit_of(request: Request) -> Visit:
    visit: Visit = request.state.visit
    return visit


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site
