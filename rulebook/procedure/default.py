"""One default's own state: its phase, its committee and management's decision on auctions."""

from collections import Counter
from datetime import datetime, timedelta
from typing import Literal, get_args

from rulebook.clock import Clock
from rulebook.facts import Fact, RuleError, fact
from rulebook.instructions import Advise, AnswerAdvice, DecideAuction
from rulebook.messages import Message, Receipt, receipt
from rulebook.model import Frozen, Instant
from rulebook.notices import Circular, circular
from rulebook.occ import committee
from rulebook.occ.committee import Consultation
from rulebook.occ.parameters import AuctionRules
from rulebook.procedure.bulletins import Bulletin

Phase = Literal["suspension", "consultation", "auction", "loss", "charge", "cooling-off", "closed", "withdrawn"]
PHASES: tuple[Phase, ...] = get_args(Phase)


class Default(Frozen):
    """`phases` holds the time at which each phase began."""

    fund: str
    member: str
    attempt: int
    drill: bool
    rules: AuctionRules
    news: Bulletin
    clock: Clock = Clock()
    phase: Phase = "suspension"
    phases: dict[Phase, Instant] = {}
    consultation: Consultation | None = None
    decision: DecideAuction | None = None
    decided_by: str | None = None

    def entering(self, phase: Phase, now: datetime) -> "Default":
        return self.but(phase=phase, phases=self.phases if phase in self.phases else self.phases | {phase: now})

    def awaited(self, now: datetime) -> Fact:
        """What is awaited from whom, and by when."""
        news = self.news
        if self.phase in ("suspension", "charge"):
            return fact("awaiting.approval", proposal=news.proposal, proposer=news.proposed_by)
        if self.consultation and self.phase == "consultation":
            return _awaited_of(self.consultation, now)
        if self.decision and self.phase == "auction":
            return fact("awaiting.auctions", portfolios=[portfolio.id for portfolio in self.decision.portfolios])
        if self.phase == "loss":
            return fact("awaiting.loss")
        if self.phase == "cooling-off":
            return fact("awaiting.period", last_day=news.last_day)
        return fact("awaiting.nothing")


def _awaited_of(consultation: Consultation, now: datetime) -> Fact:
    steps = []
    if consultation.silent and now < consultation.deadline:
        steps.append(fact("awaiting.advice", seats=consultation.silent, by=consultation.deadline))
    if consultation.unanswered:
        steps.append(fact("awaiting.answers", numbers=consultation.unanswered))
    return fact("awaiting.in-turn", steps=[*steps, fact("awaiting.decision")])


def hear(default: Default, news: Bulletin) -> Default:
    """Take in the fund's news. A member that is suspended or gone loses its seat."""
    default = default.but(news=news, clock=news.clock or default.clock)
    if news.clock and default.consultation and not default.consultation.over:
        seats = tuple(seat for seat in default.consultation.seats if seat in news.risk_margins)
        return default.but(consultation=default.consultation.but(seats=seats))
    return default


def convene(default: Default) -> tuple[Default, Circular]:
    news = default.news
    deadline = news.at + timedelta(minutes=news.consultation_minutes or default.rules.consultation_minutes)
    seats = tuple(sorted(news.risk_margins))
    invitation = circular(news.at, "consultation", default.member, {seat: {} for seat in seats}, deadline=deadline)
    convened = default.entering("consultation", news.at).but(consultation=Consultation(seats=seats, deadline=deadline))
    return convened, invitation


def obey(default: Default, message: Message, now: datetime) -> tuple[Default, Receipt]:
    consultation = default.consultation
    if consultation is None:
        raise RuleError("suspension-not-approved", member=default.member)
    if consultation.over:
        raise RuleError("consultation-over", default=default.member)
    match instruction := message.instruction:
        case Advise(default=default.member):
            consultation = committee.advise(consultation, instruction.member, instruction.topic, instruction.text, now)
            answer = fact("advice-recorded", number=len(consultation.recommendations))
        case AnswerAdvice(default=default.member, numbers=numbers, accept=accept):
            consultation = committee.answer(consultation, numbers, accept, message.by, instruction.reason)
            answer = fact("advice-accepted" if accept else "advice-rejected", numbers=numbers)
        case DecideAuction(default=default.member):
            answer = _decision(instruction)
            consultation = committee.conclude(consultation, instruction.cut_short, now)
            default = default.but(decision=instruction, decided_by=message.by)
            default = default.entering("auction", now) if instruction.portfolios else default
        case _:
            raise RuleError("other-default", default=default.member)
    return default.but(consultation=consultation), receipt(message, now, "accepted", answer)


def _decision(decision: DecideAuction) -> Fact:
    ids = [portfolio.id for portfolio in decision.portfolios]
    if repeated := [id_ for id_, count in Counter(ids).items() if count > 1]:
        raise RuleError("portfolio-repeated", portfolio=repeated[0])
    return fact("bidding-opens", portfolios=ids) if ids else fact("no-auction")
