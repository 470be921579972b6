from fractions import Fraction

from rulebook.occ.ladder import ladder
from tests.support import M, bids


def test_bids_stand_best_first_with_ties_by_member_and_sizes_added_up_exactly():
    book = {"B": bids(("27.6", -45), ("0.0001", 2)), "A": bids(("50", -80), ("25", -45))}
    assert [(r.rank, r.member, r.bid.price / M, r.above * 100, r.cumulative * 100) for r in ladder(book)] == [
        (1, "B", 2, 0, Fraction("0.0001")),
        (2, "A", -45, Fraction("0.0001"), Fraction("25.0001")),
        (3, "B", -45, Fraction("25.0001"), Fraction("52.6001")),
        (4, "A", -80, Fraction("52.6001"), Fraction("102.6001")),
    ]


def test_a_round_with_no_bids_has_no_rungs():
    assert ladder({}) == []
