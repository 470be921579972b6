"""The fund's defaults, margin calls and cooling-off period: starting their workflows, and keeping them informed."""

import asyncio
from collections.abc import Coroutine, Iterator

from temporalio import workflow
from temporalio.exceptions import WorkflowAlreadyStartedError

from rulebook.facts import digest_of_facts
from rulebook.fund.state import Case, Fund
from rulebook.model import Frozen
from rulebook.occ.cooling_off import Period
from rulebook.procedure.default import Default
from rulebook.procedure.margin_call import call_memo
from rulebook.procedure.memos import DefaultMemo, PeriodMemo, default_memo, period_memo
from workflows.display import Display, attributes, summary
from workflows.first_release.calling import tell
from workflows.first_release.protocol import BULLETIN, CallRun, DefaultRun, Memory, PeriodRun
from workflows.protocol import default_workflow, margin_call_workflow, period_workflow

_CLOSED = "closed"


class Children:
    """`told` maps each child's workflow id to a digest of its last bulletin, so that only news is sent."""

    def __init__(self, told: dict[str, str], display: Display, memory: Memory) -> None:
        self.told, self._display, self._memory = dict(told), display, memory

    def remember(self, fund: Fund) -> None:
        """The digests that were handed on may have been made from words. Each child has had the latest news."""
        for unsent in (*self._of_defaults(fund, fund), *self._of_period(fund, fund), *self._of_calls(fund)):
            unsent.close()

    async def inform(self, before: Fund, fund: Fund) -> None:
        await asyncio.gather(*self._of_defaults(before, fund), *self._of_period(before, fund), *self._of_calls(fund))

    def _of_defaults(self, before: Fund, fund: Fund) -> Iterator[Coroutine[None, None, None]]:
        for case in before.cases.values():
            if case.id not in fund.cases:
                yield self._dismiss(_id_of(fund, case), DefaultMemo(at=fund.now, stage="withdrawn"))
        for case in fund.cases.values():
            id_ = _id_of(fund, case)
            if case.clause is None or self.told.get(id_) == _CLOSED:
                continue
            memo = default_memo(fund, case)
            mark = _CLOSED if memo.stage == "closed" else _mark(memo)
            if id_ not in self.told:
                yield self._start_default(fund, case, memo)
            elif self.told[id_] != mark:
                yield tell(id_, BULLETIN, memo, self._display)
            self.told[id_] = mark

    def _of_period(self, before: Fund, fund: Fund) -> Iterator[Coroutine[None, None, None]]:
        if before.period and (fund.period is None or fund.period.id != before.period.id):
            last = period_memo(before, before.period).but(over=True, alarms=())
            yield self._dismiss(period_workflow(fund.id, before.period.id), last)
        if period := fund.period:
            id_, memo = period_workflow(fund.id, period.id), period_memo(fund, period)
            if id_ not in self.told:
                yield self._start_period(fund, period, memo)
            elif self.told[id_] != _mark(memo):
                yield tell(id_, BULLETIN, memo, self._display)
            self.told[id_] = _mark(memo)

    def _of_calls(self, fund: Fund) -> Iterator[Coroutine[None, None, None]]:
        for call in fund.margin_calls:
            id_ = margin_call_workflow(fund.id, call.member, call.number, call.reopened)
            if call.closed:
                if id_ in self.told:
                    yield self._dismiss(id_, call_memo(fund, call))
                continue
            memo = call_memo(fund, call)
            if id_ not in self.told:
                run, title = CallRun(fund=fund.id, memo=memo), f"Margin call {call.number} on {call.member}"
                yield self._start("MarginCall", run, id_, fund, title, "margin-call", call.member)
            elif self.told[id_] != _mark(memo):
                yield tell(id_, BULLETIN, memo, self._display)
            self.told[id_] = _mark(memo)

    async def _dismiss(self, id_: str, memo: Frozen) -> None:
        self.told.pop(id_, None)
        await tell(id_, BULLETIN, memo, self._display)

    async def _start_default(self, fund: Fund, case: Case, memo: DefaultMemo) -> None:
        drill, rules = fund.clock.is_drill, fund.rules.auction
        default = Default(fund=fund.id, member=case.id, attempt=case.attempt, drill=drill, rules=rules, memo=memo)
        run = DefaultRun(default=default, memory=self._memory)
        await self._start("Default", run, _id_of(fund, case), fund, f"Default of {case.id}", "suspension", case.id)

    async def _start_period(self, fund: Fund, period: Period, memo: PeriodMemo) -> None:
        title = f"Cooling-off period from {period.first_day}"
        id_ = period_workflow(fund.id, period.id)
        await self._start("CoolingOff", PeriodRun(fund=fund.id, memo=memo), id_, fund, title, "cooling-off")

    async def _start(
        self, kind: str, argument: Frozen, id_: str, fund: Fund, title: str, phase: str, member: str | None = None
    ) -> None:
        try:
            await workflow.start_child_workflow(
                kind,
                argument,
                id=id_,
                parent_close_policy=workflow.ParentClosePolicy.ABANDON,  # it outlives the fund's continue-as-new
                static_summary=summary(title, fund.clock.is_drill),
                search_attributes=attributes(fund.id, phase, member),
            )
        except WorkflowAlreadyStartedError:
            self._display.log("another workflow has this id", warning=True, id=id_)


def _id_of(fund: Fund, case: Case) -> str:
    return default_workflow(fund.id, case.id, case.attempt)


def _mark(memo: Frozen) -> str:
    return digest_of_facts(memo.model_dump(mode="json", exclude={"at"}, exclude_defaults=True))[:16]
