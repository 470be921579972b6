"""The activity that takes a workflow's next step: read its inbox and memos, work out what follows, and write that once.

The result passes through the history, where the audit recomputes it and `resume` finds it. An attempt that finds
its step written already gives the stored result, so a retry can never see a later version of the records.
"""

import asyncio
import secrets
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Any, Protocol

from pydantic_core import to_json
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from temporalio import activity
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from activities import inbox, logging, results
from activities.details import details
from activities.headlines import headline
from activities.histories import Histories, Opener
from activities.inbox import Inbox, Item
from activities.protocol import TAKE_STEP, TELL_PIECE, WAKE_UP, Head, PieceRequest, StepRequest, StepResult
from activities.requests import check_memos, check_request
from activities.sealing import tells_of_bids
from activities.states import States
from records.conflict import Conflict
from records.sealing import Sealed
from records.step import Position, Step
from records.steps import Saved
from records.store import Records
from rulebook.approval import Figures
from rulebook.instructions import RecordLoss
from rulebook.journal import Entry
from rulebook.last_resorts import TearUp
from rulebook.messages import Message
from rulebook.past import Past
from rulebook.patches import Patch, patch_between
from rulebook.procedure.addresses import default_workflow
from rulebook.procedure.arrivals import Arrival, Unreadable
from rulebook.procedure.base import State, Work
from rulebook.procedure.of_auction import AuctionState
from rulebook.procedure.of_fund import FundState
from rulebook.procedure.stepping import PROCEDURES, STAGES, Outcome, take_step
from rulebook.words import current_house, speak_for

MOST_MESSAGES, MOST_MEMOS = 500, 200
"""Read in one step."""
_INBOX_BYTES = 2**20
"""A step reads no more messages once it has read this much, since its receipts repeat them in the history."""
_MOST_MADE, _WORK_SECONDS = 200, 1.0
"""A step also ends once it has made this many sets of notices, or memos, or has worked for this long."""
_RELAY_SECONDS = 2.0
_HEARTBEAT_SECONDS = 1.0
_AT_ONCE = 16
_RPC = timedelta(seconds=10)


class Predecessor(Protocol):
    """Whatever ran a workflow before it had steps."""

    async def finish(self, histories: Histories, workflow: str, run: Inbox) -> None:
        """Called before a workflow's first step, with the oldest run that may hold unread messages."""

    def hand_over(
        self, request: StepRequest, state: State | None, runs: Sequence[Inbox], position: Position | None
    ) -> tuple[list[Item], list[Inbox], Position | None]:
        """What the step reads first, the runs that it reads next, and where in them it begins."""


