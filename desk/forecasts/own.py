"""What a member has borne and still stands to lose. It names no other member, and reads no bid of an open round."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil

from desk.queries.open_losses import not_repaid
from records.store import Records
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.periods import fresh_cap
from rulebook.fund.resorts.open_loss import tools_of
from rulebook.fund.state import Fund
from rulebook.house import GainsHaircut
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, Money, total
from rulebook.occ import priority
from rulebook.occ.auction import Terms, minimum_terms
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.rounds import Round


class Limits(Frozen):
    """Under the running period's cap or, with none `running`, the cap of a period that opened now.

    Terminating spares a member the top-up: `top_up` so far, and at most `most_top_up`. It spares it none of the rest.
    """

    running: bool
    charged: Money
    can_be_called: Money
    can_be_charged: Money
    top_up: Money
    most_top_up: Money


class OwnSweep(Frozen):
    """The last sweep that the house published, with the contribution that it was worked from."""

    at: Instant
    cases: int
    required: Money
    worst_charge: Money


class OwnOutlook(Frozen):
    """`borne` are all its charges that stand, of which `recovered` has come back. Only an active member has limits.

    `last_resorts` are the tools that its house may use, and `not_repaid` is what those have taken from it.
    """

    borne: Money
    recovered: Money
    limits: Limits | None
    sweep: OwnSweep | None
    last_resorts: list[str] = []
    gains_haircut: GainsHaircut | None = None
    not_repaid: Money = ZERO


def own_outlook(records: Records, fund: Fund, member: str) -> OwnOutlook:
    borne = total(
        ChargeDetail.model_validate(entry.detail).charge.on_members.get(member, ZERO)
        for entry in records.journal(fund.id, kind="charge")
        if entry.number <= fund.counts["entry"] and entry.number not in fund.reversed
    )
    claims = [case.claims for case in fund.cases.values()]
    outstanding = total(each.proportionate.get(member, ZERO) + each.priority.get(member, ZERO) for each in claims)
    active = fund.members[member].status == "active"
    return OwnOutlook(
        borne=borne,
        recovered=borne - outstanding,
        limits=_limits(fund, member) if active else None,
        sweep=_last_sweep(records, fund, member) if active else None,
        last_resorts=[*tools_of(fund), "tear-up"] if active else [],
        gains_haircut=fund.house.gains_haircut,
        not_repaid=not_repaid(fund).get(member, ZERO),
    )


def _limits(fund: Fund, member: str) -> Limits:
    cap = fund.period.cap if fund.period else fresh_cap(fund)
    callable_ = cap.most_called(member) - cap.called.get(member, ZERO)
    return Limits(
        running=fund.period is not None,
        charged=cap.charged.get(member, ZERO),
        can_be_called=callable_,
        can_be_charged=cap.room(member),
        top_up=cap.held_back(member),
        most_top_up=cap.held_back(member) + max(ZERO, cap.room(member) - callable_),
    )


def _last_sweep(records: Records, fund: Fund, member: str) -> OwnSweep | None:
    last = next((each for each in reversed(records.notices(fund.id, member=member)) if each.kind == "sweep"), None)
    if last is None:
        return None
    return OwnSweep(at=last.at, **{name: last.facts[name] for name in ("cases", "required", "worst_charge")})


@dataclass(frozen=True)
class BidRisk:
    """What a participant has at risk of a priority charge, by the share of the present round that it goes on to win."""

    won: Fraction
    offered: Fraction
    terms: Terms
    nav: Decimal

    @classmethod
    def of(cls, fund: Fund, view: AuctionView, rounds: Sequence[Round], member: str) -> "BidRisk":
        """The terms are those of the first round that sold anything, which with none yet may be this one."""
        sold = [(held, held.outcome) for held in rounds if held.outcome and held.outcome.sold]
        won = sum((held.offered * outcome.fills.get(member, 0) for held, outcome in sold), Fraction(0))
        won -= sum(each.share for each in view.failures if each.member == member)
        terms = minimum_terms((sold[0][0] if sold else view.round).risk_margins, fund.rules.auction)[member]
        return cls(won, view.round.offered, terms, view.portfolio.nav)

    def at(self, share: Fraction) -> Decimal:
        return priority.at_risk(self.won + self.offered * share, self.terms, self.nav)

    @property
    def safe_share(self) -> Fraction | None:
        """The least share, in a bid's four decimals, that leaves nothing at risk. None if too little is on offer."""
        needed = max(Fraction(0), self.terms.participation - self.won) / self.offered
        return Fraction(ceil(needed * 10**6), 10**6) if needed <= 1 else None

    @property
    def line(self) -> tuple[Fraction, Fraction]:
        """Before rounding, `at` is the first less the second times the share, down to zero. The bid form works it."""
        if not self.terms.participation:
            return Fraction(0), Fraction(0)
        slope = self.terms.bid_size * abs(Fraction(self.nav)) / self.terms.participation
        return slope * (self.terms.participation - self.won), slope * self.offered
