"""Borrowing against the fund, and when it becomes a loss (Rule 1006(f), (c)(ii))."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from rulebook.calendar import Calendar
from rulebook.facts import RuleError
from rulebook.house import unless
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, Money, rounded, total
from rulebook.occ.parameters import ChargeRules

Purpose = Literal["default", "bank-failure", "same-day-settlement"]
"""Clauses (i), (ii) and (iii) of Rule 1006(f)."""
Officer = Literal["executive-chairman", "chief-operating-officer", "chief-administrative-officer"]
"""Those who may decide how the fund's assets are used to borrow."""


class Borrowing(Frozen):
    """`assets` are the fund's assets that support what is outstanding."""

    id: str
    purpose: Purpose
    default: str | None
    outstanding: Money
    assets: Money
    recorded_by: str
    matures_at: Instant
    status: Literal["open", "matured", "repaid", "charged"] = "open"
    taken_at: Instant | None = unless(None)
    authority: Officer | None = unless(None)


def maturity(borrowed_at: datetime, purpose: Purpose, rules: ChargeRules, calendar: Calendar) -> datetime:
    """The close of business on day 30, or on the next business day. Same-day settlement gets no such grace."""
    day = calendar.day_of(borrowed_at) + timedelta(days=rules.borrowing_days)
    last_day = day if purpose == "same-day-settlement" else calendar.business_day_from(day)
    return calendar.at(last_day, rules.close_of_business)


def check_pledge(assets: Decimal, balances: Iterable[Decimal], borrowings: Iterable[Borrowing]) -> None:
    """A borrowing pledges only what is on deposit and not pledged already. A negative balance is no deposit."""
    on_deposit = total(max(ZERO, balance) for balance in balances)
    pledged = total(other.assets for other in borrowings if other.status in ("open", "matured"))
    if assets > (free := max(ZERO, on_deposit - pledged)):
        raise RuleError("pledges-too-much", assets=assets, on_deposit=on_deposit, pledged=pledged, free=free)


def repaid(borrowing: Borrowing, amount: Decimal) -> Borrowing:
    """A repayment frees the supporting assets in proportion."""
    if amount > borrowing.outstanding:
        raise RuleError("repays-too-much", borrowing=borrowing.id, outstanding=borrowing.outstanding)
    left = borrowing.outstanding - amount
    assets = rounded(Fraction(borrowing.assets) * Fraction(left) / Fraction(borrowing.outstanding))
    return borrowing.but(outstanding=left, assets=assets, status="open" if left else "repaid")


def loss_of(borrowing: Borrowing) -> Decimal:
    return borrowing.outstanding if borrowing.purpose == "same-day-settlement" else borrowing.assets
