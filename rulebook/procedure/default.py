"""One default's own state: its phase, its committee and management's decision on auctions."""

from collections import Counter
from collections.abc import Collection
from datetime import datetime, timedelta
from itertools import count
from typing import Literal, get_args

from pydantic import Field

from rulebook.clock import Clock
from rulebook.facts import Fact, RuleError, fact
from rulebook.house import unless
from rulebook.instructions import MOST_PORTFOLIOS, Advise, AnswerAdvice, DecideAuction, Portfolio
from rulebook.messages import Message, Receipt, receipt
from rulebook.model import Frozen, Instant
from rulebook.notices import NoticeSet, notice_set
from rulebook.occ import committee
from rulebook.occ.committee import Consultation
from rulebook.occ.parameters import AuctionRules
from rulebook.procedure.memos import DefaultMemo
from rulebook.revisions import Revision
from rulebook.signers import Roster

Phase = Literal[
    "suspension", "consultation", "auction", "loss", "charge", "open-loss", "cooling-off", "closed", "withdrawn"
]
PHASES: tuple[Phase, ...] = get_args(Phase)
MOST_AUCTIONS = 4 * MOST_PORTFOLIOS


class Default(Frozen):
    """`phases` holds the time at which each phase began.

    `decision` is management's first. Once an auction is `cancelled`, its portfolio is `to_decide` again, and what the
    next decision offers is `offered_again`.
    """

    fund: str
    member: str
    attempt: int
    drill: bool
    rules: AuctionRules
    memo: DefaultMemo = Field(alias="news")
    clock: Clock = Clock()
    phase: Phase = "suspension"
    phases: dict[Phase, Instant] = {}
    consultation: Consultation | None = None
    decision: DecideAuction | None = None
    decided_by: str | None = None
    cancelled: tuple[str, ...] = unless(())
    to_decide: tuple[str, ...] = unless(())
    offered_again: tuple[Portfolio, ...] = unless(())
    signers: Roster | None = unless(None)

    @property
    def portfolios(self) -> tuple[Portfolio, ...]:
        """All that have been offered, cancelled or not."""
        return (*(self.decision.portfolios if self.decision else ()), *self.offered_again)

    @property
    def takes_advice(self) -> bool:
        """The committee assists until the portfolio is closed out, which the booking of the loss shows."""
        return self.consultation is not None and self.memo.stage in ("suspended", "charging")

    def entering(self, phase: Phase, now: datetime) -> "Default":
        return self.but(phase=phase, phases=self.phases if phase in self.phases else self.phases | {phase: now})

    def awaited(self, now: datetime) -> Fact:
        """What is awaited from whom, and by when."""
        first = self._awaited_first(now)
        if (reselling := self.memo.reselling) and self.phase != "auction":
            first = fact("awaiting.with-resale", first=first, portfolios=reselling)
            first = fact("awaiting.resale", portfolios=reselling) if self.phase == "closed" else first
        if self.takes_advice and self.consultation and self.consultation.over and self.consultation.unanswered:
            return fact("awaiting.with-answers", first=first, numbers=self.consultation.unanswered)
        return first

    def _awaited_first(self, now: datetime) -> Fact:
        memo = self.memo
        if self.to_decide:
            return fact("awaiting.in-turn", steps=[fact("awaiting.new-decision", portfolios=self.to_decide)])
        if self.phase in ("suspension", "charge"):
            return fact("awaiting.approval", proposal=memo.proposal, proposer=memo.proposed_by)
        if self.consultation and self.phase == "consultation":
            return _awaited_of(self.consultation, now)
        if self.decision and self.phase == "auction":
            return fact("awaiting.auctions", portfolios=[p.id for p in self.portfolios if p.id not in self.cancelled])
        if self.phase == "loss":
            return fact("awaiting.loss")
        if self.phase == "open-loss" and memo.next_step:
            return memo.next_step
        if self.phase == "cooling-off":
            return fact("awaiting.period", last_day=memo.last_day)
        return fact("awaiting.nothing")


def _awaited_of(consultation: Consultation, now: datetime) -> Fact:
    steps = []
    if consultation.silent and now < consultation.deadline:
        steps.append(fact("awaiting.advice", seats=consultation.silent, by=consultation.deadline))
    if consultation.unanswered:
        steps.append(fact("awaiting.answers", numbers=consultation.unanswered))
    return fact("awaiting.in-turn", steps=[*steps, fact("awaiting.decision")])


def hear(default: Default, memo: DefaultMemo, revision: Revision = Revision.FIRST_RELEASE) -> Default:
    """Take in the fund's memo. A member that is suspended or gone loses its seat."""
    default = default.but(memo=memo, clock=memo.clock or default.clock)
    goes_on = revision >= Revision.COMMITTEE_ASSISTS_TO_THE_END
    if memo.clock and default.consultation and (goes_on or not default.consultation.over):
        seats = tuple(seat for seat in default.consultation.seats if seat in memo.risk_margins)
        return default.but(consultation=default.consultation.but(seats=seats))
    return default


