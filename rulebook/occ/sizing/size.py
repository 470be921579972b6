"""The fund's size: monthly, within the month, and by a temporary increase (Rules 1001 and 1002(a)(i))."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from rulebook.facts import RuleError
from rulebook.model import Frozen
from rulebook.money import ZERO, Money, percent_of
from rulebook.occ.sizing.allocation import cash_in_all
from rulebook.occ.sizing.exposures import Cover, Exposure, covers
from rulebook.occ.sizing.parameters import SizingRules

Term = Literal["stress", "decrease-limit", "minimum"]
Authority = Literal["risk-committee", "executive-chairman", "chief-administrative-officer", "chief-operating-officer"]
Increased = Literal["size", "cash"]


class MonthlySize(Frozen):
    size: Money
    set_by: Term
    """The largest term; of equal ones, the first."""
    terms: dict[Term, Money]
    worst: Cover


class Resizing(Frozen):
    """The 90% test of one scenario: the one that calls for most, or else the nearest to a breach."""

    cover: Cover
    net_exposure: Money
    threshold: Money
    increase: Money
    size: Money


class TemporaryIncrease(Frozen):
    of: Increased
    by: Authority
    on: date
    amount: Money
    raised_to: Money
    review_by: date


def monthly_size(
    exposures: Sequence[Exposure],
    rules: SizingRules,
    *,
    previous_size: Decimal | None = None,
    facilities: Decimal = ZERO,
    cash_requirement: Decimal | None = None,
) -> MonthlySize:
    """Rule 1001(a), (b): the largest of the stress exposure, the limit on a decrease, and the minimum."""
    worst = covers(exposures, rules)[0]
    terms: dict[Term, Decimal] = {"stress": worst.exposure}
    if previous_size is not None:
        terms["decrease-limit"] = decrease_limit(previous_size, rules)
    terms["minimum"] = minimum_size(facilities, rules, cash_requirement)
    set_by = max(terms, key=lambda term: terms[term])
    return MonthlySize(size=terms[set_by], set_by=set_by, terms=terms, worst=worst)


def decrease_limit(previous_size: Decimal, rules: SizingRules) -> Decimal:
    """Rule 1001(a): the size falls by at most 5% from the month before."""
    _not_negative("last-size", previous_size)
    return percent_of(previous_size, 100 - rules.largest_decrease_percent)


def minimum_size(facilities: Decimal, rules: SizingRules, cash_requirement: Decimal | None = None) -> Decimal:
    """Rule 1001(b): the cash requirement plus 110% of the committed liquidity facilities."""
    _not_negative("facilities", facilities)
    cash = rules.cash_requirement if cash_requirement is None else cash_in_all(None, cash_requirement, rules)
    return cash + percent_of(facilities, rules.facilities_percent)


def intra_month_increase(
    size: Decimal, exposure: Decimal, rules: SizingRules, margin_collected: Decimal = ZERO
) -> Decimal:
    """Rule 1001(c): above 90% of the size, the larger of $1 billion and 125% of the exposure beyond the size."""
    _not_negative("size", size)
    _not_negative("margin-collected", margin_collected)
    if Fraction(exposure - margin_collected) * 100 <= Fraction(size) * Fraction(rules.resize_threshold_percent):
        return ZERO
    return max(rules.least_increase, percent_of(exposure - size, rules.increase_percent))


def resizing(
    size: Decimal, exposures: Sequence[Exposure], rules: SizingRules, collected: Mapping[str, Decimal] | None = None
) -> Resizing:
    """Rule 1001(c) over all sufficiency scenarios. `collected` is each member's margin under Rule 609.

    The groups are ranked again net of that margin, since it can leave a third group among the largest two.
    """
    members = {row.member for row in exposures}
    for member, amount in (collected or {}).items():
        _not_negative("margin-collected", amount, member)
        if member not in members:
            raise RuleError("collected-without-exposure", member=member)
    net = {(cover.scenario, cover.date): cover.exposure for cover in covers(exposures, rules, collected)}
    tests = [_tested(size, cover, net[cover.scenario, cover.date], rules) for cover in covers(exposures, rules)]
    return max(tests, key=lambda test: (test.increase, test.net_exposure))


def temporary_increase(
    of: Increased,
    amount: Decimal,
    by: Authority,
    on: date,
    rules: SizingRules,
    *,
    size: Decimal,
    cash_requirement: Decimal | None = None,
) -> TemporaryIncrease:
    """Rules 1001(d) and 1002(a)(i): a named officer raises the size, or the cash as far as the size, for a time."""
    if amount <= 0:
        raise RuleError("increase-not-positive")
    if of == "size":
        raised_to = size + amount
    elif by == "risk-committee":
        raise RuleError("cash-needs-officer")
    else:
        raised_to = cash_in_all(size, cash_in_all(size, cash_requirement, rules) + amount, rules)
    return TemporaryIncrease(
        of=of, by=by, on=on, amount=amount, raised_to=raised_to, review_by=review_date(of, on, rules)
    )


def review_date(of: Increased, on: date, rules: SizingRules) -> date:
    """The last day for the Risk Committee's review. Rule 1002(a)(i) sets one; Rule 1001(d) leaves it open."""
    return on + timedelta(days=rules.cash_review_days if of == "cash" else rules.size_review_days)


def _tested(size: Decimal, cover: Cover, net_exposure: Decimal, rules: SizingRules) -> Resizing:
    increase = intra_month_increase(size, cover.exposure, rules, cover.exposure - net_exposure)
    threshold = percent_of(size, rules.resize_threshold_percent)
    return Resizing(
        cover=cover, net_exposure=net_exposure, threshold=threshold, increase=increase, size=size + increase
    )


def _not_negative(quantity: str, amount: Decimal, member: str | None = None) -> None:
    if amount < 0:
        raise RuleError("negative", quantity=quantity, member=member)