class Stepping:
    def __init__(self, client: Client, records: Records, opened: Opener, predecessor: Predecessor) -> None:
        self._client, self._records, self._predecessor = client, records, predecessor
        self._histories, self._states = Histories(client, records.archive.history, opened), States()

    def activities(self) -> list[Callable[..., Any]]:
        """The general step, and one activity for each stage, under the stage's own name."""
        return [self._named(TAKE_STEP), *map(self._named, STAGES), self.tell_piece]

    def _named(self, name: str) -> Callable[..., Any]:
        @activity.defn(name=name)
        async def step(request: StepRequest) -> StepResult:
            return await self.take_step(request)

        return step

    async def take_step(self, request: StepRequest) -> StepResult:
        info = activity.info()
        check_request(request, info.workflow_id or "", info.started_time)
        beating = asyncio.create_task(_keep_beating())
        try:
            return await self._take(info.workflow_id or "", info.workflow_run_id or "", info.activity_type, request)
        finally:
            beating.cancel()

    @activity.defn(name=TELL_PIECE)
    def tell_piece(self, request: PieceRequest) -> str | Sealed:
        stored = self._records.steps.stored(activity.info().workflow_id or "", request.number)
        if stored is None:
            raise Conflict(f"the records lack step {request.number}")
        return results.piece_of(stored, request.piece, self._records.seals)

    async def _take(self, workflow: str, run: str, name: str, request: StepRequest) -> StepResult:
        saved, archived = await asyncio.to_thread(self._standing, workflow, run, request)
        is_new = saved.step < request.number
        stage = name if is_new and name == saved.due else None  # after a Reset, a run may ask for one that is done
        runs = [Inbox(run)]
        if not stage:
            runs = [await self._histories.check(workflow, run, saved.position, archived, request.through)]
        if is_new:
            if not stage:
                runs = await self._histories.since(workflow, runs[0], request.through, saved.position)
            if saved.state is None:
                await self._predecessor.finish(self._histories, workflow, runs[0])
            attempt = partial(_Attempt, self._records, self._states, workflow, request, saved, runs)
            if made := await asyncio.to_thread(lambda: attempt().write(stage, self._predecessor)):
                await self._wake(made[1], request)
                return made[0]
        return await self._tell_again(workflow, request)

    def _standing(self, workflow: str, run: str, request: StepRequest) -> tuple[Saved, tuple[int, int | None]]:
        """The workflow's row, which must be as its last step left it, and where its archived history ends."""
        saved = self._records.steps.saved(workflow)
        if saved.step < request.number - 1:
            raise Conflict(f"the records lack step {saved.step + 1} of {workflow}")
        if saved.step < request.number and not (saved.is_intact and request.follows in ("", saved.proof.digest)):
            raise Conflict(f"the records' state of {workflow} is not the one that step {saved.step} left")
        return saved, self._records.archive.end(run)

    async def _tell_again(self, workflow: str, request: StepRequest) -> StepResult:
        """The last attempt may have died before it woke anyone, and more messages may have come since."""
        steps = self._records.steps
        if (stored := await asyncio.to_thread(steps.stored, workflow, request.number)) is None:
            return StepResult(number=request.number)  # its copy was dropped, since an archived history holds it
        step = await asyncio.to_thread(lambda: Step.model_validate_json(results.unpacked(stored.body)))
        await self._wake(step, request)
        return results.told(stored, self._records.seals).but(more=True)

    async def _wake(self, step: Step, request: StepRequest) -> None:
        """Each run begins with a step, so a workflow that is not running now will find its memos when it is."""
        room, started = asyncio.Semaphore(_AT_ONCE), {memo.to for memo in step.memos if memo.starts}
        latest = {memo.to: memo.content for memo in step.memos if memo.to not in started}
        if latest:
            speak_for(await asyncio.to_thread(self._records.house, request.fund))

        async def wake(workflow: str) -> None:
            words = headline(latest[workflow], request.kind)
            try:
                async with room:
                    await self._client.get_workflow_handle(workflow).signal(WAKE_UP, words, rpc_timeout=_RPC)
            except RPCError as error:  # a run that can take no more signals has enough to wake it
                if error.status not in (RPCStatusCode.NOT_FOUND, RPCStatusCode.INVALID_ARGUMENT):
                    raise

        await asyncio.gather(*map(wake, latest))


async def _keep_beating() -> None:
    while True:
        await asyncio.sleep(_HEARTBEAT_SECONDS)
        activity.heartbeat()


def _on_bug(message: Message, error: Exception) -> None:
    """A look-up that finds the records away, or edited, is no bug in the instruction. The whole step is tried again."""
    if isinstance(error, OperationalError | InterfaceError | PoolTimeout | Conflict):
        raise error
    logging.log_bug(message, error)


