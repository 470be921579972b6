from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from desk.errors import InputError
from desk.files import Upload
from desk.files.positions import WHOLE, positions_from_bytes, positions_to_bytes, read_positions, transfer_file
from rulebook.facts import RuleError
from rulebook.occ.positions import Position, allocate, allocate_rounds, nav, won_in_all

BOOK = Upload("p.csv", b"series,quantity,multiplier,mark,Desk\n=B,-7,100,1.125,x\n007,10,100,2.50,y\n")


def held(*quantities):
    return [Position(f"S{index}", quantity, Decimal(1), Decimal("0.005")) for index, quantity in enumerate(quantities)]


def test_the_nav_is_rounded_once_and_not_series_by_series():
    assert nav(held(1, 1, 1)) == Decimal("0.02")


def test_a_file_is_one_portfolio_or_is_cut_by_a_column():
    assert nav(read_positions(BOOK)[WHOLE]) == Decimal("1712.50")
    parts = read_positions(BOOK, split_by="desk")
    assert {name: nav(part) for name, part in parts.items()} == {"x": Decimal("-787.50"), "y": 2500}


def test_a_series_may_repeat_only_in_different_portfolios():
    twice = Upload("p.csv", BOOK.data + b"007,1,100,2.5,x")
    assert len(read_positions(twice, split_by="desk")["x"]) == 2
    with pytest.raises(InputError, match="already in row 3"):
        read_positions(twice)


def test_part_of_a_contract_and_a_multiplier_of_zero_are_refused_together():
    with pytest.raises(InputError, match=r"not a whole number\n.*above zero"):
        read_positions(Upload("p.csv", BOOK.data + b"C,1.5,0,1,x"))


def test_the_same_positions_are_stored_as_the_same_bytes_and_come_back():
    positions = read_positions(BOOK)[WHOLE]
    other = read_positions(Upload("q", b"Mark;Qty;Series;Multiplier\n2,5;10;007;100,0\n1,1250;(7);=B;100"))[WHOLE]
    assert positions_to_bytes(other[::-1]) == positions_to_bytes(positions)
    assert positions_from_bytes(positions_to_bytes(positions)) == positions


def test_a_transfer_file_lists_whole_contracts_long_and_short():
    allocation = allocate(read_positions(BOOK)[WHOLE], {"A": Fraction(1, 2), "B": Fraction(1, 2)})
    data = transfer_file(allocation.of("A"), portfolio="P", winner="A")
    assert data.decode().splitlines()[1:] == ["P,A,007,5,100,2.5", "P,A,'=B,-4,100,1.1250"]
    assert read_positions(Upload("t.csv", data))[WHOLE] == allocation.of("A")


def test_a_tie_for_a_contract_goes_to_a_winner_before_the_unsold_part():
    assert allocate(held(1, -1), {"Z": Fraction(1, 2)}).won == {"Z": (1, -1)}


def test_shares_over_the_whole_are_refused():
    with pytest.raises(RuleError):
        allocate(held(1), {"A": Fraction(1_000_001, 1_000_000)})


def test_each_round_divides_what_the_last_left():
    rounds = allocate_rounds(held(100, -10), [{"A": Fraction(4, 5)}, {}, {"A": Fraction(1, 2), "B": Fraction(1, 2)}])
    assert [[p.quantity for p in won_in_all(rounds, winner)] for winner in "AB"] == [[90, -9], [10, -1]]
    assert rounds[-1].unsold() == ()


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(-(10**9), 10**9)), st.lists(st.integers(0, 10**6), max_size=20), st.integers(0, 10**6))
def test_every_series_adds_up_and_nobody_is_a_whole_contract_from_its_share(quantities, weights, unsold):
    shares = {f"M{index}": Fraction(weight, sum(weights) + unsold or 1) for index, weight in enumerate(weights)}
    allocation = allocate(held(*quantities), shares)
    for index, quantity in enumerate(quantities):
        assert sum(parts[index] for parts in allocation.won.values()) + allocation.left[index] == quantity
        assert all(abs(allocation.won[winner][index] - share * quantity) < 1 for winner, share in shares.items())
