from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from desk.errors import InputError
from desk.files import ReadOptions, Upload
from desk.risk.prices import PriceFile, read_prices
from rulebook.calendar import Calendar
from tests.desk.files.saving import workbook

DAYS = [date(2026, 2, 19), date(2026, 2, 20), date(2026, 2, 23), date(2026, 2, 24)]
CLOSES = tuple(map(Decimal, ("100.5", "101.25", "99.75", "100")))


def table(header, row):
    return "\n".join([header, *(row(day, close) for day, close in zip(DAYS, CLOSES, strict=True))])


def read(files, wanted=("ACME",), as_of=None):
    warnings = []
    files = {"download.csv": files} if isinstance(files, str | bytes) else files
    sources = [
        PriceFile(
            Upload(name.rpartition("=")[2], data.encode() if isinstance(data, str) else data), name.rpartition("=")[0]
        )
        for name, data in files.items()
    ]
    return read_prices(sources, set(wanted), ReadOptions(warn=warnings.append), Calendar(), as_of).history, warnings


def seconds(day):
    return int(datetime(day.year, day.month, day.day, 14, 30, tzinfo=UTC).timestamp())


NAMED = {
    "no header over the dates": table(",ACME,BOLT", lambda d, c: f"{d},{c},n/a"),
    "a row counter": table(",Trade Date,ACME", lambda d, c: f"{d.day},{d},{c}"),
    "dates last": table("ACME;Datum", lambda d, c: f"{str(c).replace('.', ',')};{d:%d.%m.%Y}"),
    "a title with a date": "Closes,2026-02-24\n\n" + table("date,ACME", lambda d, c: f"{d},{c}"),
    "words in another column": table("date,ACME,note", lambda d, c: f"{d},{c},checked"),
    "long, with bars": table("symbol,date,open,high,low,close", lambda d, c: f"ACME,{d},1,2,3,{c}\nOIL,{d},1,2,3,-4"),
    "long, in brackets": table("<TICKER>,<PER>,<DATE>,<CLOSE>,<VOL>", lambda d, c: f"ACME,D,{d:%Y%m%d},{c},5"),
    "long, others in euros": table("date,ticker,price,ccy", lambda d, c: f"{d},ACME,{c},USD\n{d},SAP,5,EUR"),
    "fields over symbols": table(
        "Price,Close,Close,Open,Open\nTicker,BOLT,ACME,BOLT,ACME\nDate,,,,", lambda d, c: f"{d},1,{c},2,3"
    ),
    "symbols over fields": table("Ticker,ACME,ACME,BOLT\nPrice,Open,Close,Close\nDate,,,", lambda d, c: f"{d},1,{c},2"),
    "merged symbols": table(",ACME,,BOLT,\nDate,Open,Close,Open,Close", lambda d, c: f"{d},1,{c},2,3"),
    "joined by a point": table("Index,ACME.Open,ACME.Close,ACME.Adjusted", lambda d, c: f"{d},1,{c},{c}"),
    "joined by a line": table("Date,Open_ACME,Adj Close_ACME", lambda d, c: f"{d},1,{c}"),
    "joined as a pair": table("Date,\"('Close', 'ACME')\",\"('Low', 'ACME')\"", lambda d, c: f"{d},{c},1"),
    "in lower case": table("DATE,acme", lambda d, c: f"{d},{c}"),
    "long, in either case": table("date,symbol,close", lambda d, c: f"{d},{'Acme' if d.day % 2 else 'ACME'},{c}"),
    "a row twice": table("date,ACME", lambda d, c: f"{d},{c}") + "\n2026-02-24,100",
    "a blank weekend": table("date,ACME,COIN", lambda d, c: f"{d},{c},1") + "\n2026-02-21,,2\n2026-02-22,.,3",
    "a workbook": workbook(
        [["Day", "ACME"], *([(d, "d-mmm-yy"), float(c)] for d, c in zip(DAYS, CLOSES, strict=True))]
    ),
}
UNNAMED = {
    "dollar signs": table("Date,Close/Last,Volume,Open,High,Low", lambda d, c: f"{d:%m/%d/%Y},${c},5,$1,$2,$3"),
    "short volumes": table("Date,Price,Open,High,Low,Vol.,Change %", lambda d, c: f"{d:%m/%d/%Y},{c},1,2,3,1.2M,-1%"),
    "numbered fields": table("timestamp,1. open,4. close", lambda d, c: f"{d},1,{c}"),
    "seconds since 1970": table("time,open,high,low,close", lambda d, c: f"{seconds(d)},1,2,3,{c}"),
    "two columns": table("DATE,VALUE", lambda d, c: f"{d},{c}"),
}


