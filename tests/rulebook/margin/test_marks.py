from decimal import Decimal

import pytest

from rulebook.facts import RuleError
from tests.rulebook.margin.cases import TODAY, margin, margins, option, stock


def at(price, kind, quantity=-10, **more):
    return option(kind, quantity, volatility=None, price=price, **more)


def warned(*rows, rate=4):
    result = margins(*rows, settings={"rate": rate})
    [warning] = result.warnings
    return result.accounts[0], str(warning)


@pytest.mark.parametrize("style", ["american", "european"])
@pytest.mark.parametrize("price", [40, 35, 0])
def test_a_deep_call_at_or_below_exercise_value_is_margined_at_that_value_like_the_stock(style, price):
    account, warning = warned(at(price, "call", strike=60, expiry="2026-03-20", style=style))
    assert account.nav == -40_000
    assert account.floor_shortfall == pytest.approx(margin(stock("A", -1000)).floor_shortfall, rel=Decimal("0.04"))
    assert warning.endswith(f": A 2026-03-20 60 call at {price}")


@pytest.mark.parametrize("style", ["american", "european"])
def test_a_mark_of_zero_keeps_a_volatility_and_so_a_risk(style):
    account, warning = warned(at(0, "put", strike=80, style=style))
    assert "marked at zero" in warning
    assert account.nav == 0
    assert account.floor_shortfall > 30
    assert warned(at(0, "put", 10, strike=80, style=style))[0].requirement == 0


def test_an_american_put_marked_at_its_exercise_value_is_margined():
    account, warning = warned(at(30, "put", strike=130, style="american"))
    assert "at or below their exercise value" in warning
    assert account.nav == -30_000
    assert account.floor_shortfall == pytest.approx(margin(stock("A", 1000)).floor_shortfall, rel=Decimal("0.02"))


def test_a_european_put_may_be_worth_less_than_its_exercise_value():
    account, warning = warned(at(29, "put", strike=130))
    assert account.nav == -29_000
    assert "if they are American" in warning


def test_an_option_marked_above_its_exercise_value_on_its_last_day_is_named():
    account, warning = warned(at(50, "put", 10, strike=80, expiry=TODAY))
    assert account.floor_shortfall == account.nav == 50_000
    assert "expire today" in warning


def test_sound_marks_bring_no_warning_and_many_bad_ones_bring_one():
    assert margins(at(5, "put"), at("0.001", "put", strike=50), option("call", 1)).warnings == ()
    assert warned(*(at(0, "put", strike=strike) for strike in range(1, 26)))[1].endswith(", and 15 more")


@pytest.mark.parametrize("style", ["american", "european"])
def test_a_price_that_no_volatility_reaches_is_refused(style):
    with pytest.raises(RuleError, match=r"no volatility gives these prices.*100 put at 101"):
        margin(at(101, "put", style=style), settings={"rate": 4})