def convene(default: Default) -> tuple[Default, NoticeSet]:
    memo = default.memo
    deadline = memo.at + timedelta(minutes=memo.consultation_minutes or default.rules.consultation_minutes)
    seats = tuple(sorted(memo.risk_margins))
    invitation = notice_set(memo.at, "consultation", default.member, {seat: {} for seat in seats}, deadline=deadline)
    convened = default.entering("consultation", memo.at).but(consultation=Consultation(seats=seats, deadline=deadline))
    return convened, invitation


def obey(
    default: Default, message: Message, now: datetime, revision: Revision = Revision.FIRST_RELEASE
) -> tuple[Default, Receipt]:
    consultation = default.consultation
    if consultation is None:
        raise RuleError("suspension-not-approved", member=default.member)
    if consultation.over and revision < Revision.COMMITTEE_ASSISTS_TO_THE_END:
        raise RuleError("consultation-over", default=default.member)
    match instruction := message.instruction:
        case Advise(default=default.member, member=seat):
            if consultation.over and not default.takes_advice:
                raise RuleError("portfolio-closed-out", default=default.member)
            consultation = committee.advise(consultation, seat, instruction.topic, instruction.text, now, revision)
            answer = fact("advice-recorded", number=len(consultation.recommendations))
        case AnswerAdvice(default=default.member, numbers=numbers, accept=accept):
            consultation = committee.answer(consultation, numbers, accept, message.by, instruction.reason, revision)
            answer = fact("advice-accepted" if accept else "advice-rejected", numbers=numbers)
        case DecideAuction(default=default.member) if consultation.over:
            default, answer = _decide_again(default, instruction)
        case DecideAuction(default=default.member):
            answer = _decision(instruction)
            consultation = committee.conclude(consultation, instruction.cut_short, now)
            default = default.but(decision=instruction, decided_by=message.by)
            default = default.entering("auction", now) if instruction.portfolios else default
        case _:
            raise RuleError("other-default", default=default.member)
    return default.but(consultation=consultation), receipt(message, now, "accepted", answer)


def _decide_again(default: Default, decision: DecideAuction) -> tuple[Default, Fact]:
    """One decision answers for every auction that has been cancelled since the last.

    An account can also go to auction after the others, since its porting must not hold them up.
    """
    if not default.to_decide and not (decision.portfolios and all(each.account for each in decision.portfolios)):
        raise RuleError("consultation-over", default=default.member)
    answer, used = _decision(decision), {portfolio.id for portfolio in default.portfolios}
    if len(used) + len(decision.portfolios) > MOST_AUCTIONS:
        raise RuleError("too-many-auctions", most=MOST_AUCTIONS)
    taken, offered, named = used | {portfolio.id for portfolio in decision.portfolios}, [], []
    for portfolio in decision.portfolios:
        if portfolio.id in used and not _is_free(default, portfolio.id):
            raise RuleError("portfolio-offered", portfolio=portfolio.id)
        # An auction under a new name cannot take a bid that was made for the cancelled one.
        id_ = _new_name(portfolio.id, taken) if portfolio.id in used else portfolio.id
        taken.add(id_)
        offered.append(portfolio.but(id=id_))
        named.append(id_ if id_ == portfolio.id else fact("offered-again-as", portfolio=id_, old=portfolio.id))
    default = default.but(to_decide=(), offered_again=(*default.offered_again, *offered))
    return default, fact("bidding-opens", portfolios=named) if offered else answer


def _is_free(default: Default, id_: str) -> bool:
    """Whether this portfolio's auction was cancelled, and any that took its place was too."""
    standing = {portfolio.id for portfolio in default.portfolios} - set(default.cancelled)
    names = {id_, *(_numbered(id_, number) for number in range(2, MOST_AUCTIONS + 1))}
    return id_ in default.cancelled and not standing & names & {p.id for p in default.offered_again}


def _new_name(id_: str, taken: Collection[str]) -> str:
    return next(name for number in count(2) if (name := _numbered(id_, number)) not in taken)


def _numbered(id_: str, number: int) -> str:
    return f"{id_[:60]}-{number}"


def _decision(decision: DecideAuction) -> Fact:
    ids = [portfolio.id for portfolio in decision.portfolios]
    if repeated := [id_ for id_, times in Counter(ids).items() if times > 1]:
        raise RuleError("portfolio-repeated", portfolio=repeated[0])
    return fact("bidding-opens", portfolios=ids) if ids else fact("no-auction")
