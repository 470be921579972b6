"""Stress-test exposures, and the member groups whose default would cost most (Rule 1001(a))."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal

from rulebook.facts import RuleError
from rulebook.model import Frozen, Id, Key
from rulebook.money import ZERO, ByMember, Money, total
from rulebook.occ.sizing.months import Day
from rulebook.occ.sizing.parameters import SizingRules


class Exposure(Frozen):
    """A member's loss beyond its margin in one scenario. A surplus is negative."""

    scenario: Key
    member: Id
    group: Id | None = None
    exposure: Money
    date: Day | None = None


class Cover(Frozen):
    """One scenario's largest group exposures, largest first, and their sum."""

    scenario: str
    date: Day | None
    groups: ByMember
    exposure: Money


def covers(exposures: Sequence[Exposure], rules: SizingRules, less: Mapping[str, Decimal] | None = None) -> list[Cover]:
    """Every scenario of every date, worst first. `less` is margin to take off each member's exposure.

    A member's surplus counts as zero, because the waterfall cannot use it for an affiliate's loss.
    """
    _check(exposures)
    scenarios: dict[tuple[str, Day | None], dict[str, Decimal]] = defaultdict(lambda: defaultdict(lambda: ZERO))
    for row in exposures:
        own = row.exposure - (less or {}).get(row.member, ZERO)
        scenarios[row.scenario, row.date][row.group or row.member] += max(ZERO, own)
    found = []
    for (scenario, day), groups in scenarios.items():
        largest = largest_groups(groups, rules)
        found.append(Cover(scenario=scenario, date=day, groups=largest, exposure=total(largest.values())))
    return sorted(found, key=lambda cover: (-cover.exposure, cover.scenario, str(cover.date)))


def largest_groups(groups: Mapping[str, Decimal], rules: SizingRules) -> dict[str, Decimal]:
    """Rule 1001(a): the two groups with the largest exposures. A group in surplus counts as zero."""
    ranked = sorted((group for group in groups if groups[group] > 0), key=lambda group: (-groups[group], group))
    return {group: groups[group] for group in ranked[: rules.groups_covered]}


def _check(exposures: Sequence[Exposure]) -> None:
    if not exposures:
        raise RuleError("no-exposures")
    seen: set[tuple[str, Day | None, str]] = set()
    group_of: dict[tuple[Day | None, str], str] = {}
    for row in exposures:
        if (row.date is None) != (exposures[0].date is None):
            raise RuleError("exposure-undated", scenario=row.scenario, member=row.member)
        if (key := (row.scenario, row.date, row.member)) in seen:
            raise RuleError("exposure-repeated", member=row.member, scenario=row.scenario)
        seen.add(key)
        group = row.group or row.member
        if (first := group_of.setdefault((row.date, row.member), group)) != group:
            raise RuleError("two-groups", member=row.member, first=first, second=group, scenario=row.scenario)
