"""A closed round's bids as a ladder: best price first, each with the share of the portfolio bid for so far."""

from fractions import Fraction
from typing import NamedTuple

from rulebook.occ.auction import Bid, Book, ranked, size_of


class Rung(NamedTuple):
    """`size` is the share of what is offered that this bid is for. `cumulative` adds those of the rungs above."""

    rank: int
    member: str
    bid: Bid
    size: Fraction
    cumulative: Fraction

    @property
    def above(self) -> Fraction:
        return self.cumulative - self.size


def ladder(book: Book) -> list[Rung]:
    """Bids at one price stand in the order of their members' ids. That is only for show: they share a fill by size."""
    rungs, cumulative = [], Fraction(0)
    for rank, (member, bid) in enumerate(ranked(book), 1):
        cumulative += (size := size_of([bid]))
        rungs.append(Rung(rank, member, bid, size, cumulative))
    return rungs