class _Attempt(Past):
    """One attempt at a step. Whatever it looks up is this workflow's own, and changes only with its next step."""

    def __init__(
        self,
        records: Records,
        states: States,
        workflow: str,
        request: StepRequest,
        saved: Saved,
        runs: Sequence[Inbox],
    ) -> None:
        self._records, self._workflow, self._request, self._runs = records, workflow, request, runs
        self._states, self._position, self._link = states, saved.position, saved.proof.link
        self._before = states.read(workflow, PROCEDURES[request.kind].state_model, saved.state)
        self._state = self._before.state
        self._attachments: dict[str, str] = {}

    def keys(self, wanted: Collection[str]) -> dict[str, str]:
        return self._records.steps.keys(self._workflow, wanted)

    def entry(self, number: int) -> Entry | None:
        return next(iter(self._records.entries(self._request.fund, [number])), None)

    def entries(self, kinds: Collection[str], last: int) -> Iterable[Entry]:
        for first in range(1, last + 1, 1000):
            some = self._records.entries(self._request.fund, range(first, min(first + 1000, last + 1)))
            yield from (entry for entry in some if entry.kind in kinds)

    def file(self, sha256: str) -> bytes | None:
        return self._records.intact_file(sha256)

    def figures(self, proposal: str) -> Figures | None:
        record = self._records.proposal(self._request.fund, proposal)
        waiting = self._state.fund.proposals.get(proposal) if isinstance(self._state, FundState) else None
        if waiting and (record is None or record.proposal.fingerprint != waiting.fingerprint):
            raise Conflict(f"the figures of proposal {proposal} were edited in the records")
        return record.figures if record else None

    def write(self, stage: str | None, predecessor: Predecessor) -> tuple[StepResult, Step] | None:
        """None if another attempt was first."""
        speak_for(self._records.house(self._request.fund))  # its thread has a context of its own
        request, (items, is_all) = self._request, ([], True) if stage else self._gather(predecessor)
        ends = time.monotonic() + _WORK_SECONDS

        def is_full(work: Work) -> bool:
            made = max(len(work.notice_sets), len(work.memos))
            return made >= _MOST_MADE or (bool(work.receipts) and time.monotonic() > ends)

        arrivals = [item.arrival for item in items] + ([Arrival(request.now)] if is_all and not stage else [])
        options: dict[str, Any] = {"stage": stage, "is_full": is_full, "on_bug": _on_bug}
        outcome = take_step(request.kind, request.fund, self._state, arrivals, self, **options)
        check_memos(request.fund, outcome.work.memos)
        state, left = outcome.state, arrivals[outcome.read :]
        if isinstance(state, FundState):  # the records know no house before the fund's first step
            speak_for(state.fund.house.but(wording=current_house().wording))
        # What only says that a time has come need not be read after a stage, since a deadline has its timer.
        more = not is_all or any(arrival.content is not None or not state.due for arrival in left)
        until = request.now if arrivals and is_all and not left else outcome.until
        json = self._before.json_of(state)
        change, text = patch_between(self._before.json, json), to_json(json).decode()
        step = self._step(items[: outcome.read], outcome, change, until, stage)
        head = Head(
            number=step.number,
            progress=outcome.progress,
            starts=tuple(memo.starts for memo in step.memos if memo.starts),
            details={} if state.due else details(state, outcome.now),
            more=more,
            label=str(state.due[0].what) if state.due else "",
            revision=step.revision,
        )
        if tells_of_bids(step, outcome.state):
            head, step = head.but(holds_bids=True), step.but(salt=secrets.token_hex(16))
        stored = results.to_store(head, step, self._link, text)
        if not self._records.write_step(step, state, stored, self._runs[-1].run, text):
            return None
        self._states.note(self._workflow, self._before, step.change, text)
        logging.log_step(step)
        return results.told(stored, self._records.seals), step

    def _gather(self, predecessor: Predecessor) -> tuple[list[Item], bool]:
        """What has arrived, in order, and whether that is all."""
        first, self._runs, self._position = predecessor.hand_over(
            self._request, self._state, self._runs, self._position
        )
        messages, is_cut = self._messages()
        self._let_memos_be_relayed([item.arrival.content for item in messages])
        memos = self._records.steps.unheard(self._workflow, self._request.now, MOST_MEMOS)
        items, is_all = inbox.in_order(memos, messages), not is_cut and len(memos) < MOST_MEMOS
        for n, item in enumerate(items):  # beyond the end of a list that was cut short, the order is not known
            if (is_cut and item is messages[-1]) or (len(memos) == MOST_MEMOS and item.memo == memos[-1][0]):
                return [*first, *items[: n + 1]], False
        return [*first, *items], is_all

    def _messages(self) -> tuple[list[Item], bool]:
        """As many messages as one step may read, and whether more may follow."""
        messages, size, signals = list[Item](), 0, self._signals()
        for message in inbox.unread(self._runs, self._position, self._attachment):
            messages.append(message)
            size += len(signals.pop(message.place[:2], b"")) if message.place else 0
            if len(messages) == MOST_MESSAGES or size + sum(map(len, self._attachments.values())) > _INBOX_BYTES:
                return messages, True
        return messages, False

    def _signals(self) -> dict[tuple[str, int], bytes]:
        return {(run.run, each.event): each.data or b"" for run in self._runs for each in run.deliveries}

    def _attachments_in(self, read: Sequence[Item]) -> dict[str, str]:
        """Gathering also opens the attachment that was read last, and those that this step did not reach."""
        if not self._attachments:
            return {}
        signals = self._signals()
        named = b"".join(signals.pop(item.place[:2], b"") for item in read if item.place)
        firsts = {(item.place.run, item.place.item) for item in read if item.place and item.place.event == 1}
        for run in self._runs:
            named += "".join(
                hash_ for hash_, items in run.rescued if any((run.run, n) in firsts for n in items)
            ).encode()
        opening = (self._runs[0].argument or {}).get("parcel") if self._state is None else None
        return {hash_: text for hash_, text in self._attachments.items() if hash_ == opening or hash_.encode() in named}

    def _let_memos_be_relayed(self, sent: Sequence[object]) -> None:
        """The fund and an auction hear of each other through the default.

        Give that a moment, so that no bid overtakes a memo, and no loss overtakes the end of its auctions.
        """
        instructions, state = [each.instruction for each in sent if isinstance(each, Message)], self._state
        defaults = set[str]()
        if instructions and isinstance(state, AuctionState) and not state.auction.failures:  # or else it hears directly
            defaults = {state.report_to}
        if isinstance(state, FundState):
            losses = (each for each in instructions if isinstance(each, RecordLoss | TearUp))
            cases = (state.fund.cases.get(each.default) for each in losses)
            waiting = (case for case in cases if case and case.stage == "suspended")
            defaults = {default_workflow(state.fund.id, case.id, case.attempt) for case in waiting}
        ends, now = time.monotonic() + _RELAY_SECONDS, self._request.now
        while any(self._records.steps.is_busy(each, now) for each in defaults) and time.monotonic() < ends:
            time.sleep(0.01)

    def _attachment(self, sha256: str) -> str | None:
        with suppress(UnicodeError):
            if data := self._records.file(sha256):
                self._attachments[sha256] = data.decode()
        return self._attachments.get(sha256)

    def _step(
        self, read: Sequence[Item], outcome: Outcome, change: Patch, until: datetime | None, stage: str | None
    ) -> Step:
        work, request = outcome.work, self._request
        last = next((item for item in reversed(read) if item.place), None)
        return Step(
            fund=request.fund,
            workflow=self._workflow,
            kind=request.kind,
            number=request.number,
            revision=outcome.state.revision,
            position=inbox.position_of(last) if last else self._position,
            heard=tuple(item.memo for item in read if item.memo),
            received=tuple(i.arrival.at for i in read if isinstance(i.arrival.content, Message | Unreadable)),
            until=until,
            stage=stage,
            attachments=self._attachments_in(read),
            change=change,
            closed=outcome.progress.closed,
            output=results.as_sent(work.output),
            keys=dict(work.keys),
            memos=tuple(work.memos),
            periods=tuple(work.periods),
            rounds=tuple(work.rounds),
        )
