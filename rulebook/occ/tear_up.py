"""Ending a defaulter's positions against the opposite ones, series by series, in whole contracts (a Reading).

The series and the holdings are large, so they are stored as files, and everything else names them by their hashes.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from rulebook.by_account import UNNAMED, ByAccount, gathered, in_all
from rulebook.facts import RuleError
from rulebook.model import Frozen, Id
from rulebook.money import LARGEST, Number, apportion_units

MOST_SERIES, MOST_CONTRACTS = 50_000, 10**12
MOST_MEMBER_ACCOUNTS = 20_000
"""Of all members together, in one day's gains or in one tear-up."""
Contracts = Annotated[int, Field(ge=-MOST_CONTRACTS, le=MOST_CONTRACTS)]


class Volunteered(Frozen):
    series: Id
    account: Id | None = None
    contracts: Annotated[int, Field(ge=1, le=MOST_CONTRACTS)]


Volunteers = Mapping[str, Sequence[Volunteered]]
"""The members' own lists. Each replaces whatever the holdings say that its member volunteered."""


class Series(Frozen):
    """`quantity` is the defaulter's, and is negative if it is short. `price` is of one unit."""

    id: Id
    quantity: Contracts
    multiplier: Annotated[Number, Field(gt=0)]
    price: Number


class Terms(Frozen):
    series: Annotated[tuple[Series, ...], Field(max_length=MOST_SERIES)]

    @model_validator(mode="after")
    def _each_series_once(self) -> Self:
        if len({each.id for each in self.series}) < len(self.series):
            raise ValueError("a series is listed more than once")
        return self


class Holdings(Frozen):
    """`accounts` are each a member and the name of its account, in order.

    `held` and `volunteered` are by series, and then by the account's place in that list. So the smaller place wins a
    tie, and half a million holdings take a few megabytes.
    """

    accounts: Annotated[tuple[tuple[str, str], ...], Field(max_length=MOST_MEMBER_ACCOUNTS)]
    held: dict[str, dict[int, Contracts]]
    volunteered: dict[str, dict[int, Annotated[int, Field(ge=0)]]] = {}

    @model_validator(mode="after")
    def _places_are_sound(self) -> Self:
        if list(self.accounts) != sorted(set(self.accounts)):
            raise ValueError("the accounts must be in order, once each")
        if any(some and not 0 <= min(some) <= max(some) < len(self.accounts) for some in self.held.values()):
            raise ValueError("a holding belongs to no account")
        return self


