"""A defaulter's accounts: whose money may meet which loss (17 CFR 39.16(c)(2)(v)-(vi)), and porting (17 CFR 190.07)."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Annotated, Literal, Self, get_args

from pydantic import StringConstraints, model_validator

from rulebook.calendar import Calendar
from rulebook.house import unless
from rulebook.model import Frozen, Id, cited
from rulebook.money import ZERO, Amount, Money
from rulebook.occ.parameters import LONGEST_WINDOW_MINUTES, ChargeRules

AccountType = Literal["firm", "customer", "market_maker", "segregated_futures"]
ACCOUNT_TYPES: tuple[AccountType, ...] = get_args(AccountType)
MOST_ACCOUNTS = 5000
SEGREGATION, PORTING = "17 CFR 39.16(c)(2)", "17 CFR 190.07"


class PortingRules(Frozen):
    business_days: int = cited(
        1, PORTING, "Business days from a suspension to the close of the porting window", assumed=True, ge=0, le=30
    )
    warning_minutes: tuple[int, ...] = cited(
        (240, 60), PORTING, "Minutes before the window's end at which operators are warned", assumed=True
    )

    @model_validator(mode="after")
    def _warnings_fit(self) -> Self:
        if len(self.warning_minutes) > 5 or not all(1 <= m <= LONGEST_WINDOW_MINUTES for m in self.warning_minutes):
            raise ValueError(f"warning_minutes must be at most 5 numbers, each from 1 to {LONGEST_WINDOW_MINUTES}")
        return self


class AccountTerms(Frozen):
    """An account as it is reported. `positions` is the SHA-256 of a positions file in the records."""

    id: Id
    type: AccountType
    collateral: Amount = ZERO
    nav: Money = ZERO
    positions: Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")] | None = unless(None)

    @property
    def restricted(self) -> bool:
        return self.type != "firm"


class Met(Frozen):
    """One restricted account at one loss: its new `costs`, net of gains, and the collateral that it had left."""

    account: str
    costs: Money
    collateral: Money

    @property
    def applied(self) -> Decimal:
        """Negative for a net gain, which adds to what is left."""
        return min(self.costs, self.collateral)

    @property
    def shortfall(self) -> Decimal:
        return self.costs - self.applied

    @property
    def left(self) -> Decimal:
        return self.collateral - self.applied


def window_end(suspended_at: datetime, rules: PortingRules, charges: ChargeRules, calendar: Calendar) -> datetime:
    day = calendar.business_day_after(calendar.day_of(suspended_at), rules.business_days)
    return calendar.at(day, charges.close_of_business)


def warning_times(now: datetime, ends_at: datetime, rules: PortingRules) -> tuple[datetime, ...]:
    return tuple(sorted({at for m in rules.warning_minutes if (at := ends_at - timedelta(minutes=m)) > now}))
