"""A round's record, and the calculations of an auction, each with one argument and one result."""

from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

from rulebook.approval import Figures, Lines, figures
from rulebook.facts import Fact, RuleError, fact
from rulebook.house import unless
from rulebook.instructions import Portfolio, ProposeOutcome
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, ByMember, Money
from rulebook.notices import NoticeSet, notice_set
from rulebook.occ import auction, priority
from rulebook.occ.auction import Bid, Clearing, Outcome
from rulebook.occ.parameters import AuctionRules
from rulebook.occ.priority import Settlement
from rulebook.revisions import Revision


class Round(Frozen):
    """`offered` is a share of the original portfolio, and `nav` its NAV. `struck` lost their bids by leaving.

    `phoned_in` maps each participant whose standing bids the house entered to the operator who did so.
    `first_minutes` is how long the window was before any amendment. `barred` have failed to settle, and may not bid.
    """

    default: str
    portfolio: Portfolio
    number: int
    offered: Fraction
    nav: Money
    opens_at: Instant
    closes_at: Instant
    risk_margins: ByMember
    bids: dict[str, tuple[Bid, ...]] = {}
    struck: tuple[str, ...] = ()
    clearing: Clearing | None = None
    decision: ProposeOutcome | None = None
    outcome: Outcome | None = None
    proposed_by: str | None = None
    approved_by: str | None = None
    decided_at: Instant | None = None
    phoned_in: dict[str, str] = unless({})
    first_minutes: int | None = unless(None)
    cancelled: bool = unless(False)
    barred: tuple[str, ...] = unless(())

    @property
    def minutes(self) -> int:
        return self.first_minutes or (self.closes_at - self.opens_at) // timedelta(minutes=1)


class TermsRequest(Frozen):
    round: Round
    rules: AuctionRules
    at: Instant
    reissued: bool = False


class ClearingRequest(Frozen):
    bids: dict[str, tuple[Bid, ...]]
    rules: AuctionRules


class DecisionRequest(ClearingRequest):
    decision: ProposeOutcome


class Verdict(Frozen):
    outcome: Outcome
    figures: Figures


def state_terms(
    request: TermsRequest, revision: Revision = Revision.FIRST_RELEASE, amended: Fact | None = None
) -> NoticeSet:
    """Each participant is told its own figures. What is at risk is settled by the first round that sells anything."""
    current = request.round
    # The stored file is the whole portfolio, so its hash would not match the file of what earlier rounds have left.
    is_rest = revision >= Revision.BIDDERS_ARE_TOLD_MORE and current.offered < 1 and bool(current.portfolio.positions)
    is_unranked = current.offered == 1 and not current.barred
    each = {
        member: {
            "participation": fact("share", share=terms.participation),
            "bid_size": fact("percent", percent=auction.least_percent(terms)),
            "at_risk": priority.at_risk(Fraction(0), terms, current.nav) if is_unranked else None,
        }
        for member, terms in auction.minimum_terms(current.risk_margins, request.rules).items()
        if member not in current.barred
    }
    return notice_set(
        request.at,
        "auction-terms",
        current.default,
        each,
        reissued=fact("terms-reissued") if request.reissued else amended,
        portfolio=current.portfolio.id,
        round=current.number,
        offered=fact("share", share=current.offered),
        nav=current.nav,
        closes_at=current.closes_at,
        positions=None if is_rest else current.portfolio.positions,
        is_rest=is_rest or None,
    )


def work_out_decision(request: DecisionRequest) -> Verdict:
    decision = request.decision
    outcome = auction.decide(request.bids, decision.accept_price, request.rules)
    if decision.accept_price is not None and not decision.reason:
        raise RuleError("second-auction-needs-reason")
    if outcome.sold == 1 and decision.close_out_cost is not None:
        raise RuleError("nothing-to-close-out")
    return Verdict(outcome=outcome, figures=_figures(decision, outcome))


def is_held(decision: ProposeOutcome, outcome: Outcome) -> bool:
    """Whether it leaves something unsold, to be offered only after settlement."""
    return decision.after_settlement and 0 < outcome.sold < 1 and decision.close_out_cost is None


def result_notices(current: Round, participants: ByMember, now: datetime) -> NoticeSet:
    outcome = current.outcome or Outcome()
    each = {}
    for member in participants:
        payment = outcome.payments.get(member, Decimal(0))
        won = fact("share", share=outcome.fills[member]) if member in outcome.fills else fact("nothing")
        each[member] = {
            "won": won,
            "pays": payment if payment > 0 else None,
            "receives": -payment if payment < 0 else None,
        }
    facts = {"failed": fact("round-failed")} if outcome.price is None else {"sold": fact("share", share=outcome.sold)}
    portfolio, number = current.portfolio.id, current.number
    return notice_set(
        now, "auction-result", current.default, each, portfolio=portfolio, round=number, price=outcome.price, **facts
    )


def at_risk_notices(default: str, settlement: Settlement, now: datetime, before: Settlement | None = None) -> NoticeSet:
    """One that was told of an amount `before` is also told if it now has none."""
    amounts = dict.fromkeys(before.stake.at_risk if before else (), ZERO) | settlement.stake.at_risk
    each = {member: {"at_risk": amount} for member, amount in amounts.items()}
    return notice_set(now, "at-risk", default, each, portfolio=settlement.stake.portfolio)


def _figures(decision: ProposeOutcome, outcome: Outcome) -> Figures:
    lines: Lines = {"proceeds": outcome.proceeds}
    lines["second-auction-reason" if decision.accept_price is not None else "reason"] = decision.reason
    if decision.close_out_cost is not None:
        lines["close-out-cost"] = decision.close_out_cost
    elif outcome.sold < 1:
        lines["offered-again"] = 1 - outcome.sold
    lines["rest-waits"] = fact("rest-waits") if is_held(decision, outcome) else None
    lines |= {fact("label.wins", member=member): fill for member, fill in outcome.fills.items()}
    which = {"round": decision.round, "portfolio": decision.portfolio, "default": decision.default}
    if outcome.price is None:
        return figures(fact("title.sell-nothing", **which), lines)
    title = fact("title.sell", share=outcome.sold, price=outcome.price, **which)
    return figures(title, lines, pays_the_house=outcome.payments)
