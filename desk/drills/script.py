"""Playing the people of a scenario. It sends what operators and members would send, and moves the clock on."""

import itertools
from collections import deque
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from enum import IntEnum
from functools import partial

from desk.drills import accounts, financing, last_resorts
from desk.drills.engine import Engine, Order
from desk.drills.format import DefaultPlan, LossPlan, PortfolioPlan, ResortPlan, TerminationPlan
from desk.drills.scenario import Scenario, submissions
from desk.errors import InputError
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook import last_resorts as r
from rulebook import settling as s
from rulebook.fund.state import Fund
from rulebook.fund.step import Opening
from rulebook.messages import Instruction, Receipt
from rulebook.money import ZERO, ByMember, added, nonzero
from rulebook.occ.auction import decide, is_about_price, suspended_client

PROPOSER, APPROVER = "drill-operator-1", "drill-operator-2"
ROUND_MINUTES = 10
Narrator = Callable[[datetime, str, str], None]
"""Hears the time, the phase and what happened."""


class _Rank(IntEnum):
    """The order at one instant, after a period's end and payments."""

    SUSPENSION, PORTING, AUCTION, BORROWING, LOSS, BORROWING_LOSS = range(6)
    LAST_RESORT, RECOVERY, NOTICE, POSITIONS, REFUND = range(6, 11)


@dataclass(frozen=True)
class _Event:
    at: datetime
    rank: _Rank
    play: Callable[[], Awaitable[None]]


