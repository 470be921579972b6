"""A statement in CSV or XLSX, under the headers that banks give them."""

from decimal import Decimal
from typing import Any

from desk.banking.lines import MOST_LINES, Line, tidy
from desk.errors import InputError
from desk.files import Column, ReadOptions, Source
from desk.files.table import load_table
from rulebook.words import currency

_REFERENCE = ("bank reference", "bank ref", "ref", "wire reference", "transaction reference", "transaction id", "imad")
_DETAILS = ("description", "narrative", "memo", "text", "remittance information", "payment details", "obi")
_DIRECTION = ("credit/debit", "debit/credit", "cr/dr", "dr/cr", "d/c", "c/d", "credit debit indicator")
COLUMNS = (
    Column("amount", "money", False, ("credit", "credits", "credit amount", "paid in", "money in", "deposits")),
    Column("debit", "money", False, ("debits", "debit amount", "paid out", "money out", "withdrawals")),
    Column("direction", "text", False, _DIRECTION),
    Column("type", "text", False, ("transaction type",)),
    Column("reference", "id", False, _REFERENCE),
    Column("details", "text", False, _DETAILS),
    Column("quoted", "text", False, ("customer reference", "payment reference", "end to end id")),
    Column("payer", "text", False, ("originator", "remitter", "sender", "counterparty", "name", "member name")),
    Column("member", "id", False, ("member id", "clearing member")),
    Column("ccy", "text", False, ("currency",)),
)
_IN = {"c", "cr", "crdt", "credit", "in"}
_OUT = {"d", "dr", "db", "dbit", "debit", "out", "outgoing", "withdrawal"}


def read_rows(source: Source, options: ReadOptions) -> list[Line]:
    """A row with no amount, such as an opening balance, is no line."""
    table = load_table(source, COLUMNS, options, max_rows=MOST_LINES)
    if "amount" not in table.values:
        raise InputError(f"{table.name}: there is no column 'amount' or 'credit'")
    lines = []
    for index, cells in enumerate(table.records()):
        if cells.get("ccy", currency()).upper() != currency():
            table.fault(index, "ccy", f"the line is in {cells['ccy']}, and the fund is in {currency()}")
        if cells.get("direction", "c").casefold() not in _IN | _OUT:
            table.fault(index, "direction", "is neither credit nor debit")
        if cells.get("amount") and cells.get("debit"):
            table.fault(index, "debit", "the line has both a credit and a debit")
        details = " / ".join(cells[name] for name in ("quoted", "details") if name in cells)
        texts = {name: cells.get(name, "") for name in ("reference", "payer", "member")} | {"details": details}
        if amount := _signed(cells):
            lines.append(Line(row=table.numbers[index], amount=amount, **{k: tidy(v) for k, v in texts.items()}))
    table.check()
    return lines


def _signed(cells: dict[str, Any]) -> Decimal:
    amount: Decimal = cells.get("amount") or -abs(cells.get("debit", Decimal(0)))
    said = f"{cells.get('direction', '')} {cells.get('type', '')}".casefold().replace("_", " ").split()
    return -abs(amount) if _OUT.intersection(said) else amount