class Torn(NamedTuple):
    """One series. `ended` and `volunteered` are numbers of contracts with no sign, by the account's place."""

    series: Series
    ended: dict[int, int]
    volunteered: dict[int, int]

    @property
    def left_open(self) -> int:
        return abs(self.series.quantity) - sum(self.ended.values())

    def cents_owed(self) -> dict[int, int]:
        """Contracts × multiplier × price, rounded once. Those opposite a short defaulter are long, and are paid."""
        each = Fraction(self.series.multiplier) * Fraction(self.series.price) * 100
        sign = 1 if (each > 0) == (self.series.quantity < 0) else -1
        twice, half, whole = 2 * abs(each.numerator), each.denominator, 2 * each.denominator
        return {place: sign * ((count * twice + half) // whole) for place, count in self.ended.items()}


class Ending(Frozen):
    """What a tear-up comes to, without its contracts, which can be worked out again from its files.

    `owed` is each account's net over all series, and is negative if it pays. `contracts` counts each member's ended
    contracts, of which some were `volunteered`. Holders that are suspended or gone are `left_out`.
    """

    series: int
    owed: ByAccount = {}
    contracts: dict[str, int] = {}
    volunteered: dict[str, int] = {}
    left_open: dict[str, int] = {}
    left_out: tuple[str, ...] = ()

    @property
    def cost(self) -> Decimal:
        return in_all(self.owed)


def tear_up(
    terms: Terms, holdings: Holdings, volunteers: Volunteers, left_out: Collection[str], forced: bool
) -> Iterator[Torn]:
    """Volunteers come first. If it is `forced`, the rest is apportioned by what each account still holds."""
    for series, opposite, offered in _other_sides(terms, holdings, volunteers, left_out):
        given = _at_most(needed := abs(series.quantity), offered)
        for place, count in given.items():
            opposite[place] -= count
        ended = _at_most(needed - sum(given.values()), opposite) if forced else {}
        for place, count in given.items():
            ended[place] = ended.get(place, 0) + count
        yield Torn(series, ended, given)


def left_open(
    terms: Terms, holdings: Holdings, volunteers: Volunteers, left_out: Collection[str], forced: bool
) -> dict[str, int]:
    """What `tear_up` would leave of each series, found without apportioning anything."""
    return {
        series.id: rest
        for series, opposite, offered in _other_sides(terms, holdings, volunteers, left_out)
        if (rest := abs(series.quantity) - sum((opposite if forced else offered).values())) > 0
    }


def ending_of(
    terms: Terms, holdings: Holdings, volunteers: Volunteers, left_out: Collection[str], forced: bool
) -> Ending:
    accounts, left = holdings.accounts, {}
    cents, ended, given = ([0] * len(accounts) for _ in range(3))
    for torn in tear_up(terms, holdings, volunteers, left_out, forced):
        for sums, some in ((cents, torn.cents_owed()), (ended, torn.ended), (given, torn.volunteered)):
            for place, number in some.items():
                sums[place] += number
        if rest := torn.left_open:
            left[torn.series.id] = rest
    if sum(map(abs, cents)) >= LARGEST * 10:
        raise RuleError("tear-up-too-large")
    return Ending(
        series=len(terms.series),
        owed=gathered((*account, Decimal(n).scaleb(-2)) for account, n in zip(accounts, cents, strict=True)),
        contracts=_of_members(accounts, ended),
        volunteered=_of_members(accounts, given),
        left_open=left,
        left_out=tuple(sorted(left_out)),
    )


def _other_sides(
    terms: Terms, holdings: Holdings, volunteers: Volunteers, left_out: Collection[str]
) -> Iterator[tuple[Series, dict[int, int], dict[int, int]]]:
    """Each series, with what the accounts on its other side hold, and what they volunteer of that."""
    barred = {place for place, (member, _) in enumerate(holdings.accounts) if member in left_out}
    offers = _offers(holdings, volunteers)
    for series in terms.series:
        side, held = -1 if series.quantity > 0 else 1, holdings.held.get(series.id, {})
        opposite = {place: side * count for place, count in held.items() if side * count > 0 and place not in barred}
        offered = offers.get(series.id, {})
        yield series, opposite, {place: min(n, opposite[place]) for place, n in offered.items() if place in opposite}


def _at_most(needed: int, offered: dict[int, int]) -> dict[int, int]:
    parts = offered if sum(offered.values()) <= needed else apportion_units(needed, offered)
    return {place: count for place, count in parts.items() if count}


def _offers(holdings: Holdings, volunteers: Volunteers) -> dict[str, dict[int, int]]:
    places = {account: place for place, account in enumerate(holdings.accounts)}
    replaced = {place for (member, _), place in places.items() if member in volunteers}
    offers = {
        series: {place: count for place, count in some.items() if place not in replaced}
        for series, some in holdings.volunteered.items()
    }
    for member, contracts in volunteers.items():
        for each in contracts:
            if (place := places.get((member, each.account or UNNAMED))) is not None:
                offers.setdefault(each.series, {})[place] = each.contracts
    return offers


def _of_members(accounts: Sequence[tuple[str, str]], counts: Sequence[int]) -> dict[str, int]:
    sums: dict[str, int] = {}
    for (member, _), count in zip(accounts, counts, strict=True):
        if count:
            sums[member] = sums.get(member, 0) + count
    return sums
