from datetime import date, timedelta

import numpy as np
import pytest

from rulebook.facts import RuleError
from tests.rulebook.margin.cases import TODAY, margin, margins, option
from tests.rulebook.margin.reference import quantlib

HORIZON, UNITS, STEPS = date(2026, 3, 3), 10**6, (700, 300)
FEW = {"scenarios": 1000}


def american(kind, quantity=UNITS // 100, **more):
    return option(kind, quantity, style="american", **more)


def grid(seed, count):
    """From a week to five years, and from a third of the price to three times it. Half are over a year."""
    random = np.random.default_rng(seed)
    for number in range(count):
        days = int(random.integers(365, 1826) if number % 2 else random.integers(7, 365))
        volatility = int(random.choice([8, 15, 25, 40, 70, 120]))
        away = np.clip(random.uniform(-2.5, 2.5) * volatility / 100 * np.sqrt(days / 365), -1.1, 1.1)
        yield american(
            str(random.choice(["call", "put"])),
            account=f"{number:04}",
            strike=round(100 * np.exp(away)),
            expiry=TODAY + timedelta(days),
            volatility=volatility,
            dividend_yield=int(random.choice([0, 1, 3, 6, 10])),
        )


def reference(row, rate, spot=100, factor=1, **more):
    terms = (row["strike"], row["expiry"], factor * row["volatility"] / 100, rate / 100, row["dividend_yield"] / 100)
    return quantlib(row["kind"], spot, *terms, **more)


@pytest.mark.parametrize("rate", [-1, 0, 2, 5, 9])
def test_values_today_and_in_a_scenario_agree_with_quantlibs_finite_differences(rate):
    rows = list(grid(rate + 1, 30))
    shock = {"scenario": "fall", "underlying": "A", "price_change": -12, "volatility_change": 35}
    accounts = margins(*rows, settings={"rate": rate}, rules=FEW, shocks=[shock]).accounts
    early = 0
    for row, account in zip(rows, accounts, strict=True):
        today, later = float(account.nav) / UNITS, float(account.nav - account.stress_losses["fall"]) / UNITS
        assert today == pytest.approx(reference(row, rate, steps=STEPS), rel=0.005, abs=0.005), row
        assert later == pytest.approx(reference(row, rate, 88, 1.35, today=HORIZON, steps=STEPS), rel=0.005, abs=0.005)
        early += today > 1.01 * reference(row, rate) + 0.01
    assert early >= 5, "a European value would have passed"


@pytest.mark.parametrize("change", [-100, -60, -30, 0, 30, 400])
def test_no_value_is_below_exercise_value(change):
    rows = list(grid(7, 40))
    shock = {"scenario": "s", "underlying": "A", "price_change": change, "volatility_change": -100 if change else 0}
    for row, account in zip(
        rows, margins(*rows, settings={"rate": 6}, rules=FEW, shocks=[shock]).accounts, strict=True
    ):
        sign = 1 if row["kind"] == "call" else -1
        assert account.nav >= UNITS * max(sign * (100 - row["strike"]), 0)
        assert account.nav - account.stress_losses["s"] >= UNITS * max(sign * (100 + change - row["strike"]), 0) - 0.02


def test_with_no_style_an_option_is_european_and_a_call_with_no_dividend_gains_nothing():
    five = {"settings": {"rate": 5}}
    assert margin(option("put", -9), **five) == margin(option("put", -9, style="European"), **five)
    assert margin(option("call", -9), **five) == margin(american("call", -9), **five)
    assert margin(option("put", -9), **five).nav > margin(american("put", -9), **five).nav


@pytest.mark.parametrize(("kind", "strike"), [("put", 115), ("put", 70), ("call", 80)])
def test_a_price_is_turned_into_a_volatility_under_the_same_model(kind, strike):
    row = american(kind, -(10**4), strike=strike, expiry="2028-02-25", volatility=30, dividend_yield=4)
    by_volatility = margin(row, settings={"rate": 6})
    by_price = margin(row | {"volatility": None, "price": -by_volatility.nav / UNITS}, settings={"rate": 6})
    assert float(by_price.risk_margin) == pytest.approx(float(by_volatility.risk_margin), rel=1e-7)


def test_an_option_with_two_exercise_boundaries_is_refused_by_name():
    with pytest.raises(RuleError, match=r"negative rate and a negative dividend yield.*A 2026-08-28 100 put$"):
        margin(american("put", dividend_yield=-2), settings={"rate": -1})
