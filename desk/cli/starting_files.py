"""A starting file of each kind. Every name and figure in them is made up."""

import io
import json
import random
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from desk.banking import tables as bank
from desk.errors import InputError
from desk.files.columns import Column, Kind
from desk.files.kinds import BID_COLUMNS, MEMBER_COLUMNS, POSITION_COLUMNS
from desk.files.source import Upload, quoted
from desk.files.table import read_table
from desk.files.validation import did_you_mean
from desk.files.wording import starting_wording
from desk.files.writing import csv_bytes
from desk.risk import columns as risk
from desk.sizing import columns as sizing


class Sample(NamedTuple):
    columns: Sequence[Column]
    text: str
    others: Kind | None = None

    def table(self) -> tuple[list[Column], list[list[Any]]]:
        """The sample's own columns, and its values."""
        known = {column.name: column for column in self.columns}
        names = self.text.split()[0].split(",")
        rows = read_table(Upload("template", self.text.encode()), self.columns, others=self.others)
        columns = [known.get(name) or Column(name, self.others or "text", required=False) for name in names]
        return columns, [[row.values.get(name) for name in names] for row in rows]


def _price_history() -> str:
    """A random walk back from the last day, long enough for `backstop margin --allow-short-history`."""
    draw, day, cents, lines = random.Random(1), date(2026, 2, 27), [50350, 8790], list[str]()
    while len(lines) < 90:
        if day.weekday() < 5:
            lines.append(",".join([str(day), *(f"{close // 100}.{close % 100:02}" for close in cents)]))
            market = draw.random() - 0.5
            cents = [round(close * (1 + (market + draw.random() - 0.5) / 40)) for close in cents]
        day -= timedelta(days=1)
    return "\n".join(["date,AAA,BBB", *reversed(lines)])


TABLES = {
    "members": Sample(
        MEMBER_COLUMNS,
        """id,name,required,otc_risk_margin
        00101,Made-up member 1,250000000,600000000
        00102,Made-up member 2,150000000.50,400000000
        00103,Made-up member 3,90000000,""",
    ),
    "bank-statement": Sample(
        bank.COLUMNS,
        """reference,amount,payer,details
        WIRE-0001,12500000.50,Made-up member 1,CALL-1-00101
        WIRE-0002,7000000,Made-up member 2,MARGIN-1-00102""",
    ),
    "bids": Sample(
        BID_COLUMNS,
        """member,percent,price,on_behalf_of
        00101,27.6,-35000000,
        00101,45,-40000000.50,Made-up client
        00102,50,-42000000,""",
    ),
    "positions": Sample(
        POSITION_COLUMNS,
        """series,quantity,multiplier,mark
        AAA 2027-06-18 C 500,12000,100,21.35
        AAA 2027-06-18 P 450,-30000,100,14.0625
        BBB 2027-12-17 C 90,-2500,100,5.5""",
    ),
    "collateral": Sample(
        sizing.HOLDING_COLUMNS,
        """member,asset,kind,market_value,maturity
        00101,,cash,150000000,
        00101,Made-up note,government,104500000.25,2035-11-15
        00102,,cash,150000000.50,""",
    ),
    "exposures": Sample(
        sizing.EXPOSURE_COLUMNS,
        """scenario,member,group,exposure
        Made-up crash,00101,G1,310000000.75
        Made-up crash,00102,G2,120000000
        Made-up rally,00103,G2,45000000""",
    ),
    "measures": Sample(
        sizing.MEASURE_COLUMNS,
        """id,date,total_risk,open_interest,volume
        00101,2026-02-27,600000000.25,1200000,85000
        00102,2026-02-27,400000000,900000,64000
        00103,2026-02-27,75000000,150000,9500""",
    ),
    "settlements": Sample(
        sizing.SETTLEMENT_COLUMNS,
        """member,settlement,liquidity
        00101,900000000.50,400000000
        00102,250000000,300000000""",
    ),
    "cash": Sample(
        sizing.CASH_COLUMNS,
        """date,member,cash
        2026-02-26,00101,150000000
        2026-02-26,00102,150000000.50""",
    ),
    "interest": Sample(
        sizing.INTEREST_COLUMNS,
        """date,interest
        2026-02-26,32876.71
        2026-02-27,32901.05""",
    ),
    "margin-positions": Sample(
        risk.MARGIN_POSITION_COLUMNS,
        """member,account,kind,underlying,quantity,multiplier,expiry,strike,volatility
        00101,firm,put,AAA,-9000,100,2027-06-18,450,23.5
        00101,firm,future,AAA,1200,50,2027-03-19,,
        00102,firm,stock,BBB,25000,,,,""",
    ),
    "margin-accounts": Sample(
        risk.ACCOUNT_COLUMNS,
        """member,account,type,otc_eligible
        00101,firm,firm,yes
        00102,firm,firm,no""",
    ),
    "margin-collateral": Sample(
        risk.MARGIN_COLLATERAL_COLUMNS,
        """member,account,treatment,security,quantity,price,haircut
        00101,firm,cash,,150000000,,
        00102,firm,haircut,Made-up note,90000,99.5,2""",
    ),
    "margin-members": Sample(
        risk.MARGIN_MEMBER_COLUMNS,
        """id,name,group,volume
        00101,Made-up member 1,G1,1085000
        00102,Made-up member 2,G2,64000""",
    ),
    "stress": Sample(
        risk.STRESS_COLUMNS,
        """scenario,underlying,price_change,volatility_change
        Made-up crash,*,-22.5,80
        Made-up crash,BBB,-26,80
        Made-up rally,*,14,-10""",
    ),
    "prices": Sample(risk.PRICE_COLUMNS, _price_history(), others="number"),
}

