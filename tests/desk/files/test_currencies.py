from decimal import Decimal

import pytest

from desk.errors import InputError
from desk.files.columns import Column
from desk.files.numbers import parse_amount
from rulebook.house import House
from rulebook.words import dollars, speaking_for
from tests.desk.files.saving import read, refused

COLUMNS = (Column("id", "id"), Column("required", "money"))


def fund_in(code):
    return speaking_for(House(currency=code))


@pytest.mark.parametrize(
    ("code", "text"),
    [
        *(("EUR", text) for text in ("€1,234.50", "1.234,50 €", "EUR 1234.50", "1234.50 euros", "1234.50")),
        *(("SEK", text) for text in ("1 234,50 kr", "SEK 1,234.50")),
        *(("CAD", text) for text in ("$1,234.50", "CA$1,234.50", "C$1234.50")),
        ("TRY", "1234.50 TRY"),
        ("USD", "US$1,234.50"),
    ],
)
def test_an_amount_is_read_in_the_funds_currency(code, text):
    with fund_in(code):
        assert parse_amount(text) == Decimal("1234.50")


@pytest.mark.parametrize("code", ["USD", "EUR", "GBP", "SEK", "CHF", "BRL", "INR", "XCD", "AED", "PLN"])
def test_what_is_printed_can_be_typed_back(code):
    with fund_in(code):
        assert parse_amount(dollars(amount := Decimal("-1234567.80"))) == amount


@pytest.mark.parametrize(
    ("code", "text", "says"),
    [
        ("EUR", "$5", "is in US dollars, not in euros"),
        ("EUR", "5 THB", "is in Thai baht, not in euros"),
        ("CAD", "US$5", "is in US dollars, not in Canadian dollars"),
        ("USD", "€5", "is in euros, not in US dollars"),
        ("USD", "CA$5", "is in Canadian dollars, not in US dollars"),
        ("SEK", "NOK 5", "is in Norwegian kroner, not in Swedish kronor"),
        ("EUR", "€1,234", "could be 1234 or 1.234"),
    ],
)
def test_another_currency_is_refused_by_name(code, text, says):
    with fund_in(code), pytest.raises(InputError, match=says):
        parse_amount(text)


@pytest.mark.parametrize(
    "text", ["id,Required (EUR)\nA,5", "id,required €\nA,€5", "Contributions in euros\nid,required\nA,5"]
)
def test_a_file_in_euros_suits_a_fund_in_euros_only(text):
    with fund_in("EUR"):
        assert read(text, COLUMNS)
    assert "euros" in refused(text, COLUMNS)


@pytest.mark.parametrize(
    "text",
    ["id,Required (USD)\nA,5", "id,Required ($)\nA,5", "id,required\nA,$5", "Contributions in USD\nid,required\nA,5"],
)
def test_a_file_in_dollars_is_refused_by_a_fund_in_euros(text):
    assert read(text, COLUMNS)
    with fund_in("EUR"):
        assert "US dollars" in refused(text, COLUMNS)


@pytest.mark.parametrize("title", ["Contributions, €m", "MEUR", "In thousands of euros", "EUR 000s"])
def test_scaled_euros_are_refused(title):
    with fund_in("EUR"):
        assert "scaled; give them in euros" in refused(f"{title}\nid,required\nA,5", COLUMNS)
