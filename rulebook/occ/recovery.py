"""Who gets money that comes back after a charge (Rule 1010, Rule 1106(e)(2)(C))."""

from decimal import Decimal
from typing import Literal

from rulebook.by_account import ByAccount, among_members, by_member, in_all, joined
from rulebook.house import unless
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, apportion, nonzero, total

Rank = Literal["voluntary", "withheld"]
"""The claims of members that met an open loss, in the order in which they are repaid."""


class Claims(Frozen):
    """What was borne for one default and has not come back.

    `house` is its own money and the open loss. The priority charges of `terminated` members rank as proportionate.
    `voluntary` are the payments that met the open loss, and `withheld` the haircuts and what tear-ups withheld.
    """

    proportionate: ByMember = {}
    house: Money = ZERO
    priority: ByMember = {}
    terminated: tuple[str, ...] = ()
    voluntary: ByAccount = unless({})
    withheld: ByAccount = unless({})

    @property
    def total(self) -> Decimal:
        charges = total(self.proportionate.values()) + total(self.priority.values())
        return charges + self.house + in_all(self.voluntary) + in_all(self.withheld)

    def less(self, shares: "Distribution", sign: int = 1) -> "Claims":
        """The claims after a recovery or, with `sign=-1`, after its reversal."""
        return self.plus(shares.proportionate, shares.house, shares.priority, -sign).but(
            voluntary=joined(self.voluntary, shares.voluntary, -sign),
            withheld=joined(self.withheld, shares.withheld, -sign),
        )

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
    voluntary: ByAccount = unless({})
    withheld: ByAccount = unless({})

    @property
    def for_charges(self) -> ByMember:
        return nonzero(added(self.proportionate, self.priority))

    @property
    def for_last_resorts(self) -> ByAccount:
        return joined(self.voluntary, self.withheld)

    @property
    def members(self) -> ByMember:
        return nonzero(added(self.for_charges, by_member(self.for_last_resorts)))


def distribute(amount: Decimal, claims: Claims) -> Distribution:
    """Repay voluntary payments, what was withheld, proportionate charges, the house and priority charges, in turn.

    The rest is the estate's.
    """
    voluntary = among_members(min(amount, in_all(claims.voluntary)), claims.voluntary)
    withheld = among_members(min(amount - in_all(voluntary), in_all(claims.withheld)), claims.withheld)
    amount -= in_all(voluntary) + in_all(withheld)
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
        voluntary=voluntary,
        withheld=withheld,
    )


def _repay(amount: Decimal, owed: ByMember) -> ByMember:
    return apportion(min(amount, total(owed.values())), owed)