_BIDS = [
    {"member": "00101", "percent": "70", "price": "-35000000.00"},
    {"member": "00102", "percent": "50", "price": "-42000000.00"},
]
SCENARIO = {
    "title": "A made-up default",
    "members": [
        {"id": "00101", "required": "250000000.00", "otc_risk_margin": "600000000.00"},
        {"id": "00102", "required": "150000000.00", "otc_risk_margin": "400000000.00"},
        {"id": "00103", "required": "90000000.00"},
    ],
    "defaults": [
        {
            "member": "00103",
            "suspended_at": "2026-03-02T08:00",
            "margin": "30000000.00",
            "portfolios": [{"id": "P1", "nav": "-30000000.00", "rounds": [{"bids": _BIDS}]}],
            "losses": [{"at": "2026-03-02T16:00", "amount": "120000000.00"}],
        }
    ],
}
HOUSE = {
    "name": "A made-up clearing house",
    "currency": "EUR",
    "time_zone": "Europe/Stockholm",
    "calendars": ["XECB"],
    "own_funds": {"before": "7000000.00", "alongside": "0.00", "after": "0.00"},
}
DOCUMENTS: dict[str, Mapping[str, Any]] = {"scenario": SCENARIO, "house": HOUSE}
_FORMATS = {"id": "@", "text": "@", "money": "#,##0.00", "percent": "0.0###%", "date": "yyyy-mm-dd"}


def template(kind: str, extension: str | None = None) -> bytes:
    """A table as "csv" (the default) or "xlsx", or a document as "json" (the default) or "toml"."""
    if kind == "wording":
        if extension not in (None, "toml"):
            raise InputError("the name of a wording file must end in .toml")
        return starting_wording().encode()
    if document := DOCUMENTS.get(kind):
        if extension not in (None, "json", "toml"):
            raise InputError(f"the name of a {kind} file must end in .json or .toml")
        text = "\n".join(_toml(document)) if extension == "toml" else json.dumps(document, indent=2)
        return f"{text}\n".encode()
    if kind not in TABLES:
        kinds = [*DOCUMENTS, "wording", *TABLES]
        raise InputError(f"{quoted(kind)} is not one of {', '.join(kinds)}{did_you_mean(kind, kinds)}")
    if extension not in (None, "csv", "xlsx"):
        raise InputError(f"the name of a file of {kind} must end in .csv or .xlsx")
    columns, rows = TABLES[kind].table()
    return _workbook(kind, columns, rows) if extension == "xlsx" else csv_bytes([c.name for c in columns], rows)


def _workbook(title: str, columns: Sequence[Column], rows: Sequence[Sequence[Any]]) -> bytes:
    """Whole columns are formatted, so that in the rows that people add 007 stays 007 and 25 becomes 25%."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "strings_to_formulas": False}) as book:
        sheet = book.add_worksheet(title)
        sheet.write_row(0, 0, [column.name for column in columns], book.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        for position, column in enumerate(columns):
            style = book.add_format({"num_format": _FORMATS.get(column.kind, "General")})
            sheet.set_column(position, position, 22, style)
            for number, row in enumerate(rows, 1):
                value: str | int | Decimal | date | None = row[position]
                share = value / 100 if column.kind == "percent" and isinstance(value, Decimal) else value
                sheet.write(number, position, share, style)
    return buffer.getvalue()


def _toml(table: Mapping[str, Any], path: str = "") -> Iterator[str]:
    """Enough TOML for these documents, which hold only text, tables, and lists of one or the other."""
    nested = {key: value for key, value in table.items() if isinstance(value, dict) or isinstance(value[0], dict)}
    yield from (f"{key} = {json.dumps(value)}" for key, value in table.items() if key not in nested)
    for key, value in nested.items():
        for item in value if isinstance(value, list) else [value]:
            yield f"\n[[{path}{key}]]" if isinstance(value, list) else f"\n[{path}{key}]"
            yield from _toml(item, f"{path}{key}.")
