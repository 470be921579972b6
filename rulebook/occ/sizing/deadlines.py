"""When each kind of deficit is due (Rules 609, 1002(e), 1004 and 1005). Every moment returned is in UTC."""

from datetime import UTC, date, datetime, timedelta
from typing import Literal, assert_never

from rulebook.calendar import Calendar
from rulebook.occ.sizing.parameters import SizingRules

DeadlineKind = Literal["deficit", "adjustment", "resizing", "amendment", "cash-increase", "margin-call"]


def deadline(
    kind: DeadlineKind, notice: datetime, rules: SizingRules, calendar: Calendar, *, with_monthly_sizing: bool = False
) -> datetime:
    """The deadline of any kind. `with_monthly_sizing` matters only to an adjustment: see `adjustment_due`."""
    match kind:
        case "deficit":
            return deficit_due(notice, rules)
        case "adjustment":
            return adjustment_due(notice, rules, calendar, with_monthly_sizing=with_monthly_sizing)
        case "resizing":
            return resizing_due(notice, rules, calendar)
        case "amendment":
            return amendment_due(notice, rules, calendar)
        case "cash-increase":
            return cash_increase_due(notice, rules, calendar)
        case "margin-call":
            return margin_call_due(notice, rules)
    assert_never(kind)


def deficit_due(notice: datetime, rules: SizingRules) -> datetime:
    """Rule 1005(a): one hour after the notice."""
    return notice.astimezone(UTC) + timedelta(minutes=rules.deficit_minutes)


def margin_call_due(notice: datetime, rules: SizingRules) -> datetime:
    """Rule 609: one hour after the instruction, unless the officer sets another time."""
    return notice.astimezone(UTC) + timedelta(minutes=rules.margin_call_minutes)


def resizing_due(notice: datetime, rules: SizingRules, calendar: Calendar) -> datetime:
    """Rule 1005(b): 09:00 on the second business day after the day of the notice."""
    return calendar.at(
        calendar.business_day_after(calendar.day_of(notice), rules.resizing_business_days), rules.due_time
    )


def adjustment_due(
    notice: datetime, rules: SizingRules, calendar: Calendar, *, with_monthly_sizing: bool = False
) -> datetime:
    """Rule 1004: as any deficit, unless it falls on a month's first business day beside a monthly sizing deficit."""
    due = deficit_due(notice, rules)
    day = calendar.day_of(due)
    if with_monthly_sizing and day == calendar.business_day_from(day.replace(day=1)):
        return calendar.at(calendar.business_day_after(day), rules.due_time)
    return due


def cash_increase_due(notice: datetime, rules: SizingRules, calendar: Calendar) -> datetime:
    """Rule 1002, Interpretation .03: one hour before Fedwire closes on the next business day."""
    close = calendar.at(calendar.business_day_after(calendar.day_of(notice)), rules.fedwire_close)
    return close - timedelta(minutes=rules.cash_lead_minutes)


def amendment_effective(notice: datetime, rules: SizingRules, calendar: Calendar) -> date:
    """Rule 1002(e): an increase from a rule change takes effect after two business days' notice."""
    return calendar.business_day_after(calendar.day_of(notice), rules.amendment_business_days)


def amendment_due(notice: datetime, rules: SizingRules, calendar: Calendar) -> datetime:
    """Rule 1002(e): 09:00 on the second business day after the day of the notice."""
    return calendar.at(amendment_effective(notice, rules, calendar), rules.due_time)


def leaves_before_amendment(
    notice: datetime, terminated: datetime | None, closed_out: datetime | None, rules: SizingRules, calendar: Calendar
) -> bool:
    """Rule 1002(e): a member that gives notice and closes out before the effective date owes no increase."""
    if terminated is None or closed_out is None:
        return False
    return max(calendar.day_of(terminated), calendar.day_of(closed_out)) < amendment_effective(notice, rules, calendar)
