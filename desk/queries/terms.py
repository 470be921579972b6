"""The terms that a decision on auctions would give, to be read before bidding opens."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

from desk.queries.status import time_of
from rulebook.fund.state import Fund
from rulebook.instructions import DecideAuction
from rulebook.money import ByMember, total
from rulebook.occ.auction import least_percent, minimum_terms
from rulebook.occ.priority import at_risk
from rulebook.words import dollars, listed

MANY_TIMES = 3
"""A NAV seldom exceeds the defaulter's own resources by so much, and one with a zero too many mostly does."""


@dataclass(frozen=True)
class Participant:
    """`at_risk` is by portfolio, if it wins nothing."""

    member: str
    participation: Fraction
    bid_size: Fraction
    at_risk: dict[str, Decimal]
    required: Decimal


@dataclass(frozen=True)
class ComingTerms:
    """`resources` are the defaulter's margin, other funds and contribution."""

    navs: dict[str, Decimal]
    minutes: int
    closes_at: datetime
    resources: Decimal
    participants: list[Participant]
    warnings: list[str]


def coming_terms(fund: Fund, decision: DecideAuction) -> ComingTerms:
    rules, default = fund.rules.auction, fund.default(decision.default).id
    navs: ByMember = {portfolio.id: portfolio.nav for portfolio in decision.portfolios}
    participants = [
        Participant(
            member,
            terms.participation,
            Fraction(least_percent(terms)) / 100,
            {id_: at_risk(Fraction(0), terms, nav) for id_, nav in navs.items()},
            fund.members[member].requirement,
        )
        for member, terms in sorted(minimum_terms(fund.risk_margins, rules).items())
    ]
    resources = fund.account("margin", default) + fund.balance(default)
    minutes = decision.minutes or rules.bidding_minutes
    closes_at = (time_of(fund) + timedelta(minutes=minutes)).replace(second=0, microsecond=0)
    return ComingTerms(navs, minutes, closes_at, resources, participants, _doubts(default, navs, resources))


def _doubts(default: str, navs: ByMember, resources: Decimal) -> list[str]:
    doubts, size = [], total(map(abs, navs.values()))
    if resources > 0 and size > MANY_TIMES * resources:
        doubts.append(
            f"{dollars(size)} is {size / resources:,.1f} times the margin and contribution of {default}, "
            f"which come to {dollars(resources)}. Count the zeros."
        )
    if positive := [id_ for id_, nav in navs.items() if nav > 0]:
        doubts.append(
            f"The NAV of {listed(positive)} is positive, so bidders will expect to pay for it. "
            "If the house would have to pay someone to take it, the NAV needs a minus sign."
        )
    return doubts
