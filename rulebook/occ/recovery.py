"""Who gets money that comes back after a charge (Rule 1010, Rule 1106(e)(2)(C))."""

from decimal import Decimal

from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, apportion, nonzero, total


class Claims(Frozen):
    """What was borne for one default and has not come back.

    `house` is its own money and the uncovered loss. The priority charges of `terminated` members rank as proportionate.
    """

    proportionate: ByMember = {}
    house: Money = ZERO
    priority: ByMember = {}
    terminated: tuple[str, ...] = ()

    @property
    def total(self) -> Decimal:
        return total(self.proportionate.values()) + self.house + total(self.priority.values())

    def plus(self, proportionate: ByMember, house: Decimal, priority: ByMember, sign: int = 1) -> "Claims":
        return self.but(
            proportionate=added(self.proportionate, proportionate, sign),
            house=self.house + sign * house,
            priority=added(self.priority, priority, sign),
        )


class Distribution(Frozen):
    """A recovery, by the claims that it repays."""

    proportionate: ByMember = {}
    house: Money = ZERO
    priority: ByMember = {}
    estate: Money = ZERO

    @property
    def members(self) -> ByMember:
        return nonzero(added(self.proportionate, self.priority))


def distribute(amount: Decimal, claims: Claims) -> Distribution:
    """Repay proportionate charges, then the house, then priority charges. The rest is the estate's."""
    promoted = {member: claims.priority[member] for member in claims.terminated if member in claims.priority}
    first = _repay(amount, added(claims.proportionate, promoted))
    house = min(amount - total(first.values()), claims.house)
    last = _repay(amount - total(first.values()) - house, added(claims.priority, promoted, -1))
    proportionate = nonzero({m: min(share, claims.proportionate.get(m, ZERO)) for m, share in first.items()})
    return Distribution(
        proportionate=proportionate,
        house=house,
        priority=nonzero(added(added(first, proportionate, -1), last)),
        estate=amount - total(first.values()) - house - total(last.values()),
    )


def _repay(amount: Decimal, owed: ByMember) -> ByMember:
    return apportion(min(amount, total(owed.values())), owed)
