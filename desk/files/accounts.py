"""A defaulter's accounts as people bring them, and the positions files that go with them."""

import re
from collections.abc import Iterable, Mapping

from desk.errors import InputError
from desk.files.columns import Column
from desk.files.kinds import MAX_POSITIONS, POSITION_COLUMNS
from desk.files.positions import position_row
from desk.files.source import ReadOptions, Source, quoted
from desk.files.table import Row, load_table
from desk.files.writing import csv_bytes
from rulebook.occ.accounts import ACCOUNT_TYPES, MOST_ACCOUNTS
from rulebook.occ.positions import Position, Positions

ACCOUNT = "account"
"""The column of a positions file that says whose each position is."""
ACCOUNT_COLUMNS = (
    Column("id", "id", aliases=("account", "account id", "account number")),
    Column("type", "text", aliases=("account type",)),
    Column("collateral", "money", required=False),
    Column("nav", "money", required=False, aliases=("net asset value",)),
)
_MEMBER = Column("member", "id", required=False, aliases=("member id", "clearing member"))


def account_type(text: str) -> str:
    """Market maker and market-maker are market_maker. No more is guessed, since it says whose the money is."""
    if (name := re.sub(r"[\s_-]+", "_", text.strip().casefold())) not in ACCOUNT_TYPES:
        raise InputError(f"{quoted(text)} is no type of account; choose {', '.join(ACCOUNT_TYPES)}")
    return name


def read_accounts(source: Source, member: str, options: ReadOptions) -> list[Row]:
    """One member's accounts. The file may leave out the member column, but may name nobody else."""
    table = load_table(source, (*ACCOUNT_COLUMNS, _MEMBER), options, max_rows=MOST_ACCOUNTS, unique=["id"])
    rows = []
    for index, values in enumerate(table.records()):
        if (whose := values.pop("member", member)) != member:
            table.fault(index, "member", f"this account is {whose}'s, not {member}'s")
        if values.get("collateral", 0) < 0:
            table.fault(index, "collateral", "must not be negative")
        try:
            rows.append(Row(table.place(index), values | {"type": account_type(values.get("type", ""))}))
        except InputError as error:
            table.fault(index, "type", str(error))
    table.check()
    if not rows:
        raise InputError(f"{source.name}: has no accounts under its header")
    return rows


def accounts_named(source: Source, options: ReadOptions) -> set[str]:
    """Those in a positions file's account column, if it has one."""
    table = load_table(source, (*POSITION_COLUMNS, Column(ACCOUNT, "id", False)), options, max_rows=MAX_POSITIONS)
    return set(filter(None, table.values.get(ACCOUNT, ())))


def by_account_file(parts: Iterable[tuple[str, Positions]], **same: str) -> bytes:
    """Accounts' positions as CSV, after some columns that are the `same` in each row. It is a positions file too."""
    rows = ((*same.values(), account, *position_row(p)) for account, positions in parts for p in positions)
    return csv_bytes((*same, ACCOUNT, *Position._fields), rows)


def unknown_accounts(source: Source, parts: Mapping[str, Positions], known: Iterable[str]) -> list[str]:
    return [
        f"{source.name}: it has positions of account {quoted(id_)}, which is not among the defaulter's accounts"
        for id_ in sorted(set(parts).difference(known))
    ]
