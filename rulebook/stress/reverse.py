"""Reverse stress: by what factor all exposures must grow before some case has a given effect."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from heapq import nlargest
from itertools import combinations

from rulebook.model import Frozen
from rulebook.money import LARGEST
from rulebook.stress.cases import BookedCase, Pair, Stress, cents

STEPS = 10_000
"""A factor has four decimals."""
LARGEST_FACTOR = 1_000_000


class Breach(Frozen):
    """The least factor with the effect, and the case that has it then. Under 1, the effect is there already."""

    factor: Decimal
    case: BookedCase


class Reverse(Frozen):
    """None means that no factor up to `LARGEST_FACTOR` has that effect."""

    members_pay: Breach | None
    assessments: Breach | None
    uncovered: Breach | None


def reverse_stress(stress: Stress) -> Reverse:
    before, own_funds = stress.own_funds[0], sum(stress.own_funds)
    return Reverse(
        members_pay=_breach(stress, before, None, lambda case: bool(case.on_members)),
        assessments=_breach(stress, own_funds, stress.required, lambda case: case.beyond_prefunded),
        uncovered=_breach(stress, own_funds, stress.room, lambda case: bool(case.uncovered)),
    )


def _breach(
    stress: Stress, own_funds: int, bearable: Mapping[str, int] | None, shows: Callable[[BookedCase], bool]
) -> Breach | None:
    """Where a case's losses first pass the defaulters' contributions, `own_funds` and what the survivors can bear."""
    peak = max(cents(exposure) for rows in stress.exposures.values() for exposure in rows.values())
    # No scaled exposure may be too large to be an amount.
    beyond = min(LARGEST_FACTOR * STEPS, cents(LARGEST / 10) * STEPS // max(peak, 1)) + 1
    least, found = beyond, None
    for name in stress.heaviest_first:
        passing = _passing(stress, name, own_funds, bearable)
        if passing(least - 1):
            least = bisect_left(range(least), True, key=lambda steps: passing(steps) is not None)
            found = passing(least)
    if (pair := found) is None:
        return None

    def is_booked_so(steps: int) -> bool:
        return shows(stress.book(pair, Fraction(steps, STEPS)))

    if not is_booked_so(least):  # own funds alongside the members' can win the first few cents
        least = bisect_left(range(beyond), True, least, key=is_booked_so)
    if least == beyond:
        return None
    return Breach(factor=Decimal(least).scaleb(-4), case=stress.book(pair, Fraction(least, STEPS)))


def _passing(
    stress: Stress, scenario: str, own_funds: int, bearable: Mapping[str, int] | None
) -> Callable[[int], Pair | None]:
    """A failing group adds its losses and takes away its share of the fund, whichever other group fails with it.

    So the groups can be ranked, and no pair need be tried but those of the first three. The third is for when the first
    two would leave nobody to charge.
    """
    rows = stress.exposures[scenario]
    losing = [(stress.groups[m], cents(exposure), stress.required[m]) for m, exposure in rows.items() if exposure > 0]
    withdrawn, contributed = Counter[str](), Counter[str]()
    for member in rows:
        withdrawn[stress.groups[member]] += bearable[member] if bearable else 0
        contributed[stress.groups[member]] += stress.required[member]
    resources, whole = own_funds + sum((bearable or {}).values()), sum(stress.required.values())

    def passing(steps: int) -> Pair | None:
        harm = dict(withdrawn)
        for group, exposure, required in losing:
            harm[group] += max(0, (exposure * steps + STEPS // 2) // STEPS - required)
        for one, other in combinations(nlargest(3, sorted(harm), key=harm.__getitem__), 2):
            if harm[one] + harm[other] > resources and (bearable or contributed[one] + contributed[other] < whole):
                return Pair(scenario, *sorted((one, other)))
        return None

    return passing