@dataclass
class Script:
    """`entries` maps the place of each loss, last resort and recovery in the scenario to its journal entry."""

    scenario: Scenario
    engine: Engine
    narrate: Narrator = lambda at, phase, text: None
    entries: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _at_opening: dict[str, Fund] = field(default_factory=dict)
    _unfinished: dict[str, int] = field(default_factory=dict)
    _to_settle: set[str] = field(default_factory=set)
    _keys: Iterator[int] = field(default_factory=lambda: itertools.count(1))

    async def play(self, fund_id: str) -> None:
        events = deque(sorted(self._events(), key=lambda event: (event.at, event.rank)))
        scenario, start = self.scenario, events[0].at if events else datetime(2026, 1, 1, tzinfo=UTC)
        title, members = scenario.file.title or "", scenario.founders
        await self.engine.open(
            Opening(
                id=fund_id,
                title=title,
                by=PROPOSER,
                members=members,
                rules=scenario.rules,
                drill_at=start,
                scripted=True,
            )
        )
        fund = await self.engine.fund()
        while now := _next_stop(fund, events):
            if now > fund.now:
                fund = await self._move_clock(fund, now)
            await self._pay(fund)
            while events and events[0].at == now:
                await events.popleft().play()
            fund = await self.engine.fund()

    def _events(self) -> Iterator[_Event]:
        for index, default in enumerate(self.scenario.file.defaults):
            place, start = f"defaults[{index}]", default.suspended_at
            yield _Event(start, _Rank.SUSPENSION, partial(self._suspend, default, place))
            yield _Event(start, _Rank.PORTING, partial(self._port_and_close_out, default, place))
            yield _Event(start, _Rank.AUCTION, partial(self._consult, default, place))
            for position, plan in enumerate(default.portfolios):
                for number in range(1, len(plan.rounds) + 1):
                    close = partial(self._decide, default, plan, number, f"{place}.portfolios[{position}]")
                    yield _Event(start + timedelta(minutes=number * ROUND_MINUTES), _Rank.AUCTION, close)
            for number, loss in enumerate(default.losses):
                yield _Event(
                    loss.at, _Rank.LOSS, partial(self._lose, default.member, loss, f"{place}.losses[{number}]")
                )
            for number, back in enumerate(default.recoveries):
                if back.amount:
                    recovery, at = (
                        i.RecordRecovery(case=default.member, amount=back.amount, account=back.account),
                        f"{place}.recoveries[{number}]",
                    )
                    yield _Event(back.at, _Rank.RECOVERY, partial(self._book, recovery, at, "Recovery"))
        for index, resort in enumerate(self.scenario.file.last_resorts or ()):
            yield _Event(resort.at, _Rank.LAST_RESORT, partial(self._resort, resort, f"last_resorts[{index}]"))
        for notice in self.scenario.file.terminations:
            yield from self._termination_events(notice)
        ranks = {"charge-borrowing": _Rank.BORROWING_LOSS, "refund": _Rank.REFUND}
        for act in financing.acts(self.scenario.file, self.scenario.rules):
            yield _Event(act.at, ranks.get(act.instruction.kind, _Rank.BORROWING), partial(self._finance, act))

    async def _lose(self, default: str, loss: LossPlan, place: str) -> None:
        if loss.tear_up is None:
            return await self._book(
                i.RecordLoss(default=default, amount=loss.amount, account=loss.account), place, "Charge"
            )
        instruction, files = last_resorts.tear_up(default, loss)
        await self.engine.store(files)
        return await self._book(instruction, place, "Tear-up")

    async def _resort(self, plan: ResortPlan, place: str) -> None:
        if plan.voluntary is not None:
            return await self._pay_voluntarily(nonzero(plan.voluntary), place)
        instruction: Instruction
        if plan.gains is not None:
            instruction = r.HaircutGains(day=self.scenario.rules.calendar.day_of(plan.at), gains=plan.gains)
        elif plan.house:
            instruction = r.PayOpenLoss(amount=plan.house, stockholder_approval="assumed for the drill")
        else:
            return None
        (proposed,) = await self.engine.send([self._order(instruction, PROPOSER)])
        if last_resorts.takes_nothing(proposed.answer):
            return self.narrate(proposed.at, "Last resort", f"Nothing is taken: {proposed.text}.")
        self._refuse_if_any(iter([(place, proposed)]))
        return await self._approve(proposed, place, "Last resort")

    async def _pay_voluntarily(self, offers: ByMember, place: str) -> None:
        """The members offer, the house accepts before its deadline, and they all pay at once."""
        fund = await self.engine.fund()
        if out := [member for member in offers if member not in fund.active]:
            cause = f"{out[0]} is {fund.members[out[0]].status} by then, and so can make no voluntary payment"
            raise InputError(self.scenario.problem(f"{place}.voluntary", cause))
        if not (offers and fund.open_losses):
            return
        await self._insist(r.InviteOffers(until=fund.now + timedelta(hours=1)), place)
        await self._insist_on_all([(r.OfferPayment(member=m, amount=a), _staff(m), place) for m, a in offers.items()])
        await self._book(r.AcceptOffers(), place, "Last resort")
        paid = await self._insist(
            r.RecordVoluntaryPayments(payments=(await self.engine.fund()).resorts.promised), place
        )
        assert paid.entry
        self.entries[place] = paid.entry
        self.narrate(paid.at, "Last resort", paid.text)

    async def _finance(self, act: financing.Act) -> None:
        instruction, place = act.instruction, act.place
        if isinstance(instruction, i.Repay):
            receipt = await self._insist(instruction, place)
            self.narrate(receipt.at, "Borrowing", receipt.text)
            return
        if isinstance(instruction, i.ChargeBorrowing):
            # The timer's own proposal carries no election, and other events of this instant may have outdated it.
            for waiting in (await self.engine.fund()).proposals.values():
                if waiting.instruction == instruction.but(house=None):
                    await self._insist(i.Reject(proposal=waiting.id, reason="to be proposed afresh"), place)
        await self._book(instruction, place, "Refund" if isinstance(instruction, i.Refund) else "Borrowing")

    def _termination_events(self, plan: TerminationPlan) -> Iterator[_Event]:
        """These may be refused, as a suspended member's notice is. The notice then has no effect."""
        member, notice_at = plan.member, plan.notice_at
        yield _Event(notice_at, _Rank.NOTICE, partial(self._attempt, i.GiveNotice(member=member), _staff(member)))
        if plan.closed_out_at:
            closed = i.RecordPositions(member=member, event="closed-out")
            yield _Event(max(plan.closed_out_at, notice_at), _Rank.POSITIONS, partial(self._attempt, closed, PROPOSER))
        if plan.opened_position_at and plan.opened_position_at >= notice_at:
            opened = i.RecordPositions(member=member, event="opened-position")
            yield _Event(plan.opened_position_at, _Rank.POSITIONS, partial(self._attempt, opened, PROPOSER))

    async def _move_clock(self, before: Fund, to: datetime) -> Fund:
        await self._insist(i.MoveClock(to=to), "the clock")
        fund = await self.engine.fund()
        if before.period and not fund.period:
            self.narrate(to, "Cooling-off", f"The period is over; its last day was {before.period.last_day}.")
        return fund

    async def _pay(self, fund: Fund) -> None:
        due: ByMember = {}
        for call in fund.calls:
            due = added(due, call.owed) if call.due == fund.now else due
        payments = [i.RecordPayment(member=m, amount=owed) for m, owed in due.items() if _pays(fund, m)]
        if payments:
            await self._insist_on_all([(payment, PROPOSER, "the payments") for payment in payments])
            self.narrate(fund.now, "Calls", f"{len(payments)} members pay their calls.")

    async def _suspend(self, default: DefaultPlan, place: str) -> None:
        report = i.ReportDefault(
            member=default.member, clause=default.clause, margin=default.margin, accounts=accounts.terms(default)
        )
        await self._book(report, f"{place}.member", "Suspension")
        if default.house_contribution:
            election = financing.election(self.scenario.file, default)
            await self._book(i.ElectHouseMoney(default=default.member, election=election), place, "House money")

    async def _port_and_close_out(self, default: DefaultPlan, place: str) -> None:
        member = default.member
        for receiver, (index, ids) in accounts.portings(default).items():
            at, which = f"{place}.accounts[{index}].ported_to", tuple(ids)
            await self._insist(c.OfferAccounts(default=member, accounts=which, members=(receiver,)), at)
            await self._insist(
                c.AnswerOffer(default=member, member=receiver, accounts=which, accept=True), at, _staff(receiver)
            )
            await self.engine.await_offers_heard(member)
            await self._book(c.PortAccounts(default=member, member=receiver, accounts=which), at, "Porting")
        if booked := [(cost, PROPOSER, at) for cost, at in accounts.costs(default, place)]:
            for receipt in await self._insist_on_all(booked):
                self.narrate(receipt.at, "Costs", receipt.text)

    async def _consult(self, default: DefaultPlan, place: str) -> None:
        member, fund = default.member, await self.engine.fund()
        plans = {f"{place}.portfolios[{n}]": plan for n, plan in enumerate(default.portfolios) if plan.rounds}
        seats, self._at_opening[member] = set(fund.risk_margins), fund
        if seats:
            text = "Hold an auction." if plans else "Hold no auction."
            advice = [(i.Advise(default=member, member=seat, text=text), _staff(seat), place) for seat in sorted(seats)]
            await self._insist_on_all(advice)
            await self._insist(
                i.AnswerAdvice(default=member, numbers=tuple(range(1, len(seats) + 1)), accept=True), place
            )
            self.narrate(fund.now, "Consultation", f'{len(seats)} seats advise "{text}" Management accepts.')
        portfolios = tuple(self.scenario.portfolios[member, plan.id] for plan in plans.values())
        decision = await self._insist(
            i.DecideAuction(default=member, portfolios=portfolios, minutes=ROUND_MINUTES), place
        )
        self.narrate(fund.now, "Auction", decision.text)
        self._unfinished[member] = len(plans)
        for at, plan in plans.items():
            await self._bid(member, plan, 1, at)
        await self._conclude_if_finished(member)

    async def _bid(self, default: str, plan: PortfolioPlan, number: int, place: str) -> None:
        """A participant or a client that has been suspended since the auction opened loses its bids, as it would live.

        Any other refusal is wrong input.
        """
        opening = self._at_opening[default]
        now = opening if number == 1 else await self.engine.fund()
        since = {m: was.name for m, was in opening.active.items() if now.members[m].status == "suspended"}
        lost = opening.risk_margins.keys() - now.risk_margins.keys()
        made = {
            member: (index, tuple(bid for bid in bids if not suspended_client(bid, since)))
            for member, (index, bids) in submissions(plan.rounds[number - 1].bids).items()
        }
        orders = [
            self._order(i.SubmitBids(default=default, portfolio=plan.id, round=number, member=m, bids=bids), _staff(m))
            for m, (_, bids) in made.items()
        ]
        receipts = await self.engine.send(orders)
        self._refuse_if_any(
            (f"{place}.rounds[{number - 1}].bids[{index}]", receipt)
            for (member, (index, _)), receipt in zip(made.items(), receipts, strict=True)
            if member not in lost
        )
        for (member, (index, _)), receipt in zip(made.items(), receipts, strict=True):
            at, doubts = f"{place}.rounds[{number - 1}].bids[{index}]", filter(is_about_price, receipt.cautions)
            self.warnings += [self.scenario.problem(at, f"{member} is warned: {doubt}") for doubt in doubts]
        if receipts:
            taken = sum(receipt.taken for receipt in receipts)
            self.narrate(receipts[0].at, "Auction", f"{taken} participants hold receipts for their bids on {plan.id}.")

    async def _decide(self, default: DefaultPlan, plan: PortfolioPlan, number: int, place: str) -> None:
        held = await self.engine.closed_round(default.member, plan.id, number)
        price, last = plan.rounds[number - 1].accept_price, number == len(plan.rounds)
        sells_all = price is None and held.clearing is not None and held.clearing.outcome.sold == 1
        failed = plan.rounds[number - 1].failed
        if sells_all and not (last or failed):
            cause = f"round {number} sells everything, so there can be no round after it"
            raise InputError(self.scenario.problem(f"{place}.rounds[{number}]", cause))
        decision = i.ProposeOutcome(
            default=default.member,
            portfolio=plan.id,
            round=number,
            accept_price=price,
            reason="" if price is None else "the scenario judges that an outlying bid set the price",
            close_out_cost=ZERO if last and not sells_all else None,  # the first loss's amount includes it
            after_settlement=bool(failed),
        )
        await self._book(decision, f"{place}.rounds[{number - 1}].accept_price", "Auction")
        if decide(held.bids, price, self.scenario.rules.auction).fills.keys() - failed:
            self._to_settle.add(default.member)
        for index, member in enumerate(failed):
            failure = s.DeclareFailure(
                default=default.member,
                member=member,
                portfolio=plan.id,
                round=number,
                reason="the scenario says that it did not settle",
                after_settlement=not last and index + 1 < len(failed),
                close_out_cost=ZERO if last else None,
            )
            await self._book(failure, f"{place}.rounds[{number - 1}].failed[{index}]", "Settlement")
        if last:
            self._unfinished[default.member] -= 1
            await self._conclude_if_finished(default.member)
        else:
            await self._bid(default.member, plan, number + 1, place)

    async def _conclude_if_finished(self, default: str) -> None:
        if self._unfinished[default]:
            return
        await self.engine.await_conclusion(default)
        if default in self._to_settle:
            settled = await self._insist(s.RecordSettlement(default=default, everyone=True), "the settlement")
            self.narrate(settled.at, "Settlement", settled.text)

    async def _book(self, instruction: Instruction, place: str, phase: str) -> None:
        """One operator proposes, and the other approves the figures that came back."""
        await self._approve(await self._insist(instruction, place), place, phase)

    async def _approve(self, proposed: Receipt, place: str, phase: str) -> None:
        approval = i.Approve(proposal=proposed.proposal or "", figures=proposed.figures or "")
        approved = await self._insist(approval, place, APPROVER)
        self.warnings += [self.scenario.problem(place, each) for each in financing.warnings(approved.cautions)]
        if approved.entry:
            self.entries[place] = approved.entry
        self.narrate(approved.at, phase, approved.text)

    async def _attempt(self, instruction: Instruction, by: str) -> None:
        (receipt,) = await self.engine.send([self._order(instruction, by)])
        self.narrate(receipt.at, "Termination", receipt.text)

    async def _insist(self, instruction: Instruction, place: str, by: str = PROPOSER) -> Receipt:
        return (await self._insist_on_all([(instruction, by, place)]))[0]

    async def _insist_on_all(self, items: Sequence[tuple[Instruction, str, str]]) -> list[Receipt]:
        receipts = await self.engine.send([self._order(instruction, by) for instruction, by, _ in items])
        self._refuse_if_any((place, receipt) for (_, _, place), receipt in zip(items, receipts, strict=True))
        return receipts

    def _refuse_if_any(self, answers: Iterator[tuple[str, Receipt]]) -> None:
        if problems := [self.scenario.problem(place, r.text) for place, r in answers if not r.taken]:
            raise InputError(problems)

    def _order(self, instruction: Instruction, by: str) -> Order:
        return Order(instruction, by, f"drill-{next(self._keys)}")


def _staff(member: str) -> str:
    return f"drill-member-{member}"


def _pays(fund: Fund, member: str) -> bool:
    return fund.members[member].status != "suspended"


def _next_stop(fund: Fund, events: deque[_Event]) -> datetime | None:
    """The next event, call deadline, or end of a period or a porting window."""
    stops = [call.due for call in fund.calls if call.due > fund.now and any(_pays(fund, m) for m in call.owed)]
    stops += [events[0].at] if events else []
    stops += [fund.period.ends_at] if fund.period else []
    stops += [case.porting.ends_at for case in fund.cases.values() if case.porting and not case.porting.over]
    return min(stops, default=None)
