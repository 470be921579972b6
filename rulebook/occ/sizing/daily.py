"""Daily figures, averaged over the periods of Rule 1003(b)."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal, localcontext

from rulebook.facts import RuleError
from rulebook.model import Id
from rulebook.occ.sizing.members import Activity, Measures
from rulebook.occ.sizing.months import Day, months_after
from rulebook.occ.sizing.parameters import SizingRules

_VOLUMES = ("volume", "stock_loan_volume", "otc_volume")


class DailyActivity(Activity):
    """One day of a member, or of one of its accounts."""

    id: Id
    date: Day


def preceding_months(on: date, months: int = 1) -> tuple[date, date]:
    """The first and last days of the whole calendar months before the one that holds `on`."""
    start = on.replace(day=1)
    return months_after(start, -months), start - timedelta(days=1)


def averaged(
    rows: Sequence[DailyActivity], on: date, rules: SizingRules, standing: Sequence[Measures] = ()
) -> list[Measures]:
    """Rule 1003(b): risk and open interest over the preceding month, and volume over its look-back.

    `standing` gives admissions, affiliations and adjustments. A member that appears in neither period, and is not
    in `standing`, is left out.
    """
    (first, last), (volume_first, _) = preceding_months(on), preceding_months(on, rules.volume_months)
    by_member: dict[str, list[DailyActivity]] = defaultdict(list)
    for row in rows:
        if volume_first <= row.date <= last:
            by_member[row.id].append(row)
    volume_days = {row.date for own in by_member.values() for row in own}
    days = {day for day in volume_days if day >= first}
    if not days:
        raise RuleError("no-daily-figures", month=first, on=on)
    members = {key: Measures(id=key) for key in by_member} | {member.id: member for member in standing}
    return [
        members[key].but(days=len(days), volume_days=len(volume_days), **_totals(by_member[key], first))
        for key in sorted(members)
    ]


def _totals(rows: Sequence[DailyActivity], month_start: date) -> dict[str, Decimal]:
    with localcontext(prec=200):  # the figures may have more decimals than the usual 28 digits could add exactly
        return {
            name: sum((getattr(row, name) for row in rows if name in _VOLUMES or row.date >= month_start), Decimal(0))
            for name in Activity.model_fields
        }
