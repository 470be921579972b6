from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from desk.errors import InputError
from desk.files import Column, ReadOptions, parse_amount, parse_percent
from desk.files.numbers import in_full
from rulebook.house import House
from rulebook.words import speaking_for
from tests.desk.files.saving import read, workbook

seeded = settings(derandomize=True, max_examples=400, deadline=None, database=None)
FRAMES = ["{s}{n}", "{s}${n}", "{n}{s}", "{s}{n} USD", "({n})", "$ ({n})"]
MARKS = [("", "."), (",", "."), ("'", "."), (" ", "."), ("", ","), (".", ","), ("\xa0", ",")]


@st.composite
def spelt_numbers(draw, places):
    digits = draw(st.sampled_from(places))
    size = Decimal(draw(st.integers(0, 10 ** draw(st.integers(1, 17))))).scaleb(-digits)
    (group, mark), frame = draw(st.sampled_from(MARKS)), draw(st.sampled_from(FRAMES))
    sign = "-" if "(" in frame else draw(st.sampled_from(["", "-", "−"]))
    body = f"{size:,f}".translate({ord(","): group, ord("."): mark})
    return frame.format(s=sign, n=body), -size if sign else size, "point" if mark == "." else "comma"


@seeded
@given(spelt_numbers([0, 1, 2]))
def test_an_amount_is_exact_or_else_refused_as_ambiguous(spelt):
    text, value, _ = spelt
    try:
        assert parse_amount(text) == value
    except InputError as error:
        assert "could be" in str(error) and 1000 <= abs(value) < 1_000_000


@seeded
@given(spelt_numbers(range(7)))
def test_with_the_decimal_option_every_number_is_exact(spelt):
    text, value, mark = spelt
    assert read(f"a;b\n{text};x", [Column("a", "number")], options=ReadOptions(decimal=mark)) == [{"a": value}]


@seeded
@given(st.text("0123456789" * 3 + ".,-()$% '−e+", max_size=12))
def test_whatever_is_typed_keeps_its_digits_and_its_sign_or_is_refused(text):
    try:
        value = parse_amount(text)
    except InputError:
        return
    digits = "".join(filter(str.isdigit, text.partition("e")[0]))
    assert f"{abs(value):f}".replace(".", "").strip("0") == digits.strip("0")
    assert "e" in text or not value or (value < 0) == any(sign in text for sign in "-−(")


@settings(seeded, max_examples=25)
@given(st.lists(st.tuples(st.integers(1, 10**6), st.integers(-(10**15) + 1, 10**15 - 1)), min_size=1, max_size=30))
def test_a_workbooks_binary_numbers_come_back_exact(bids):
    rows = [["M", (share / 10**4 / 100, "0%"), cents / 100] for share, cents in bids]
    found = read(workbook([["member", "percent", "price"], *rows]))
    assert [(row["percent"] * 10**4, row["price"] * 100) for row in found] == bids


@pytest.mark.parametrize(
    ("text", "value"),
    [("$1,234.50", "1234.50"), ("(35,000,000)", "-35000000"), ("−5", "-5"), ("$40,000", "40000"), ("$ -", "0")],
)
def test_the_usual_spellings_of_an_amount_are_read(text, value):
    assert parse_amount(text) == Decimal(value)


@pytest.mark.parametrize(
    "text",
    [
        *("1,234", "40.000", "1.0051", "40,00,000", "(-5)", "(5", "--5", "5%", "€5", "40x", "", "-", "NaN", "1_000"),
        *("1.23457E+11", "1 2", "٣", "9" * 19),
        *("1,250m", "40mk", "40m5", "4m0", "m", "€40m", "40m%", "0.000000001m", "40 millions of", "9999999999bn"),
    ],
)
def test_a_doubtful_amount_is_refused(text):
    with pytest.raises(InputError):
        parse_amount(text)


@pytest.mark.parametrize(
    ("text", "read_back"),
    [
        ("$40m", "$40,000,000.00 (40 million)"),
        ("40 Million", "$40,000,000.00 (40 million)"),
        ("(35MM)", "−$35,000,000.00 (35 million)"),
        ("-$1,250m", "−$1,250,000,000.00 (1.25 billion)"),
        ("1.234 bn USD", "$1,234,000,000.00 (about 1.23 billion)"),
        ("2.5k", "$2,500.00 (2.5 thousand)"),
        ("0.00000001m", "$0.01"),
    ],
)
def test_a_typed_amount_may_be_short_and_is_read_back_in_full(text, read_back):
    assert in_full(parse_amount(text)) == read_back


def test_a_short_amount_is_in_the_funds_currency():
    with speaking_for(House(currency="EUR")):
        assert in_full(parse_amount("€1,5m")) == "€1,500,000.00 (1.5 million)"
        for text, why in (("$40m", "is in"), ("1.234m", "could be")):
            with pytest.raises(InputError, match=why):
                parse_amount(text)


@pytest.mark.parametrize(("text", "value"), [("27.6%", "27.6"), ("27,6 %", "27.6"), ("33.333", "33.333")])
def test_a_percentage_is_the_same_with_or_without_its_sign(text, value):
    assert parse_percent(text) == Decimal(value)
