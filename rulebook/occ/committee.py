"""The Default Management Advisory Committee, which only advises (OTC Options Auction Procedures)."""

from collections.abc import Collection
from datetime import datetime
from typing import Literal

from rulebook.facts import RuleError
from rulebook.model import Frozen, Instant
from rulebook.revisions import NEWEST, Revision

Topic = Literal["auction", "portfolios", "hedge"]
MOST_FROM_A_SEAT = 10


class Recommendation(Frozen):
    number: int
    member: str
    topic: Topic
    text: str
    at: Instant
    accepted: bool | None = None
    answered_by: str | None = None
    answer: str = ""


class Consultation(Frozen):
    """There is a seat for each OTC member that is not suspended. `cut_short` is why management did not wait.

    It is `over` once management has decided on auctions. The seats may still advise until the portfolio is closed out.
    """

    seats: tuple[str, ...]
    deadline: Instant
    recommendations: tuple[Recommendation, ...] = ()
    over: bool = False
    cut_short: str = ""

    @property
    def silent(self) -> list[str]:
        heard = {recommendation.member for recommendation in self.recommendations}
        return [seat for seat in self.seats if seat not in heard]

    @property
    def unanswered(self) -> list[int]:
        return [item.number for item in self.recommendations if item.accepted is None]


def advise(
    consultation: Consultation, member: str, topic: Topic, text: str, now: datetime, revision: Revision = NEWEST
) -> Consultation:
    if member not in consultation.seats:
        raise RuleError("no-seat", member=member)
    if revision < Revision.COMMITTEE_ASSISTS_TO_THE_END and now >= consultation.deadline:
        raise RuleError("consultation-closed", at=consultation.deadline)
    given = consultation.recommendations
    if sum(item.member == member for item in given) >= MOST_FROM_A_SEAT:
        raise RuleError("too-much-advice", most=MOST_FROM_A_SEAT)
    new = Recommendation(number=len(given) + 1, member=member, topic=topic, text=text, at=now)
    return consultation.but(recommendations=(*given, new))


def answer(
    consultation: Consultation,
    numbers: Collection[int],
    accept: bool,
    by: str,
    reason: str,
    revision: Revision = NEWEST,
) -> Consultation:
    """Management accepts or rejects recommendations, at its discretion. To change an answer it must say why."""
    chosen, may_change = set(numbers), revision >= Revision.COMMITTEE_ASSISTS_TO_THE_END
    changed = {item.number for item in consultation.recommendations if may_change and item.accepted is (not accept)}
    if closed := sorted(chosen - changed - set(consultation.unanswered)):
        raise RuleError("no-such-advice", number=closed[0])
    if chosen & changed and not reason:
        raise RuleError("changed-answer-needs-reason", number=min(chosen & changed))
    answered = (
        item.but(accepted=accept, answered_by=by, answer=reason) if item.number in chosen else item
        for item in consultation.recommendations
    )
    return consultation.but(recommendations=tuple(answered))


def conclude(consultation: Consultation, cut_short: str, now: datetime) -> Consultation:
    """Management decides once it has answered every recommendation. A silent seat blocks nothing."""
    if consultation.unanswered:
        raise RuleError("advice-unanswered", numbers=consultation.unanswered)
    early = bool(consultation.silent) and now < consultation.deadline
    if early and not cut_short:
        raise RuleError("seats-silent", seats=consultation.silent, until=consultation.deadline)
    return consultation.but(over=True, cut_short=cut_short if early else "")
