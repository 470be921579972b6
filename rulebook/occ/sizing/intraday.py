"""The two tests that lead to an intraday margin call (Rule 609)."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from rulebook.facts import RuleError
from rulebook.model import Frozen, Id
from rulebook.money import ZERO, Amount, Money, percent_of
from rulebook.occ.sizing.exposures import Cover, Exposure, covers
from rulebook.occ.sizing.parameters import SizingRules


class ProposedCall(Frozen):
    """A scenario over the threshold. Whether to call its groups, and for how much, is an officer's decision."""

    cover: Cover
    threshold: Money
    excess: Money


class Settlement(Frozen):
    """What a member is expected to owe at settlement, and the liquidity at hand to meet it."""

    member: Id
    settlement: Amount
    liquidity: Amount


def proposes_margin_call(size: Decimal, deficits: Decimal, exposure: Decimal, rules: SizingRules) -> bool:
    """Rule 609(v): the exposure is above 75% of the size less deficits."""
    if not 0 <= deficits <= size:
        raise RuleError("deficits-impossible")
    return Fraction(exposure) * 100 > Fraction(size - deficits) * Fraction(rules.margin_call_percent)


def proposed_calls(
    size: Decimal, deficits: Decimal, exposures: Sequence[Exposure], rules: SizingRules
) -> list[ProposedCall]:
    """Rule 609(v) over all sufficiency scenarios, worst first."""
    threshold = percent_of(size - deficits, rules.margin_call_percent)
    return [
        ProposedCall(cover=cover, threshold=threshold, excess=cover.exposure - threshold)
        for cover in covers(exposures, rules)
        if proposes_margin_call(size, deficits, cover.exposure, rules)
    ]


def liquidity_shortfall(expected: Settlement) -> Decimal:
    """Rule 609: a call is required, not merely proposed, where this is above zero."""
    return max(ZERO, expected.settlement - expected.liquidity)