@pytest.mark.parametrize("form", NAMED)
def test_a_file_that_names_its_symbols_is_read(form):
    history, warnings = read(NAMED[form])
    assert (history.days, history.closes, warnings) == (tuple(DAYS), {"ACME": CLOSES}, [])


@pytest.mark.parametrize("form", UNNAMED)
@pytest.mark.parametrize("name", ["ACME.csv", "acme_us_d.csv", "HistoricalData_ACME.csv", "ACME=chart.csv"])
def test_one_symbol_s_file_goes_by_its_name(form, name):
    history, warnings = read(
        {name: UNNAMED[form], "b.csv": table("date,LOW", lambda d, c: f"{d},{c + 1}")}, ("ACME", "LOW")
    )
    assert (history.days, history.closes["ACME"], history.closes["LOW"][-1], warnings) == (tuple(DAYS), CLOSES, 101, [])


def test_a_day_that_only_another_symbol_has_is_a_missing_price():
    rows = ["2026-02-19,ACME,5", "2026-02-20,BOLT,1", "2026-02-23,ACME,6", "2026-02-24,BOLT,1"]
    assert read("\n".join(["date,symbol,close", *rows]))[0].closes == {"ACME": (5, None, 6)}


def test_a_label_renames_a_file_s_one_column():
    assert read({"ACME=f.csv": table("observation_date,SP500", lambda d, c: f"{d},{c}")})[0].closes == {"ACME": CLOSES}


def test_adjusted_closes_give_the_returns_and_the_plain_close_gives_the_level():
    text = "Date,Close,Adj Close\n2026-02-19,200,50\n2026-02-20,102,51\n2026-02-23,52,52"
    history, [warning] = read({"ACME.csv": text})
    assert history.closes["ACME"] == (50, 51, 52)
    assert "the adjusted closes are used" in warning
    assert read({"ACME.csv": text}, as_of=DAYS[1])[0].closes["ACME"] == (100, 102)


@pytest.mark.parametrize("hours", [1, 5.5, 9, 11])
def test_an_eastern_midnight_in_utc_is_the_market_s_own_day(hours):
    def row(day, close):
        return f"{datetime(day.year, day.month, day.day, tzinfo=UTC) - timedelta(hours=hours)},{close}"

    history, [warning] = read(table("Date,ACME", row))
    assert history.days == tuple(DAYS)
    assert "is a Sunday" in warning


def test_a_close_in_utc_keeps_its_day():
    assert read(table("Date,ACME", lambda d, c: f"{d}T21:00:00Z,{c}"))[0].days == tuple(DAYS)


@pytest.mark.parametrize(
    ("files", "problem"),
    [
        (NAMED["a row twice"] + "\n2026-02-24,7", "row 7, column A .date.: '2026-02-24' is already in row 5"),
        (table("date,ticker,close,currency", lambda d, c: f"{d},ACME,{c},GBp"), "'GBp' is not the fund's currency"),
        (table("date,ACME,ACME", lambda d, c: f"{d},{c},1"), "columns B and C are both headed 'ACME'"),
        (table("date,ACME,date.1,BOLT", lambda d, c: f"{d},{c},{d},1"), "columns A and C both hold dates"),
        ("date,ACME\n2026-13-01,5\n2026-02-24,5\n2026-02-25,5", "row 2, column A .date.: '2026-13-01' is not a date"),
        ("date,ACME\n2026-02-23,about 5\n2026-02-24,5", "row 2, column B .ACME.: 'about 5' is not a number"),
        ("date,id,close\n2026-02-23,ACME,inf\n2026-02-24,ACME,5", "row 2, column C .close.: 'inf' is not a number"),
        ("Prices in EUR\ndate,ACME\n2026-02-24,5", "another currency"),
        ("date,ACME\n,EUR\n2026-02-24,5", "another currency"),
        ("ACME\n5\n6", "none of the first 50 rows is a header above a column of dates"),
        (UNNAMED["two columns"], "does not say whose prices it holds"),
        ({"a.csv": "date,ACME\n2026-02-24,5", "b.csv": "date,ACME\n2026-02-24,6"}, "is 6 on 2026-02-24, but 5"),
    ],
)
def test_what_could_be_misread_is_refused(files, problem):
    with pytest.raises(InputError, match=problem):
        read(files, ("ACME", "BOLT"))


def test_a_symbol_may_have_an_equals_sign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ES=F.csv").touch()
    given = Path("ES=F.csv"), Path("ES=F=ES=F.csv")
    assert [(file.source.name, file.symbol) for file in map(PriceFile.given_as, given)] == [
        ("ES=F.csv", ""),
        ("ES=F.csv", "ES=F"),
    ]
