from datetime import date, timedelta
from decimal import Decimal

import pytest

from desk.risk.prices.checks import doubtful_prices, trading_days
from rulebook.calendar import Calendar
from rulebook.margin.history import PriceHistory

DAYS = [day for n in range(42) if (day := date(2025, 3, 3) + timedelta(days=n)).weekday() < 5]
USUAL = [Decimal(100 + n % 2) for n in range(30)]


def doubts(closes, **more):
    return list(doubtful_prices(PriceHistory(days=DAYS, closes={"ACME": closes, **more})))


@pytest.mark.parametrize(
    ("closes", "said"),
    [
        (USUAL[:10] + [c * 2 / 3 for c in USUAL[10:]], "ACME moves by -34% on 2025-03-17, from 101 to 66.6667, as it"),
        (USUAL[:10] + [c * 100 for c in USUAL[10:]], "ACME moves by +9801% on 2025-03-17"),
        ([*USUAL[:10], Decimal(10), *USUAL[11:]], "from 101 to 10, and back on the next day"),
        (USUAL[:10] + [Decimal(99)] * 10 + USUAL[20:], "ACME stands at 99 for 10 days from 2025-03-17"),
        (USUAL[:10] + [None] * 5 + USUAL[15:], "ACME has no prices between 2025-03-14 and 2025-03-24"),
    ],
)
def test_each_fault_is_named_once_with_its_symbol_and_date(closes, said):
    [doubt] = doubts(closes)
    assert said in doubt


def test_a_bad_day_a_short_halt_and_a_quiet_week_are_not_faults():
    assert doubts(USUAL[:10] + [c * Decimal("0.86") for c in USUAL[10:]]) == []
    assert doubts(USUAL[:11] + [None] * 4 + USUAL[15:]) == []
    assert doubts(USUAL[:10] + [Decimal(99)] * 9 + USUAL[19:]) == []


def test_a_copied_column_is_named():
    assert "BOLT has the same prices as ACME" in doubts(USUAL, BOLT=USUAL)[0]


def test_a_weekend_is_kept_only_if_a_price_moves_in_it():
    friday, warnings = date(2025, 3, 7), []
    closes = {friday + timedelta(days=n): Decimal(close) for n, close in enumerate((5, 5, 6, 6))}
    assert [day.day for day in trading_days({"ACME": closes}, Calendar(), None, warnings.append)] == [7, 9, 10]
    assert "the first on 2025-03-08" in warnings[0]
    assert "the first on Sunday 2025-03-09" in warnings[1]
