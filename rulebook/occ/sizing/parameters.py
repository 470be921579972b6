"""The numbers of OCC Rules 609 and 1001 to 1005."""

from datetime import time
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from rulebook.model import Frozen, cited
from rulebook.money import Amount, Quantity

Weights = tuple[Quantity, Quantity, Quantity]
"""Per cent for total risk, open interest and volume."""


def _on_house_clock(clock: time) -> time:
    if clock.tzinfo is not None:
        raise ValueError("must be a time on the house's clock with no offset, such as 09:00")
    return clock


_Clock = Annotated[time, AfterValidator(_on_house_clock)]


class SizingRules(Frozen):
    groups_covered: int = cited(2, "Rule 1001(a)", "Member groups whose default the fund covers", ge=1, le=100)
    largest_decrease_percent: Quantity = cited("5", "Rule 1001(a)", "Most that the size falls in a month", le=100)
    facilities_percent: Quantity = cited(
        "110", "Rule 1001(b)", "Part of the committed liquidity facilities in the minimum size", le=1000
    )
    resize_threshold_percent: Quantity = cited(
        "90", "Rule 1001(c)", "Part of the size above which an exposure resizes the fund", le=100
    )
    least_increase: Amount = cited("1000000000", "Rule 1001(c)", "Smallest increase within a month")
    increase_percent: Quantity = cited("125", "Rule 1001(c)", "Increase, on the exposure beyond the size", le=1000)
    margin_call_percent: Quantity = cited(
        "75", "Rule 609", "Part of the size, less deficits, above which an exposure proposes a margin call", le=100
    )
    margin_call_minutes: int = cited(60, "Rule 609", "Time to meet an intraday margin call", ge=1, le=10080)
    size_review_days: int = cited(
        20, "Rule 1001(d)", "Calendar days taken as 'as soon as practical' for a review", assumed=True, ge=1, le=366
    )

    cash_requirement: Amount = cited("3000000000", "Rule 1002(a)(i)", "Cash that the members contribute in all")
    cash_review_days: int = cited(20, "Rule 1002(a)(i)", "Calendar days to review a cash increase", ge=1, le=366)
    maturity_years: tuple[int, int, int] = cited(
        (1, 5, 10), "Rule 1002(a)(ii)", "Years to maturity at which a Government security changes band"
    )
    security_value_percents: tuple[Quantity, Quantity, Quantity, Quantity] = cited(
        ("99.5", "98", "96.5", "95"), "Rule 1002(a)(ii)", "Part of market value that counts, shortest band first"
    )
    revaluation_months: int = cited(1, "Rule 1002(a)(ii)", "Most months between valuations", ge=1, le=12)
    initial_contribution: Amount = cited("500000", "Rule 1002(d)", "Least initial contribution")
    initial_months: int = cited(3, "Rule 1002(d)", "Full calendar months of an initial contribution", ge=1, le=120)
    amendment_business_days: int = cited(2, "Rule 1002(e)", "Notice of a rule change's increase", ge=1, le=30)
    custodian_percent: Quantity = cited(
        "20", "Rule 1002, Interpretation .01", "Part of a member's capital that disqualifies a custodian", le=100
    )
    fedwire_close: _Clock = cited(
        time(18), "Rule 1002, Interpretation .03", "When Fedwire closes, in house time", assumed=True
    )
    cash_lead_minutes: int = cited(
        60, "Rule 1002, Interpretation .03", "How long before Fedwire closes more cash is due", ge=0, le=720
    )

    fixed_amount: Amount = cited("500000", "Rule 1003(a)", "Fixed amount of each contribution")
    weights: Weights = cited(("70", "15", "15"), "Rule 1003(b)", "Per cent for total risk, open interest and volume")
    phase_in_weights: tuple[Weights, ...] = cited(
        (("35", "50", "15"), ("45", "40", "15"), ("55", "30", "15")),
        "Rule 1003, Interpretation .03",
        "The weights before the phase-in, then in its first and second months",
    )
    volume_months: int = cited(1, "Rule 1003(b)(iii)", "Calendar months of volume", assumed=True, ge=1, le=120)
    stock_loan_divisor: Quantity = cited(
        "100", "Rule 1003, Interpretation .01", "Shares lent or borrowed that count as a contract", assumed=True, gt=0
    )
    otc_multiplier: Quantity = cited(
        "1", "Rule 1003, Interpretation .02", "Listed contracts that an OTC option counts as", assumed=True, gt=0
    )

    deficit_minutes: int = cited(60, "Rule 1005(a)", "Time to meet a deficit", ge=1, le=10080)
    resizing_business_days: int = cited(2, "Rule 1005(b)", "Business days to meet a resizing", ge=1, le=30)
    due_time: _Clock = cited(time(9), "Rules 1002(e), 1005(b)", "When those deficits are due, in house time")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(self.weights) != 100:
            raise ValueError(f"weights must total 100, not {sum(self.weights)}")
        if any(sum(weights) != 100 for weights in self.phase_in_weights):
            raise ValueError("each set of phase_in_weights must total 100")
        if any(shorter >= longer for shorter, longer in pairwise((0, *self.maturity_years, 101))):
            raise ValueError("maturity_years must rise, between 1 and 100")
        if max(self.security_value_percents) > 100:
            raise ValueError("security_value_percents must not be above 100")
        return self
