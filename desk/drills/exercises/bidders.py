"""What the simulated participants bid. Most are keen, some bid too little, one is far out and one stays away."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from desk.drills.exercises.scene import dice
from rulebook.money import rounded, total
from rulebook.occ.auction import Bid, Terms, least_percent, minimum_terms
from rulebook.occ.parameters import AuctionRules
from rulebook.procedure.rounds import Round

Temper = Literal["keen", "shy", "far out", "absent"]
_STEP = Decimal("0.0001")
_LEAST_KEEN = 2
_COVER = Fraction(6, 5)
"""The keen bid at least this much of all the simulated participants' share, so that a round can clear without help."""


def tempers(seed: int, members: Iterable[str]) -> dict[str, Temper]:
    """A small auction has room for fewer kinds."""
    drawn = sorted(members, key=lambda member: dice(seed, "temper", member).random())
    odd: list[Temper] = ["absent", "shy", "far out"]
    odd += ["shy"] * (len(drawn) // 6)
    odd = odd[: max(0, len(drawn) - _LEAST_KEEN)]
    return {member: odd[n] if n < len(odd) else "keen" for n, member in enumerate(drawn)}


def book(seed: int, held: Round, simulated: Iterable[str], rules: AuctionRules) -> dict[str, tuple[Bid, ...]]:
    terms = minimum_terms(held.risk_margins, rules)
    kinds = tempers(seed, (member for member in simulated if member in terms))
    keen = sum(terms[member].participation for member, kind in kinds.items() if kind == "keen")
    appetite = _COVER * sum(terms[member].participation for member in kinds) / keen if keen else Fraction(1)
    return {m: _bids(seed, held, m, kind, terms[m], appetite) for m, kind in kinds.items() if kind != "absent"}


def _bids(seed: int, held: Round, member: str, temper: Temper, terms: Terms, appetite: Fraction) -> tuple[Bid, ...]:
    roll, least = dice(seed, "bids", held.default, held.portfolio.id, held.number, member), least_percent(terms)
    # A portfolio that is worth nothing still has risk, which bidders want to be paid for.
    scale = abs(held.nav) or total(held.risk_margins.values()) / 100

    def bid(size: Decimal, concession: int) -> Bid:
        """The concession is in hundredths of one per cent of the NAV."""
        price = held.nav - scale * concession / 10_000
        return Bid(percent=max(_STEP, rounded(size, 4)), price=rounded(round(price, -3) if scale > 10**6 else price))

    if temper == "shy":
        return (bid(least * roll.randint(25, 60) / 100, roll.randint(600, 1800)),)
    if temper == "far out":
        return (bid(least, roll.randint(16_000, 19_000)),)
    wanted = max(least * roll.randint(130, 200) / 100, rounded(100 * appetite * terms.participation, 4))
    more, concession = min(Decimal(100), wanted) - least, roll.randint(500, 1400)
    first = bid(least, concession)
    return (first, bid(more, concession + roll.randint(200, 700))) if more >= _STEP else (first,)
