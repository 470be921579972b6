"""Interest on the fund's cash at a Federal Reserve Bank (Rule 1002(c))."""

from bisect import bisect_right
from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal

from rulebook.facts import RuleError
from rulebook.model import Frozen
from rulebook.money import ByMember, Money, added, apportion, nonzero, total


class Interest(Frozen):
    earned: Money
    payable: ByMember
    withheld: ByMember
    """The shares of members that have not given their tax documentation."""
    days: dict[date, ByMember]


def daily_interest(earned: Decimal, cash: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Rule 1002(c): one day's interest, by each member's share of the cash deposits."""
    if earned < 0 or any(amount < 0 for amount in cash.values()):
        raise RuleError("interest-negative")
    if earned and not any(cash.values()):
        raise RuleError("interest-without-cash", earned=earned)
    return apportion(earned, cash)


def accrued_interest(
    earned: Mapping[date, Decimal], cash: Mapping[date, Mapping[str, Decimal]], undocumented: Collection[str] = ()
) -> Interest:
    """Rule 1002(c) over many days. A day with no balances of its own, such as a Sunday, takes the last ones before."""
    if unknown := sorted(set(undocumented).difference(*cash.values())):
        raise RuleError("no-cash-listed", members=unknown)
    dated, days, accrued = sorted(cash), {}, dict[str, Decimal]()
    for day in sorted(earned):
        if not (count := bisect_right(dated, day)):
            raise RuleError("interest-before-cash", day=day)
        try:
            days[day] = daily_interest(earned[day], cash[dated[count - 1]])
        except RuleError as error:
            raise RuleError("at", place=day, cause=error.why) from None
        accrued = added(accrued, days[day])
    return Interest(
        earned=total(earned.values()),
        payable=nonzero({member: amount for member, amount in accrued.items() if member not in undocumented}),
        withheld=nonzero({member: amount for member, amount in accrued.items() if member in undocumented}),
        days=days,
    )
