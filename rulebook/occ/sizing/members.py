"""What is known of a member when the fund is allocated, and the two exceptions to the formula (Rule 1002(d), (f))."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from pydantic import Field

from rulebook.facts import RuleError
from rulebook.model import Frozen, Id
from rulebook.money import ZERO, Amount, Money, Quantity
from rulebook.occ.sizing.months import Day, month_end, months_after
from rulebook.occ.sizing.parameters import SizingRules


class Activity(Frozen):
    """A member's business in all its accounts, cross-margin ones included. Stock loans are in shares."""

    total_risk: Quantity = Decimal(0)
    open_interest: Quantity = Decimal(0)
    volume: Quantity = Decimal(0)
    stock_loan_open_interest: Quantity = Decimal(0)
    stock_loan_volume: Quantity = Decimal(0)
    otc_open_interest: Quantity = Decimal(0)
    otc_volume: Quantity = Decimal(0)


class Measures(Activity):
    """A member's daily averages, and its standing.

    Where `days` or `volume_days` is above one the figures are totals over so many days, which keeps an average exact.
    """

    id: Id
    days: int = Field(1, ge=1)
    volume_days: int = Field(1, ge=1)
    admitted: Day | None = None
    initial_contribution: Amount | None = None
    initial_until: Day | None = None
    """The last day of the initial contribution, where the Risk Committee ends it early."""
    affiliate_of: Id | None = None
    """For a futures-only affiliate, the member that was admitted before it."""
    adjustment: Money = ZERO
    """Under Rule 1004."""


def equivalent_contracts(listed: Decimal, loaned_shares: Decimal, otc: Decimal, rules: SizingRules) -> Fraction:
    """Rule 1003, Interpretations .01 and .02: stock loans and OTC options, counted as listed contracts."""
    loans = Fraction(loaned_shares) / Fraction(rules.stock_loan_divisor)
    return Fraction(listed) + loans + Fraction(otc) * Fraction(rules.otc_multiplier)


def averages(member: Measures, rules: SizingRules) -> tuple[Fraction, Fraction, Fraction]:
    """Rule 1003(b)(i) to (iii): the daily averages of total risk, open interest and volume."""
    held = equivalent_contracts(member.open_interest, member.stock_loan_open_interest, member.otc_open_interest, rules)
    cleared = equivalent_contracts(member.volume, member.stock_loan_volume, member.otc_volume, rules)
    return Fraction(member.total_risk) / member.days, held / member.days, cleared / member.volume_days


def initial_contribution_ends(admitted: date, rules: SizingRules) -> date:
    """Rule 1002(d): its last day at the latest, which ends the third calendar month to begin after admission."""
    return month_end(months_after(admitted, rules.initial_months))


def initial_contribution(member: Measures, rules: SizingRules, on: date | None = None) -> Decimal | None:
    """Rule 1002(d): what a new member pays on that day in place of the formula; None if the formula applies."""
    amount = member.initial_contribution
    if amount is not None and amount < rules.initial_contribution:
        raise RuleError("initial-too-low", member=member.id, amount=amount, least=rules.initial_contribution)
    last_day = _last_initial_day(member, rules)
    if last_day is None:
        return amount
    if on is None:
        raise RuleError("allocation-needs-day", member=member.id)
    if member.admitted and on < member.admitted:
        raise RuleError("not-yet-admitted", member=member.id, admitted=member.admitted, on=on)
    if on > last_day or (amount is None and member.affiliate_of):
        return None
    return rules.initial_contribution if amount is None else amount


def _last_initial_day(member: Measures, rules: SizingRules) -> date | None:
    latest = initial_contribution_ends(member.admitted, rules) if member.admitted else None
    if latest and member.initial_until and member.initial_until > latest:
        raise RuleError("initial-too-long", member=member.id, latest=latest)
    return member.initial_until or latest


def fixed_amount(member: Measures, members: Mapping[str, Measures], rules: SizingRules) -> Decimal:
    """Rules 1003(a)(x) and 1002(f): nothing for a futures-only affiliate of a member that pays the fixed amount."""
    if member.affiliate_of is None:
        return rules.fixed_amount
    earlier = members.get(member.affiliate_of)
    if earlier is None:
        raise RuleError("affiliate-unknown", member=member.id, affiliate=member.affiliate_of)
    if earlier.affiliate_of is not None:
        raise RuleError("affiliate-of-affiliate", member=member.id, affiliate=earlier.id)
    if earlier.admitted and member.admitted and earlier.admitted > member.admitted:
        raise RuleError("affiliate-later", member=member.id, affiliate=earlier.id)
    return ZERO
