from datetime import date, datetime
from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from rulebook.calendar import Calendar, from_local
from rulebook.money import Share, apportion, apportion_with_limits, money, rounded, total

cents = st.integers(0, 10**13).map(lambda n: D(n).scaleb(-2))
ids = st.text("ABC01", min_size=1, max_size=3)


@pytest.mark.parametrize(("value", "expected"), [("0.005", "0.01"), ("-0.005", "-0.01"), ("0.00499", "0.00")])
def test_half_a_cent_rounds_away_from_zero(value, expected):
    assert str(rounded(D(value))) == expected


@pytest.mark.parametrize("value", ["1.005", 1.5, True, "NaN", "1_000", "1e30", None, "１２", "1e-999"])
def test_what_is_not_exactly_an_amount_is_refused(value):
    with pytest.raises(ValueError):
        money(value)


def test_a_spare_cent_goes_to_the_largest_remainder_and_ties_to_the_smaller_id():
    assert apportion(D("0.04"), {"9": 1, "10": 1, "a": 1}) == {"10": D("0.02"), "9": D("0.01"), "a": D("0.01")}
    assert apportion(D("0.01"), {"A": 1, "B": 2}) == {"B": D("0.01")}


def test_a_negative_amount_is_apportioned_by_its_size():
    assert apportion(D("-0.03"), {"A": 1, "B": 1}) == {"A": D("-0.02"), "B": D("-0.01")}


def test_what_one_cannot_bear_goes_to_the_others_round_after_round():
    limits = {"A": D(10), "B": D(35), "C": D(100)}
    assert apportion_with_limits(D(90), dict.fromkeys("ABC", 1), limits) == {"A": 10, "B": 35, "C": 45}


@given(cents, st.dictionaries(ids, cents.filter(bool), min_size=1))
def test_parts_total_the_whole_and_are_within_a_cent_of_exact_in_any_order(amount, weights):
    parts = apportion(amount, weights)
    assert total(parts.values()) == amount
    for key, weight in weights.items():
        exact = Fraction(amount) * Fraction(weight) / Fraction(total(weights.values()))
        assert abs(Fraction(parts.get(key, 0)) - exact) < Fraction(1, 100)
    assert parts == apportion(amount, dict(reversed(weights.items())))


@given(cents, st.dictionaries(ids, st.tuples(cents.filter(bool), cents), min_size=1))
def test_no_limit_is_passed_and_only_what_nobody_has_room_for_is_left(amount, members):
    weights, limits = ({key: pair[n] for key, pair in members.items()} for n in (0, 1))
    parts = apportion_with_limits(amount, weights, limits)
    assert all(part <= limits[key] for key, part in parts.items())
    assert total(parts.values()) == min(amount, total(limits.values()))


@pytest.mark.parametrize(
    ("day", "following"),
    [
        (date(2026, 4, 2), date(2026, 4, 6)),  # Good Friday closes the NYSE alone
        (date(2026, 10, 9), date(2026, 10, 13)),  # Columbus Day closes the Federal Reserve alone
        (date(2026, 3, 3), date(2026, 3, 4)),
    ],
)
def test_a_business_day_needs_both_the_nyse_and_the_federal_reserve(day, following):
    assert Calendar().business_day_after(day) == following


def test_a_user_can_add_and_remove_business_days():
    assert Calendar(closed=(date(2026, 3, 4),)).business_day_after(date(2026, 3, 3)) == date(2026, 3, 5)
    assert Calendar(open=(date(2026, 3, 7),)).business_day_after(date(2026, 3, 6)) == date(2026, 3, 7)


@pytest.mark.parametrize(("local", "cause"), [("2026-03-08T02:00", "skips"), ("2026-11-01T01:59", "repeats")])
def test_a_local_time_that_daylight_saving_skips_or_repeats_is_refused(local, cause):
    with pytest.raises(ValueError, match=cause):
        from_local(datetime.fromisoformat(local))


@pytest.mark.parametrize(("local", "hour"), [("2026-03-08T03:00", 8), ("2026-11-01T02:00", 8), ("2026-11-01T00:59", 5)])
def test_the_times_next_to_those_are_read(local, hour):
    assert from_local(datetime.fromisoformat(local)).hour == hour


def test_a_share_is_read_and_written_exactly():
    shares = TypeAdapter(list[Share])
    read = shares.validate_json('["1/3", "1/3", "1", "0.25"]')
    assert (read, shares.dump_json(read)) == ([Fraction(1, 3)] * 2 + [1, Fraction(1, 4)], b'["1/3","1/3","1","1/4"]')
    with pytest.raises(ValidationError):
        shares.validate_json('["1/0"]')
