"""A members file, of averages or of daily rows, read into the measures that allocate the fund."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from desk.errors import InputError
from desk.files import ReadOptions, Row, blamed_on, read_table, validated
from desk.sizing.columns import MEASURE_COLUMNS
from desk.sizing.inputs import each_row
from rulebook.facts import RuleError
from rulebook.occ.sizing.daily import DailyActivity, averaged, preceding_months
from rulebook.occ.sizing.members import Activity, Measures, initial_contribution
from rulebook.occ.sizing.months import month_end
from rulebook.occ.sizing.parameters import SizingRules

_NEEDED = ("total_risk", "open_interest", "volume")
_STANDING = ("admitted", "initial_contribution", "initial_until", "affiliate_of", "adjustment")


@dataclass(frozen=True)
class MembersFile:
    members: list[Measures]
    on: date | None
    notes: tuple[str, ...] = ()


def read_measures(source: Path, options: ReadOptions, rules: SizingRules, on: date | None = None) -> MembersFile:
    """A file with dates holds daily rows; unless `on` says otherwise, they set the month after the last of them."""
    rows = read_table(source, MEASURE_COLUMNS, options)
    if any("date" in row.values for row in rows):
        return _from_daily_rows(source, rows, rules, on)
    seen: dict[object, str] = {}
    return MembersFile(each_row(source, rows, lambda row: _from_averages(row, seen, rules, on)), on)


def _from_averages(row: Row, seen: dict[object, str], rules: SizingRules, on: date | None) -> Measures:
    member = validated(Measures, {key: value for key, value in row.values.items() if key != "account"}, row.place)
    _once(member.id, f"member {member.id}", row, seen)
    if on is None and (member.admitted or member.initial_until):
        raise RuleError("maybe-new", member=member.id)
    if initial_contribution(member, rules, on) is None:
        _complete(row)
    return member


def _from_daily_rows(source: Path, rows: Sequence[Row], rules: SizingRules, on: date | None) -> MembersFile:
    seen: dict[object, str] = {}
    standing: dict[str, dict[str, Any]] = {}
    daily = [day for day in each_row(source, rows, lambda row: _daily(row, seen, standing)) if day]
    on = on or month_end(max(row.date for row in daily)) + timedelta(days=1)
    known = [
        validated(Measures, {"id": key, **facts}, f"{source.name}, member {key}") for key, facts in standing.items()
    ]
    with blamed_on(source.name):
        members = averaged(daily, on, rules, known)
    first, last = preceding_months(on, rules.volume_months)
    notes = [f"Averaged over the {members[0].days} days with figures in {last:%B %Y}, for contributions on {on}."]
    if rules.volume_months > 1:
        notes.append(f"Volume is averaged over {members[0].volume_days} days from {first}.")
    if outside := sum(not first <= row.date <= last for row in daily):
        notes.append(f"Rows dated outside {first} to {last} are not counted: {outside:,}.")
    if absent := sorted({row.id for row in daily} - {member.id for member in members}):
        notes.append(f"Left out, having no row in that time: {', '.join(absent)}.")
    return MembersFile(members, on, tuple(notes))


def _daily(row: Row, seen: dict[object, str], standing: dict[str, dict[str, Any]]) -> DailyActivity | None:
    """A member's standing may be on any of its rows, or on one with no date and no figures."""
    values, member = row.values, row.values["id"]
    for name in _STANDING:
        if name in values and (first := standing.setdefault(member, {}).setdefault(name, values[name])) != values[name]:
            raise RuleError("rows-disagree", column=name, value=values[name], first=first, member=member)
    figures = {name: values[name] for name in Activity.model_fields if name in values}
    if "date" not in values:
        if figures:
            raise RuleError("row-undated")
        standing.setdefault(member, {})
        return None
    _complete(row)
    _once((member, values["date"], values.get("account")), f"member {member} on {values['date']}", row, seen)
    return validated(DailyActivity, {"id": member, "date": values["date"], **figures}, row.place)


def _complete(row: Row) -> None:
    if missing := [name for name in _NEEDED if name not in row.values]:
        raise InputError(f"{row.place}: has no {' and no '.join(missing)}; write 0 where there is none")


def _once(key: object, name: str, row: Row, seen: dict[object, str]) -> None:
    if key in seen:
        raise RuleError("row-repeated", name=name, place=seen[key])
    seen[key] = row.place
