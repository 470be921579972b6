"""The one way by which commands, pages and drills instruct a fund, and get their receipts."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING, TypeVar

from temporalio.client import Client, WorkflowQueryFailedError
from temporalio.common import WorkflowIDReusePolicy
from temporalio.exceptions import WorkflowAlreadyStartedError
from temporalio.service import RPCError

from activities.protocol import ATTACHMENT_BYTES
from desk.client.backlog import Room
from desk.client.intake import Intake, NoSuchWorkflow
from desk.client.receipts import Receipts, Watch
from desk.errors import InputError, NotRunning, Unreachable
from records.store import Records
from rulebook.facts import fact
from rulebook.fund.state import Fund
from rulebook.fund.step import Opening
from rulebook.messages import Instruction, Message, Receipt, case_of, derived_key
from rulebook.procedure.addresses import address
from rulebook.signers import Signature
from rulebook.spelling import meant
from workflows import protocol
from workflows.display import attributes, summary

if TYPE_CHECKING:  # it loads a library that a fund with no signers does not need
    from desk.client.key_files import SigningKey

T = TypeVar("T")
PATIENCE_SECONDS = 6.0
_START_SECONDS = 4.0


class Unanswered(Unreachable):
    """Temporal holds the message durably, but no worker has answered it yet."""

    def __init__(self, message: Message) -> None:
        self.message = message
        super().__init__(
            f"Temporal has recorded this (key {message.key}), but no worker has answered. It will be judged when a "
            "worker is up: start one with `backstop serve` or `python worker.py`. Sending it again is safe."
        )


def default_key(instruction: Instruction) -> str:
    """A repeatable instruction takes a fresh key. Sending one twice in a row changes nothing."""
    return secrets.token_hex(16) if instruction.repeatable else derived_key(instruction)


class Gateway:
    """`patience` is how many seconds to wait for a worker's answer. `signing_key` signs for funds with signers."""

    def __init__(
        self,
        client: Client,
        records: Records,
        patience: float = PATIENCE_SECONDS,
        room: Room | None = None,
        signing_key: "SigningKey | None" = None,
    ) -> None:
        self.client, self.records, self.patience = client, records, patience
        self.screen: Callable[[str, Instruction, str], None] = lambda *_: None
        """It is given each instruction with its fund and its sender, and raises if that may not be sent."""
        self._signing_key, self._fund_codes = signing_key, dict[str, str]()
        self._intake, self._receipts = Intake(client, records, room), Receipts(records)

    async def open_fund(self, opening: Opening, run_events: int = protocol.RUN_EVENTS) -> Fund:
        """Opening the same fund twice has the effect of once."""
        if fund := await asyncio.to_thread(self.records.fund, opening.id):
            return await self._opened_already(opening, fund)
        wordings, wording = self.records.wordings, opening.rules.house.wording
        if wording or await asyncio.to_thread(wordings.of, opening.id):  # an opening that failed can have left one
            await asyncio.to_thread(wordings.keep, opening.id, wording)
        drill = opening.drill_at is not None
        run = protocol.Run(fund=opening.id, drill=drill, step=0, opening=opening, run_events=run_events)
        if len(text := opening.model_dump_json().encode()) > ATTACHMENT_BYTES:
            run = run.but(opening=None, attachment=await asyncio.to_thread(self.records.put_file, text))
        try:
            await self.client.start_workflow(
                "Fund",
                run,
                id=protocol.fund_workflow(opening.id),
                task_queue=protocol.task_queue(self.records.id),
                id_reuse_policy=WorkflowIDReusePolicy.ALLOW_DUPLICATE_FAILED_ONLY,  # one that ended before it opened
                static_summary=summary(f"Clearing fund {opening.id}", drill),
                search_attributes=attributes(opening.id, "open"),
                rpc_timeout=timedelta(seconds=self.patience),
            )
        except WorkflowAlreadyStartedError:
            await self._check_is_ours(opening.id)
        except RPCError as error:
            raise Unreachable(f"Temporal did not start the fund (is a worker up?): {error.message}") from None
        fund = await self.until(lambda: self.records.fund(opening.id), f"fund {opening.id} to open")
        return await self._opened_already(opening, fund)

    async def send(
        self, fund: str, instruction: Instruction, by: str, key: str | None = None, signature: Signature | None = None
    ) -> Receipt:
        """Messages that are sent at the same time share signals. A refusal is a receipt, not an exception."""
        self.screen(fund, instruction, by)
        message = Message(id=secrets.token_hex(16), key=key or default_key(instruction), by=by, instruction=instruction)
        if signature is None and self._signing_key and (code := await self._fund_code(fund)):
            signature = self._signing_key.sign(fund, code, message.by, message.key, instruction)
        message = message.but(signature=signature)
        with self._receipts.expecting(message.id):
            try:
                await self._intake.post(address(fund, instruction), message)
            except NoSuchWorkflow:
                if first := await self._first_receipt(fund, message):
                    return _as_repeat(first, message)
                await self._post_elsewhere(fund, message)
            try:
                async with asyncio.timeout(self.patience):
                    answer = await self._receipts.of(message.id)
            except TimeoutError:
                raise Unanswered(message) from None
        if answer.status == "refused":
            return await asyncio.to_thread(self._with_suggestion, fund, answer)
        # A repeated wire's answer names its entry already. An earlier receipt with this key may be of a reversed one.
        by_key = answer.status == "repeated" and answer.entry is None
        first = await self._first_receipt(fund, message) if by_key else None
        return _as_repeat(first, message) if first else answer

    async def ping(self, fund: str, seconds: float = 3) -> None:
        """Raise unless a worker answers for this fund."""
        handle = self.client.get_workflow_handle(protocol.fund_workflow(fund))
        try:
            await asyncio.wait_for(handle.query("ping"), seconds)
        except (TimeoutError, RPCError, WorkflowQueryFailedError):
            raise Unreachable(
                f"No worker answers for fund {fund}. Start one with `backstop serve` or `python worker.py`."
            ) from None

    async def until(self, look: Callable[[], T | None], what: str) -> T:
        """Wait until the records show something."""
        deadline = asyncio.get_running_loop().time() + self.patience
        with Watch(self.records) as watch:
            while not (found := await asyncio.to_thread(look)):
                if asyncio.get_running_loop().time() > deadline:
                    raise Unreachable(f"No worker answered while waiting for {what}. It will go on when one is up.")
                await watch.pause()
        return found

    async def _fund_code(self, fund: str) -> str | None:
        """Once a fund has one, it never changes."""
        if (
            fund not in self._fund_codes
            and (state := await asyncio.to_thread(self.records.fund, fund))
            and state.signers
        ):
            self._fund_codes[fund] = state.signers.fund_code
        return self._fund_codes.get(fund)

    async def _post_elsewhere(self, fund: str, message: Message) -> None:
        """Its workflow is not running. If that is over, or never was, the fund records the refusal."""
        state = await asyncio.to_thread(self.records.fund, fund)
        if state and state.retired_at:
            raise InputError(str(fact("retired", fund=fund)))
        case = state and state.cases.get(case_of(message.instruction) or "")
        own = address(fund, message.instruction, case.attempt if case else 1)
        for workflow in dict.fromkeys([own, protocol.fund_workflow(fund)]):
            if await self._post_if_expected(workflow, message):
                return
        raise InputError(f"Fund {fund} is not running on this Temporal server.")

    async def _post_if_expected(self, workflow: str, message: Message) -> bool:
        """A receipt is written just before the workflows that follow from it are started, so these are waited for."""
        deadline = asyncio.get_running_loop().time() + min(self.patience, _START_SECONDS)
        while True:
            with suppress(NoSuchWorkflow):
                await self._intake.post(workflow, message)
                return True
            expected = await asyncio.to_thread(self.records.steps.expected, None, workflow)
            if not expected or expected[0].closed:
                return False
            if expected[0].step or asyncio.get_running_loop().time() > deadline:
                with suppress(NoSuchWorkflow):  # it may have been started, and taken a step, just now
                    await self._intake.post(workflow, message)
                    return True
                raise NotRunning(
                    f"Workflow {workflow} is not running, so this was not recorded. Check that a worker is up, run "
                    "`backstop resume`, and send it again."
                )
            await asyncio.sleep(0.02)

    def _with_suggestion(self, fund: str, refusal: Receipt) -> Receipt:
        """Any workflow may refuse an id in the wrong case, but only the fund knows every member."""
        typed = [id_ for id_ in (refusal.member, refusal.case) if id_]
        state = self.records.fund(fund) if typed else None
        known = {*state.members, *state.cases} if state else set()
        like = next(filter(None, (meant(id_, known) for id_ in typed if id_ not in known)), None)
        return refusal.but(answer=fact("did-you-mean", refusal=refusal.answer, like=like)) if like else refusal

    async def _first_receipt(self, fund: str, message: Message) -> Receipt | None:
        accepted = await asyncio.to_thread(self.records.receipts, fund, key=message.key, status="accepted")
        same = [answer for answer in accepted if answer.is_for(message.instruction)]
        return same[-1] if same else None

    async def _check_is_ours(self, fund: str) -> None:
        running = await self.client.get_workflow_handle(protocol.fund_workflow(fund)).describe()
        if running.task_queue != protocol.task_queue(self.records.id):
            raise InputError(
                f"This Temporal server has a fund {fund} that belongs to other records. Choose another id."
            )

    async def _opened_already(self, opening: Opening, fund: Fund) -> Fund:
        (first,) = await asyncio.to_thread(self.records.entries, fund.id, [1])
        if first.detail.get("opening") != opening.fingerprint:
            raise InputError(f"Fund {fund.id} is already open, with other members or rules. Choose another id.")
        return fund


def _as_repeat(first: Receipt, message: Message) -> Receipt:
    answer = fact("done-already", by=first.by, at=first.at, answer=first.text)
    return first.but(id=message.id, by=message.by, status="repeated", answer=answer, signature=message.signature)
