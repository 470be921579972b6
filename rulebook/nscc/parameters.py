"""The numbers of Procedure XV (SR-NSCC-2015-003). The text's floors are limits on the fields."""

from datetime import time
from decimal import Decimal
from typing import Any, Self

from pydantic import model_validator

from rulebook.model import Frozen, cited
from rulebook.money import Amount, Number, PositiveAmount

MATURITY_BANDS = (0, 1, 2, 5, 10, 15)
"""The years left at which each column of the haircut schedule starts."""


def _xv(default: Any, paragraph: str, about: str, **more: Any) -> Any:
    return cited(default, f"Procedure XV, {paragraph}", about, **more)


def _percent(default: str, paragraph: str, about: str, least: int = 0, most: int = 100, assumed: bool = False) -> Any:
    return _xv(default, paragraph, about, ge=least, le=most, assumed=assumed)


def _haircut(default: str, about: str, assumed: bool = False) -> Any:
    return _percent(default, "III.(A)", f"Haircut on {about}", assumed=assumed)


class NsccRules(Frozen):
    standard_deviations: Number = _xv("2", "I.(A)(1)(a)(i)", "Standard deviations of volatility charged", ge=2, le=100)
    horizon_days: int = _xv(3, "I.(A)(1)(a)(i)", "Days over which volatility is taken", assumed=True, ge=1, le=250)
    lookback_days: int = _xv(250, "I.(A)(1)(a)(i)", "Daily returns behind volatility", assumed=True, ge=2, le=10_000)
    low_price: Amount = _xv("5", "I.(A)(1)(a)(ii)", "An equity under this price is less amenable to statistics")
    less_amenable_percent: Number = _percent("10", "I.(A)(1)(a)(ii)(x)", "Charge on less amenable securities", 10)
    complex_percent: Number = _percent("2", "I.(A)(1)(a)(ii)(y)", "Charge on bonds and other complex securities", 2)
    long_fail_percent: Number = _percent("5", "I.(A)(1)(f)", "Charge on long fails", 5, 10)
    short_fail_percent: Number = _percent("5", "I.(A)(1)(f)", "Charge on short fails", 5, 10)
    activity_days: int = _xv(20, "I.(A)(1)(g)", "Settlement days of Specified Activity looked at", ge=1, le=250)
    activity_highest: int = _xv(3, "I.(A)(1)(g)", "How many of the highest daily charges are averaged", ge=1, le=250)

    other_turnover_percent: Number = _percent("2.5", "I.(A)(3)", "Charge on other debits and credits together")
    other_debits_percent: Number = _percent("5", "I.(A)(3)", "Charge on other debits alone")
    least_factor: Number = _xv("1", "I.(A)(3)", "Smallest factor for a broker/dealer", ge=1)
    greatest_factor: Number = _xv("3", "I.(A)(3)", "Largest factor for a broker/dealer", ge=1, le=3)
    fund_low_debits: Amount = _xv("100000", "I.(A)(4)(a)", "Mutual fund debits up to which the low deposit applies")
    fund_middle_debits: Amount = _xv("500000", "I.(A)(4)(b)", "Mutual fund debits up to which the middle one applies")
    fund_low_deposit: Amount = _xv("5000", "I.(A)(4)(a)", "Low mutual fund deposit")
    fund_middle_deposit: Amount = _xv("10000", "I.(A)(4)(b)", "Middle mutual fund deposit")
    fund_high_deposit: Amount = _xv("20000", "I.(A)(4)(c)", "High mutual fund deposit")

    family_fixed_income_5: Number = _percent("40", "I.(B)(1)", "Charge on family-issued fixed income, rating 5", 40)
    family_fixed_income_6_7: Number = _percent("80", "I.(B)(1)", "Charge on family-issued fixed income, 6 or 7", 80)
    family_equity_5: Number = _percent("50", "I.(B)(1)", "Charge on family-issued equity, rating 5", 40, assumed=True)
    family_equity_6_7: Number = _percent("100", "I.(B)(1)", "Charge on family-issued equity, rating 6 or 7", 100)
    premium_ratio: Number = _xv("1", "I.(B)(2)", "Excess Capital Ratio above which the premium applies", ge=1)

    minimum_deposit: Amount = _xv("10000", "II.(A)", "Minimum contribution", ge=10_000)
    cash_percent: Number = _percent("40", "II.(A)", "Share of the Required Deposit that must be cash", 40)
    minimum_cash: Amount = _xv("10000", "II.(A)", "Least cash", ge=10_000)
    concentration_percent: Number = _percent("25", "II.(A)1(a)", "Limit on agency, and on mortgage, securities")
    concentration_multiple: Number = _xv("2", "II.(A)1(a)", "Multiple of the haircut over that limit", ge=1, le=100)
    issuer_percent: Number = _percent("20", "II.(A)1(b)", "Limit on one issuer's agency securities")
    call_minutes: int = _xv(60, "II.(B)", "Minutes from a demand to its deadline", ge=1, le=10_080)
    wire_minutes: int = _xv(15, "II.(B)", "Minutes before Fedwire closes by which cash must arrive", ge=15, le=600)
    wire_closes: time = _xv(time(17, 30), "II.(B)", "Fedwire's close, Central Time", assumed=True)
    call_threshold: Amount = _xv("0", "II.(C)", "A deficiency is called only if it exceeds this")
    small_multiple: PositiveAmount = _xv("1000", "II.(D)", "A deficiency above this is called in multiples of it")
    large_multiple: PositiveAmount = _xv("5000", "II.(D)", "A deficiency above this is called in multiples of it")

    treasury_from_0: Number = _haircut("2", "Treasuries, 0 to 1 years")
    treasury_from_1: Number = _haircut("2", "Treasuries, 1 to 2 years")
    treasury_from_2: Number = _haircut("3", "Treasuries, 2 to 5 years")
    treasury_from_5: Number = _haircut("4", "Treasuries, 5 to 10 years")
    treasury_from_10: Number = _haircut("6", "Treasuries, 10 to 15 years")
    treasury_from_15: Number = _haircut("6", "Treasuries, 15 years or more")
    treasury_zero_from_0: Number = _haircut("5", "Treasury zero coupons, 0 to 1 years")
    treasury_zero_from_1: Number = _haircut("5", "Treasury zero coupons, 1 to 2 years")
    treasury_zero_from_2: Number = _haircut("5", "Treasury zero coupons, 2 to 5 years", assumed=True)
    treasury_zero_from_5: Number = _haircut("12", "Treasury zero coupons, 5 to 10 years")
    treasury_zero_from_10: Number = _haircut("12", "Treasury zero coupons, 10 to 15 years")
    treasury_zero_from_15: Number = _haircut("12", "Treasury zero coupons, 15 years or more")
    agency_from_0: Number = _haircut("7", "agency notes and bonds, 0 to 1 years")
    agency_from_1: Number = _haircut("7", "agency notes and bonds, 1 to 2 years")
    agency_from_2: Number = _haircut("7", "agency notes and bonds, 2 to 5 years")
    agency_from_5: Number = _haircut("7", "agency notes and bonds, 5 to 10 years", assumed=True)
    agency_from_10: Number = _haircut("10", "agency notes and bonds, 10 to 15 years")
    agency_from_15: Number = _haircut("10", "agency notes and bonds, 15 years or more")
    agency_zero_from_0: Number = _haircut("7", "agency zero coupons, 0 to 1 years")
    agency_zero_from_1: Number = _haircut("7", "agency zero coupons, 1 to 2 years")
    agency_zero_from_2: Number = _haircut("7", "agency zero coupons, 2 to 5 years")
    agency_zero_from_5: Number = _haircut("18", "agency zero coupons, 5 to 10 years")
    agency_zero_from_10: Number = _haircut("18", "agency zero coupons, 10 to 15 years")
    agency_zero_from_15: Number = _haircut("18", "agency zero coupons, 15 years or more")
    mortgage: Number = _haircut("7", "mortgage pass-throughs")
    mortgage_self_issued: Number = _haircut("14", "self-issued mortgage pass-throughs")
    mortgage_self_issued_over: Number = _haircut("21", "self-issued pass-throughs over the concentration limit")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for smaller, larger in (
            ("activity_highest", "activity_days"),
            ("least_factor", "greatest_factor"),
            ("fund_low_debits", "fund_middle_debits"),
            ("small_multiple", "large_multiple"),
        ):
            if getattr(self, smaller) > getattr(self, larger):
                raise ValueError(f"{smaller} must not exceed {larger}")
        return self

    def percent(self, name: str) -> Decimal:
        return Decimal(getattr(self, name))

    def assumed(self, *names: str) -> tuple[str, ...]:
        """Those of the named parameters that still hold a value which no filing gives and the user did not supply."""
        fields = type(self).model_fields
        marked = (name for name in names if isinstance(x := fields[name].json_schema_extra, dict) and x["assumed"])
        return tuple(name for name in marked if name not in self.model_fields_set)
