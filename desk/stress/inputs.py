"""Reading a sweep's exposures, and refusing what it cannot do before any work is done."""

from collections.abc import Collection, Sequence
from decimal import Decimal
from pathlib import Path

from desk.errors import InputError
from desk.files import ReadOptions
from desk.files.source import quoted
from desk.files.table import MAX_ROWS, load_table
from desk.files.validation import did_you_mean
from desk.sizing.columns import EXPOSURE_COLUMNS
from rulebook.editions import Rules
from rulebook.fund.forecasts import BEYOND_ANY_FUND
from rulebook.fund.state import Founder, Fund
from rulebook.stress.cases import Pair, Stress
from rulebook.stress.sweep import MOST_CASES
from rulebook.words import listed


def members_of(fund: Fund) -> list[Founder]:
    """Those in good standing, at their required contributions before any Rule 1004 adjustment."""
    return [
        Founder(
            id=id_, name=member.name, required=member.required, otc_risk_margin=member.otc_risk_margin, otc=member.otc
        )
        for id_, member in fund.active.items()
    ]


def read_stress(
    source: Path, options: ReadOptions, members: Sequence[Founder], rules: Rules, former: Collection[str] = ()
) -> tuple[Stress, list[str]]:
    """With its warnings. The rows of `former` members, which are suspended or gone, are left out."""
    if "iv" not in rules.cooling_off.trigger_clauses:
        raise InputError(
            "A sweep suspends members under clause (iv) and charges the others up to the cooling-off cap, "
            "but these parameters leave that clause out of cooling_off.trigger_clauses."
        )
    table = load_table(source, EXPOSURE_COLUMNS, options, max_rows=MAX_ROWS)
    table.check()
    known, left_out = {member.id for member in members}, set[str]()
    groups: dict[str, str] = {}
    exposures: dict[str, dict[str, Decimal]] = {}
    dated = any(table.values.get("date", ()))
    for index, row in enumerate(table.records()):
        member, group = row["member"], row.get("group", row["member"])
        scenario = f"{row['scenario']} on {row['date']}" if "date" in row else row["scenario"]
        if member in former:
            left_out.add(member)
        elif member not in known:
            table.fault(index, "member", f"{quoted(member)} is not one of the members")
        elif row["exposure"] >= BEYOND_ANY_FUND:
            table.fault(index, "exposure", "must have at most 17 digits before the point")
        elif dated and "date" not in row:
            table.fault(index, "date", "is empty, though other rows have a date")
        elif groups.setdefault(member, group) != group:
            table.fault(index, "group", f"{member} is in group {groups[member]} above, and a member has one group")
        elif member in exposures.setdefault(scenario, {}):
            table.fault(index, "member", f"{member} has a row above for scenario {quoted(scenario)}")
        else:
            exposures[scenario][member] = row["exposure"]
    table.check()
    stress = Stress(members, rules, groups, exposures)
    _check_size(stress, table.name)
    warnings = []
    if left_out:
        warnings.append(f"The rows of {listed(sorted(left_out))} are left out, because they are suspended or gone.")
    if absent := sorted(known - set(groups)):
        warnings.append(f"{table.name} has no row for {listed(absent)}. They pay in every case, and fail in none.")
    return stress, warnings


def _check_size(stress: Stress, name: str) -> None:
    if not stress.cases:
        raise InputError(f"{name}: no scenario has rows for two groups, so there is no pair to sweep.")
    if stress.cases > MOST_CASES:
        raise InputError(
            f"{name}: these exposures make {stress.cases:,} cases, and a sweep takes at most {MOST_CASES:,}. "
            "Sweep the scenarios in several files, and take each member's largest charge."
        )


def find_pair(stress: Stress, scenario: str, *groups: str) -> Pair:
    if scenario not in stress.exposures:
        raise InputError(f"--case: there is no scenario {quoted(scenario)}{did_you_mean(scenario, stress.exposures)}")
    present = {stress.groups[member] for member in stress.exposures[scenario]}
    if missing := [group for group in groups if group not in present]:
        raise InputError(
            f"--case: scenario {quoted(scenario)} has no row for group {quoted(group)}" for group in missing
        )
    if len(set(groups)) < 2:
        raise InputError("--case: name two different groups.")
    return Pair(scenario, *sorted(groups))
