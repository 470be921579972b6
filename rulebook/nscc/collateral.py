"""Procedure XV, II and III: the minimum, the cash share, what pledges are worth, and the call."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil

from rulebook.calendar import at, day_of
from rulebook.facts import fact
from rulebook.margin.history import years_from
from rulebook.money import ZERO, apportion, percent_of, rounded, total
from rulebook.nscc.model import Line, Member, Pledge, PledgeValue
from rulebook.nscc.parameters import MATURITY_BANDS, NsccRules


def minimum_contribution(so_far: Decimal, rules: NsccRules) -> Line:
    """II.(A): what it takes to bring a Member's deposit up to the minimum."""
    amount = max(rules.minimum_deposit - so_far, ZERO)
    working = fact("how.minimum", minimum=rules.minimum_deposit, so_far=so_far) if amount else ""
    return Line(paragraph="II.(A)", title=fact("line.minimum"), amount=amount, working=working)


def cash_required(member: Member, required: Decimal, rules: NsccRules) -> Decimal:
    """II.(A): the first 40% and at least $10,000; all of it for a Mutual Fund/Insurance Services Member."""
    if member.kind == "fund_services":
        return required
    return min(required, max(percent_of(required, rules.cash_percent), rules.minimum_cash))


def haircut_name(pledge: Pledge, as_of: date) -> str:
    """III.(A): the parameter that applies. Reading: a band includes its start, as "15 years or greater" does."""
    if pledge.kind == "mortgage" or pledge.matures is None:
        return "mortgage_self_issued" if pledge.self_issued else "mortgage"
    band = max(years for years in MATURITY_BANDS if years_from(as_of, years) <= pledge.matures)
    return f"{pledge.kind}_from_{band}"


def _beyond(values: dict[str, Decimal], limit: Decimal) -> dict[str, Decimal]:
    """Reading: limits are tested on market value, and the pledges share an excess in proportion."""
    return apportion(max(total(values.values()) - limit, ZERO), values)


def ineligible(pledges: Sequence[Pledge], required: Decimal, rules: NsccRules) -> dict[str, Decimal]:
    """II.(A)1(b) and footnote 10: one agency's securities beyond 20% of the deposit, and all the member's own."""
    left_out = {p.id: p.market_value for p in pledges if p.is_agency and p.self_issued}
    issuers: dict[str, dict[str, Decimal]] = {}
    for pledge in pledges:
        if pledge.is_agency and not pledge.self_issued:
            issuers.setdefault(str(pledge.issuer).casefold(), {})[pledge.id] = pledge.market_value
    for values in issuers.values():
        left_out |= _beyond(values, percent_of(required, rules.issuer_percent))
    return left_out


def concentrated(
    pledges: Sequence[Pledge], eligible: dict[str, Decimal], required: Decimal, rules: NsccRules
) -> dict[str, Decimal]:
    """II.(A)1(a): agency securities beyond 25% of the deposit, and mortgage securities beyond another 25%."""
    limit = percent_of(required, rules.concentration_percent)
    agency = _beyond({p.id: eligible[p.id] for p in pledges if p.is_agency}, limit)
    return agency | _beyond({p.id: eligible[p.id] for p in pledges if p.kind == "mortgage"}, limit)


def _valued(
    pledge: Pledge, eligible: Decimal, over: Decimal, mortgages_over: bool, as_of: date, rules: NsccRules
) -> PledgeValue:
    name = haircut_name(pledge, as_of)
    usual = rules.percent(name)
    higher = min(usual * rules.concentration_multiple, Decimal(100))
    if name == "mortgage_self_issued" and mortgages_over:
        usual = higher = rules.mortgage_self_issued_over
    haircut = (Fraction(eligible - over) * Fraction(usual) + Fraction(over) * Fraction(higher)) / 100
    return PledgeValue(
        id=pledge.id,
        market_value=pledge.market_value,
        ineligible=pledge.market_value - eligible,
        over_limit=over,
        haircut_percent=usual,
        over_limit_percent=higher if over else usual,
        value=rounded(Fraction(eligible) - haircut),
        assumed=rules.assumed(name) if eligible else (),
    )


def pledge_values(member: Member, required: Decimal, rules: NsccRules) -> Iterable[PledgeValue]:
    """III.(A): each pledge after its haircut. The part over a concentration limit takes twice the haircut in all.

    Once mortgage securities are over their limit, every self-issued one takes its higher haircut on its whole value.
    """
    left_out = ineligible(member.pledges, required, rules)
    if member.kind == "fund_services":
        left_out = {pledge.id: pledge.market_value for pledge in member.pledges}
    eligible = {pledge.id: pledge.market_value - left_out.get(pledge.id, ZERO) for pledge in member.pledges}
    over = concentrated(member.pledges, eligible, required, rules)
    mortgages_over = any(over.get(p.id) for p in member.pledges if p.kind == "mortgage")
    return [
        _valued(p, eligible[p.id], over.get(p.id, ZERO), mortgages_over, member.as_of, rules) for p in member.pledges
    ]


def rounded_call(deficiency: Decimal, rules: NsccRules) -> Decimal:
    """II.(C) and (D): nothing up to the threshold; then rounded up to $1,000s above $1,000, and $5,000s above that."""
    if deficiency <= rules.call_threshold:
        return ZERO
    for multiple in (rules.large_multiple, rules.small_multiple):
        if deficiency > multiple:
            return multiple * ceil(Fraction(deficiency) / Fraction(multiple))
    return deficiency


def deadlines(demanded_at: datetime, rules: NsccRules) -> tuple[datetime, datetime]:
    """II.(B): the deadline, and the one for cash, which is sooner if the last wire of the day falls inside the hour."""
    due = demanded_at + timedelta(minutes=rules.call_minutes)
    last_wire = at(day_of(demanded_at), rules.wire_closes) - timedelta(minutes=rules.wire_minutes)
    return due, last_wire if demanded_at <= last_wire < due else due
