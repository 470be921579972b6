from datetime import date
from decimal import Decimal

import pytest

from desk.errors import InputError
from desk.files import ReadOptions, Upload
from desk.risk.holdings import read_holdings
from desk.risk.inputs import MarginFiles, read_book
from desk.risk.prices import PriceFile
from rulebook.calendar import Calendar

PUT = ("put", "ACME", -10, date(2026, 12, 18), 110, Decimal("4.5"))


def held(text, warnings=None):
    options = ReadOptions(warn=([] if warnings is None else warnings).append)
    positions = [holding.position for holding in read_holdings(Upload("p.csv", text.encode()), options)]
    return [(c.kind, c.underlying, quantity, c.expiry, c.strike, c.price) for _, _, c, quantity, _ in positions]


@pytest.mark.parametrize(
    "symbol",
    [
        "ACME  261218P00110000",
        "ACME261218P00110000",
        "O:ACME261218P00110000",
        "-ACME261218P110",
        ".ACME261218P110",
        "ACME 12/18/2026 110.00 P",
        "ACME 18DEC26 110 P",
        "ACME Dec 18 2026 Put 110",
    ],
)
@pytest.mark.parametrize("header", ["symbol", "underlying"])
def test_an_option_s_terms_come_from_its_symbol(symbol, header):
    assert held(f"member,{header},quantity,multiplier,price\nM,{symbol},-10,100,4.5") == [PUT]


def test_rows_that_repeat_parts_of_others_are_read_as_they_would_be_alone():
    header = "member,kind,underlying,quantity,multiplier,expiry,strike,price,covered"
    rows = [f"{m},put,ACME,{q},100,2026-12-18,{k},4.5," for m in "MN" for q in (-10, 7) for k in (110, 120)]
    assert held("\n".join([header, *rows])) == [held(f"{header}\n{row}")[0] for row in rows]
    with pytest.raises(InputError, match=r"row 11: covered must not exceed"):
        held("\n".join([header, *rows, rows[0] + "5", rows[2] + "5"]))


def test_a_broker_s_export_is_read_with_its_dashes_and_its_own_words():
    warnings = []
    text = """member,Symbol,Underlying Symbol,Asset Class,Type,Put/Call,Side,Position,Mult,Strike,Expiry,Last,IV
    M,ACME,,STK,Margin,--,Long,200,1,0,--,$120.00,N/A
    M,ACMEW 261218P00110000,ACME,OPT,Margin,P,Short,-10,100,110,20261218,$4.50,31%"""
    assert held(text, warnings) == [("stock", "ACME", 200, None, None, None), PUT]
    assert warnings == ["p.csv, row 3: where an option has both a price and a volatility, the price is used"]


@pytest.mark.parametrize(
    ("columns", "cells", "problem"),
    [
        ("kind", "call", "gives a kind of put, but the row also gives call"),
        ("kind", "stock", "gives a kind of put, but the row also gives stock"),
        ("kind", "bond", "'bond' must be 'stock', 'future', 'call' or 'put'"),
        ("strike", "111", "gives a strike of 110, but the row also gives 111"),
        ("expiry", "2026-12-19", "gives an expiry of 2026-12-18, but the row also gives 2026-12-19"),
    ],
)
def test_a_symbol_must_agree_with_its_row(columns, cells, problem):
    with pytest.raises(InputError, match=problem):
        held(f"member,symbol,quantity,multiplier,price,{columns}\nM,ACME261218P00110000,-10,100,4.5,{cells}")


def test_with_no_kind_only_a_plain_share_is_taken_for_a_stock():
    warnings = []
    assert held("member,symbol,quantity\nM,ACME,5", warnings)[0][0] == "stock"
    assert "taken for a stock" in warnings[0]
    with pytest.raises(InputError, match="kind: is missing"):
        held("member,symbol,quantity,multiplier\nM,ES,5,50")


def book(positions, accounts=None):
    warnings = []
    prices = Upload("prices.csv", b"date,ACME\n2026-02-25,118\n2026-02-26,121\n2026-02-27,120")
    files = MarginFiles(
        Upload("p.csv", positions.encode()), [PriceFile(prices)], accounts and Upload("a.csv", accounts)
    )
    return read_book(files, ReadOptions(warn=warnings.append), Calendar())[0], warnings


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("stock,1,,,,12000", "the price 12000 is far from ACME's last close of 120"),
        ("put,1,100,2026-12-18,110000,4", "the strike 110000 is far from ACME's price of 120"),
        ("stock,1,,,,\nM,ACME,stock,1,,,,", "row 3: repeats row 2, and both are counted"),
    ],
)
def test_a_slip_of_units_or_a_copied_row_is_named(rows, warning):
    _, [said] = book(f"member,underlying,kind,quantity,multiplier,expiry,strike,price\nM,ACME,{rows}")
    assert warning in said


def test_an_account_s_type_in_the_positions_is_applied():
    text = "member,account,account type,kind,underlying,quantity\nM,1,Customer,stock,ACME,1\nM,2,Cash,stock,ACME,1"
    assert [(a.account, a.type) for a in book(text)[0].accounts] == [("1", "customer")]
    with pytest.raises(InputError, match="the account 1 of M is Customer here, but firm elsewhere"):
        book(text, b"member,account\nM,1\nM,2")
