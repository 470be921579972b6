"""The cooling-off period: its cap, its days and the right to terminate (Rule 1006(h)(B), (C))."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from rulebook.facts import Fact, fact
from rulebook.house import unless
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, ByMember, Number, added, nonzero, percent_of
from rulebook.occ.parameters import CoolingOffRules
from rulebook.zones import Zone


class Cap(Frozen):
    """What a period has taken from each member. `base` is its required contribution on day 0."""

    percent: Number
    base: ByMember
    charged: ByMember = {}
    called: ByMember = {}

    def most_called(self, member: str) -> Decimal:
        return percent_of(self.base.get(member, ZERO), self.percent)

    def room(self, member: str) -> Decimal:
        """What it can still bear: its deposit and the most that can be called, less its charges."""
        return self.base.get(member, ZERO) + self.most_called(member) - self.charged.get(member, ZERO)

    def held_back(self, member: str) -> Decimal:
        return self.charged.get(member, ZERO) - self.called.get(member, ZERO)

    def calls_for(self, charges: Mapping[str, Decimal]) -> ByMember:
        return nonzero(
            {m: min(charge, self.most_called(m) - self.called.get(m, ZERO)) for m, charge in charges.items()}
        )

    def assessments_in(self, calls: Mapping[str, Decimal]) -> ByMember:
        """The part of each new call beyond the first 100%, which is replenishment."""
        replenishment_left = {m: max(ZERO, self.base.get(m, ZERO) - self.called.get(m, ZERO)) for m in calls}
        return nonzero({m: max(ZERO, call - replenishment_left[m]) for m, call in calls.items()})

    def after(self, charges: Mapping[str, Decimal], calls: Mapping[str, Decimal], sign: int = 1) -> "Cap":
        return self.but(charged=added(self.charged, charges, sign), called=added(self.called, calls, sign))


class PeriodCharge(Frozen):
    """A loss determined in a period. `drew`: it charged members. `extends`: it moves the last day.

    `limited`: the cap held back some of a call, or left some of the loss uncovered.
    """

    entry: int
    case: str
    day: date
    drew: bool
    extends: bool
    limited: bool


class Period(Frozen):
    """`held_through` is the last day that waiting for a loss, or a reversal, has kept it open for.

    `zone` is the fund's, which gives its days their midnights.
    """

    number: int
    first_day: date
    last_day: date
    held_through: date
    opened_by: str
    cap: Cap
    charges: tuple[PeriodCharge, ...] = ()
    warned_at: Instant | None = None
    zone: Zone = unless(Zone())

    @property
    def id(self) -> str:
        return f"{self.number}-from-{self.first_day}"

    @property
    def ends_at(self) -> datetime:
        return self.zone.midnight_after(self.last_day)

    def covers(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day


class Termination(Frozen):
    """A member's notice, and what it has done since."""

    member: str
    notice_at: Instant
    closed_out_at: Instant | None = None
    opened_position_at: Instant | None = None


def open_period(number: int, day: date, case: str, cap: Cap, rules: CoolingOffRules) -> Period:
    last_day = day + timedelta(days=rules.days)
    return Period(number=number, first_day=day, last_day=last_day, held_through=day, opened_by=case, cap=cap)


def latest_day(period: Period, rules: CoolingOffRules) -> date:
    return period.first_day + timedelta(days=rules.longest_days)


def is_subsequent(period: Period, case: str, clause: str | None, suspended_on: date, rules: CoolingOffRules) -> bool:
    """Only such a default extends a period or holds it open."""
    in_time = 0 <= (suspended_on - period.first_day).days <= rules.days
    return in_time and case != period.opened_by and clause in rules.trigger_clauses


def with_last_day(period: Period, rules: CoolingOffRules) -> Period:
    """The period with its last day worked out again from its charges."""
    latest_charge = max([period.first_day, *(charge.day for charge in period.charges if charge.extends)])
    last_day = max(latest_charge + timedelta(days=rules.days), period.held_through)
    return period.but(last_day=min(last_day, latest_day(period, rules)))


def held_open(period: Period, through: date, rules: CoolingOffRules) -> Period:
    return with_last_day(period.but(held_through=max(period.held_through, through)), rules)


def warning_times(period: Period, rules: CoolingOffRules) -> list[datetime]:
    """The warnings still to be given, earliest first."""
    times = sorted({period.zone.midnight_after(period.last_day - timedelta(days=days)) for days in rules.warning_days})
    return [moment for moment in times if period.warned_at is None or moment > period.warned_at]


def top_ups(period: Period, staying: Sequence[str]) -> ByMember:
    """What the cap held back from each member that stays."""
    return nonzero({member: period.cap.held_back(member) for member in staying})


def unmet_condition(notice: Termination, period: Period) -> Fact | None:
    """Why a notice has no effect, or None when it meets all three conditions."""
    if not period.covers(period.zone.day_of(notice.notice_at)):
        return fact("unmet.outside-period")
    if notice.opened_position_at is not None and notice.notice_at <= notice.opened_position_at < period.ends_at:
        return fact("unmet.new-position")
    if notice.closed_out_at is None or notice.closed_out_at >= period.ends_at:
        return fact("unmet.not-closed-out")
    return None
