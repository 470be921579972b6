"""A winner that fails to settle: what its share brings when it is sold again, and what the house claims from it.

The filing ends with the allocation, so all of this is Reading.
"""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from rulebook.house import unless
from rulebook.model import Frozen
from rulebook.money import ZERO, Money, rounded, total
from rulebook.occ.auction import Outcome


class Resold(Frozen):
    """A later round that `offered` a share of the portfolio, of which `share` was the failed winner's.

    `net` is the round's proceeds, less the cost of closing out what it left.
    """

    round: int
    share: Fraction
    offered: Fraction
    net: Money

    @property
    def brought(self) -> Decimal:
        return rounded(self.share / self.offered * Fraction(self.net))


class Failure(Frozen):
    """A winner's part of one round. `share` is of the original portfolio, and a negative `payment` was due to it.

    The share is either closed out at a cost, or `joined` a later round. `left` is how much of it is still unsold.
    """

    member: str
    round: int
    share: Fraction
    payment: Money
    left: Fraction
    close_out_cost: Money | None = unless(None)
    joined: int | None = unless(None)
    resold: tuple[Resold, ...] = unless(())

    @property
    def is_waiting(self) -> bool:
        """Whether the next round that opens will offer its share."""
        return bool(self.left) and self.joined is None

    @property
    def brought(self) -> Decimal:
        return total(each.brought for each in self.resold) - (self.close_out_cost or ZERO)

    @property
    def extra_cost(self) -> Decimal:
        """Negative if the share did better the second time."""
        return self.payment - self.brought


def after_round(
    failure: Failure, number: int, offered: Fraction, outcome: Outcome, close_out_cost: Decimal | None
) -> Failure:
    """A failed share takes its proportion of each round that offers it. A later failure is that later winner's."""
    if failure.joined is None or not failure.left:
        return failure
    part = Resold(round=number, share=failure.left, offered=offered, net=outcome.proceeds - (close_out_cost or ZERO))
    left = failure.left * (1 - outcome.sold) if close_out_cost is None else Fraction(0)
    return failure.but(left=left, resold=(*failure.resold, part) if part.net else failure.resold)


def claim(failures: Iterable[Failure], priority_charge: Decimal) -> Decimal:
    """On one winner in one portfolio: the extra cost, less its priority charge there."""
    return max(ZERO, total(each.extra_cost for each in failures) - priority_charge)
