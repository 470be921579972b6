"""The charts, which the web pages embed under a strict content security policy."""

import re
from datetime import date
from xml.etree import ElementTree

import pytest

from desk.reports.charts import bid_curve, cooling_off_calendar, waterfall
from desk.reports.curve import plot
from rulebook.occ.auction import clear
from rulebook.occ.parameters import AuctionRules
from rulebook.occ.waterfall import Charge
from tests.desk.reports.support import case
from tests.support import bids


@pytest.fixture(scope="module")
def held():
    return case("one-published-10m")._rounds["D", "P1", 1]


def with_bids(held, *pairs):
    book = {f"M{n}": bids(pair) for n, pair in enumerate(pairs)}
    return held.but(bids=book, clearing=clear(book, AuctionRules()), outcome=None)


def test_the_filled_line_ends_where_the_clearing_price_meets_the_whole(held):
    drawn = plot(held)
    assert drawn.filled.endswith(f"L{drawn.whole_x},{drawn.price_y}")
    ticks = {label: y for y, label in drawn.y_ticks}
    assert drawn.price_y == pytest.approx(ticks["−$60m"] + 0.75 * (ticks["−$80m"] - ticks["−$60m"]))


def test_the_nav_is_a_line_unless_it_would_flatten_the_bids(held):
    bidding = with_bids(held, ("50", -40), ("50", -44))
    drawn = plot(bidding.but(nav=bidding.nav * 6 / 5))  # −$42m, half way between the two
    assert (drawn.y_ticks[0][1], drawn.nav_y, drawn.y_ticks[-1][1]) == ("−$45m", 50, "−$39m")
    assert plot(bidding.but(nav=bidding.nav * 10)).nav_y is None


def test_an_outlying_bid_is_named_and_does_not_flatten_the_rest(held):
    drawn = plot(with_bids(held, ("30", -40), ("30", -42), ("30", -45), ("10", -9000)))
    assert drawn.notes == ["Off the scale, and ringed at its edge: −$9,000,000,000.00."]
    assert (drawn.y_ticks[0][1], drawn.y_ticks[-1][1]) == ("−$50m", "−$35m")
    assert "−$9,000,000,000.00" in drawn.summary
    assert drawn.price_y is None


@pytest.mark.parametrize("pairs", [[("100", 0)], [("0.0001", 5)], [("100", -7)] * 9, [("60", 3), ("60", -3)]])
def test_any_book_stays_inside_the_plot(held, pairs):
    drawn = plot(with_bids(held, *pairs))
    corners = [float(number) for number in re.findall(r"-?[\d.]+", drawn.filled + drawn.unfilled)]
    assert corners and all(0 <= number <= 100 for number in corners)
    assert len({label for _, label in drawn.y_ticks}) == len(drawn.y_ticks) > 1


def test_an_open_round_and_an_empty_one_say_what_they_are(held):
    assert "there were none" in bid_curve(with_bids(held))
    still_open = bid_curve(held.but(clearing=None, outcome=None))
    assert "sealed" in still_open and "$" not in still_open


def test_each_layers_bar_starts_where_the_last_ended():
    chart = ElementTree.fromstring(waterfall(Charge(loss=200, margin=100, proportionate={"A": 60}, uncovered=40)))
    bars = [(bar.get("x"), bar.get("width")) for bar in chart.iter("rect") if bar.get("x")]
    assert bars == [("0.0%", "50.0%"), ("50.0%", "30.0%"), ("80.0%", "20.0%")]


def test_a_gain_has_words_in_place_of_bars():
    assert "gained $5.00" in waterfall(Charge(loss=-5))


def test_the_calendar_counts_from_day_zero_and_shows_how_far_it_could_run():
    chart = cooling_off_calendar(date(2026, 3, 3), date(2026, 3, 18), latest_day=date(2026, 3, 23))
    days = [(cell.get("class"), cell.findtext("span")) for cell in ElementTree.fromstring(chart).iter("td")]
    assert [day for state, day in days if state == "chart-day-in"] == [f"day {n}" for n in range(16)]
    assert [day for state, day in days if state == "chart-day-possible"] == [f"day {n}" for n in range(16, 21)]


def test_no_chart_has_a_script_or_an_inline_style(held):
    day = date(2026, 3, 3)
    named = held.but(portfolio=held.portfolio.but(id='" style="<script>'))
    calendar = cooling_off_calendar(day, day, [(day, "<script>")])
    for chart in (bid_curve(named), waterfall(Charge(loss=1, margin=1)), calendar):
        elements = list(ElementTree.fromstring(chart).iter())
        assert not any(element.tag in ("script", "style") or "style" in element.attrib for element in elements)
        assert any(element.tag in ("title", "caption") for element in elements)
