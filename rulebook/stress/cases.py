"""What a sweep is made of, and one case of it booked in full."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from functools import cached_property
from math import comb
from typing import NamedTuple

from rulebook.editions import Rules
from rulebook.fund import forecasts
from rulebook.fund.books import Books
from rulebook.fund.periods import fresh_cap
from rulebook.fund.state import Founder
from rulebook.fund.step import Opening, open_fund
from rulebook.house import TRANCHES, OwnFunds
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, rounded, total
from rulebook.past import Past

_ANY_DAY = datetime(2026, 3, 2, 14, tzinfo=UTC)
"""No figure of a case depends on its date."""


class Reach(IntEnum):
    """How far down the waterfall a case goes."""

    DEFAULTERS, OWN_FUNDS, MEMBERS, BEYOND_PREFUNDED, UNCOVERED = range(5)


class Pair(NamedTuple):
    """A case's name: its scenario, and its two groups in order."""

    scenario: str
    first: str
    second: str


class BookedCase(Frozen):
    """`losses` are the defaulters', in the order booked. The next four amounts total them."""

    scenario: str
    groups: tuple[str, str]
    losses: ByMember
    own_contributions: Money
    own_funds: Money
    on_members: Money
    uncovered: Money
    beyond_prefunded: bool
    charges: ByMember

    @property
    def pair(self) -> Pair:
        return Pair(self.scenario, *self.groups)

    @property
    def loss(self) -> Decimal:
        return total(self.losses.values())


def cents(amount: Decimal) -> int:
    return int(amount * 100)


@dataclass(frozen=True)
class Stress:
    """`exposures` are by scenario and then by member. `groups` has the group of each member that has any."""

    members: Sequence[Founder]
    rules: Rules
    groups: Mapping[str, str]
    exposures: Mapping[str, Mapping[str, Decimal]]

    @cached_property
    def cases(self) -> int:
        return sum(comb(len({self.groups[member] for member in rows}), 2) for rows in self.exposures.values())

    @cached_property
    def heaviest_first(self) -> list[str]:
        """The scenarios, in the order in which the first few are most likely to rule out the rest."""
        return sorted(self.exposures, key=lambda name: -max(self.exposures[name].values()))

    @cached_property
    def opened(self) -> Books:
        """The fund from which every case starts: fully paid in, with its own funds whole and no period running."""
        opening = Opening(id="sweep", by="sweep", members=tuple(self.members), rules=self.rules)
        return forecasts.as_of(open_fund(opening, _ANY_DAY).fund, _ANY_DAY, Past())

    @cached_property
    def required(self) -> dict[str, int]:
        """In cents, and in the order of the members' ids, which is the order of losses and of ties."""
        return {member.id: cents(member.required) for member in sorted(self.members, key=lambda member: member.id)}

    @cached_property
    def room(self) -> dict[str, int]:
        """The most that the cap lets each member bear, in cents."""
        cap = fresh_cap(self.opened.fund)
        return {member: cents(cap.room(member)) for member in self.required}

    @cached_property
    def own_funds(self) -> tuple[int, ...]:
        """Before, alongside and after, in cents."""
        return tuple(cents((self.rules.house.own_funds or OwnFunds()).of(tranche)) for tranche in TRANCHES)

    def losses(self, pair: Pair, factor: Fraction = Fraction(1)) -> ByMember:
        rows = self.exposures[pair.scenario]
        failing = sorted(member for member in rows if self.groups[member] in (pair.first, pair.second))
        return {member: max(ZERO, rounded(Fraction(rows[member]) * factor)) for member in failing}

    def book(self, pair: Pair, factor: Fraction = Fraction(1)) -> BookedCase:
        losses = self.losses(pair, factor)
        booked = [detail.charge for detail in forecasts.forecast(self.opened, losses)]
        charges: ByMember = {}
        for charge in booked:
            charges = added(charges, charge.proportionate)
        uncovered = total(charge.uncovered for charge in booked)
        return BookedCase(
            scenario=pair.scenario,
            groups=(pair.first, pair.second),
            losses=losses,
            own_contributions=total(charge.borne_by("defaulter") for charge in booked),
            own_funds=total(charge.borne_by("house") for charge in booked),
            on_members=total(charges.values()),
            uncovered=uncovered,
            beyond_prefunded=bool(uncovered) or any(cents(c) > self.required[m] for m, c in charges.items()),
            charges=dict(sorted(charges.items())),
        )
