"""OCC's amounts in a fund of another currency. No exchange rate is applied to them, so people are warned instead."""

from typing import Literal, get_args

from rulebook.editions import EDITIONS, Rules
from rulebook.facts import Fact, fact
from rulebook.house import DOLLAR

InDollars = Literal["fixed_amount", "initial_contribution", "cash_requirement", "least_increase"]
IN_DOLLARS: tuple[InDollars, ...] = get_args(InDollars)
USED_BY: dict[str, tuple[InDollars, ...]] = {
    "resize": ("fixed_amount", "cash_requirement"),
    "raise-temporarily": ("fixed_amount", "cash_requirement"),
    "review-increase": ("fixed_amount", "cash_requirement"),
    "adjust": ("fixed_amount",),
    "admit": ("initial_contribution",),
    "revalue": ("cash_requirement",),
    "withdraw-surplus": ("cash_requirement",),
}
"""By the kind of instruction."""


def at_face_value(rules: Rules, *used: InDollars) -> list[Fact]:
    """One warning for those of these sizing parameters that the house has not set, or none."""
    occ = EDITIONS[rules.edition].sizing
    unset = [name for name in used if name not in rules.chosen and getattr(rules.sizing, name) == getattr(occ, name)]
    if rules.house.currency == DOLLAR or not unset:
        return []
    figures = [fact("face-value.figure", name=f"sizing.{name}", amount=getattr(occ, name)) for name in unset]
    return [fact("face-value", figures=figures, currency=rules.house.currency)]
