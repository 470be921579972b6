from datetime import date, timedelta
from decimal import Decimal
from itertools import product

import pytest

from rulebook.facts import RuleError
from tests.rulebook.margin.cases import TODAY, margin, margins, option
from tests.rulebook.margin.reference import quantlib


@pytest.mark.parametrize("rate", [-1, 0, 5])
def test_a_million_units_of_each_option_agree_with_quantlib_to_the_cent(rate):
    expiries = [TODAY + timedelta(days) for days in (1, 30, 1100)]
    terms = list(product(("call", "put"), (40, 95, 100, 180), expiries, (5, 30, 150), (0, 3)))
    positions = [
        option(kind, 10_000, account=f"{n:03}", strike=strike, expiry=expiry, volatility=vol, dividend_yield=dividend)
        for n, (kind, strike, expiry, vol, dividend) in enumerate(terms)
    ]
    result = margins(*positions, settings={"rate": rate}, rules={"scenarios": 1000})
    for account, (kind, strike, expiry, vol, dividend) in zip(result.accounts, terms, strict=True):
        expected = 1e6 * quantlib(kind, 100, strike, expiry, vol / 100, rate / 100, dividend / 100)
        assert float(account.nav) == pytest.approx(expected, abs=0.006)


def test_a_shocked_option_is_revalued_in_full_at_the_horizon():
    shock = {"scenario": "crash", "underlying": "*", "price_change": -25, "volatility_change": 50}
    account, expiry = margin(option("put", -1000), shocks=[shock]), date(2026, 8, 28)
    # Two business days after Friday is Tuesday.
    change = quantlib("put", 75, 100, expiry, 0.3, today=date(2026, 3, 3)) - quantlib("put", 100, 100, expiry, 0.2)
    assert float(account.stress_losses["crash"]) == pytest.approx(100_000 * change, abs=0.006)


def test_an_option_that_expires_within_the_horizon_pays_its_intrinsic_value():
    shock = {"scenario": "ruin", "underlying": "A", "price_change": -100}
    account = margin(option("put", -1, expiry=TODAY, strike=103), shocks=[shock])
    assert (account.nav, account.stress_losses["ruin"]) == (-300, 10_000)


def test_an_option_that_expired_yesterday_is_refused():
    with pytest.raises(RuleError, match=r"expired before 2026-02-27.*: A 2026-02-26 100 put"):
        margin(option("put", -1, expiry="2026-02-26"))


def test_a_long_option_cannot_lose_more_than_it_is_worth():
    account = margin(option("call", 100, expiry="2026-03-04"))
    assert account.nav * Decimal("0.99") < account.floor_shortfall <= account.nav


def test_a_price_gives_the_same_margin_as_the_volatility_that_it_implies():
    price = f"{quantlib('put', 100, 100, date(2026, 8, 28), 0.2):.12f}"
    by_price, by_volatility = margin(option("put", -100, volatility=None, price=price)), margin(option("put", -100))
    assert (by_price.nav, by_price.requirement) == (by_volatility.nav, by_volatility.requirement)
