"""Options and files, read into the rulebook's records. Every refusal names its place."""

from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import TypeVar
from unicodedata import normalize

from desk.errors import InputError
from desk.files import ReadOptions, Row, blamed_on, parse_amount, read_models, read_table, validated
from desk.files.source import quoted
from desk.files.validation import refusal
from desk.sizing.columns import CASH_COLUMNS, EXPOSURE_COLUMNS, HOLDING_COLUMNS, INTEREST_COLUMNS
from rulebook.model import Frozen, Id
from rulebook.money import Amount
from rulebook.occ.sizing.collateral import Holding, Valued, valued
from rulebook.occ.sizing.exposures import Exposure
from rulebook.occ.sizing.months import Day
from rulebook.occ.sizing.parameters import SizingRules
from rulebook.words import currency, from_house_time, house_time

Result = TypeVar("Result")


class _Cash(Frozen):
    date: Day
    member: Id
    cash: Amount


class _Earned(Frozen):
    date: Day
    interest: Amount


def each_row(source: Path, rows: Sequence[Row], read: Callable[[Row], Result]) -> list[Result]:
    """Every row's result, or all of their problems at once."""
    results, problems = [], []
    for row in rows:
        try:
            with blamed_on(row.place):
                results.append(read(row))
        except InputError as error:
            problems += error.problems
    if problems:
        raise refusal(source.name, problems)
    return results


def amount_option(name: str, text: str) -> Decimal:
    if (amount := parse_amount(text, name)) < 0:
        raise InputError(f"{name}: must not be negative")
    return amount


def optional_amount(name: str, text: str | None) -> Decimal | None:
    return None if text is None else amount_option(name, text)


def member_amounts(name: str, pairs: Sequence[str]) -> dict[str, Decimal]:
    """Repeated options of the form MEMBER=AMOUNT."""
    amounts = {}
    for pair in pairs:
        member, _, text = pair.rpartition("=")
        if not (member := normalize("NFC", member)):
            raise InputError(f"{name}: {quoted(pair)} is not of the form MEMBER=AMOUNT")
        if member in amounts:
            raise InputError(f"{name}: {quoted(member)} is given twice")
        amounts[member] = amount_option(name, text)
    return amounts


def day_option(name: str, text: str | None) -> date:
    """A date, or today's on the house's clock."""
    if text is None:
        return house_time(datetime.now(UTC)).date()
    try:
        return _in_range(name, date.fromisoformat(text))
    except ValueError:
        raise InputError(f"{name}: {quoted(text)} is not a date such as 2026-03-02") from None


def moment_option(name: str, text: str | None) -> datetime:
    """A moment, on the house's clock unless it has an offset, or the present one."""
    if text is None:
        return datetime.now(UTC).replace(microsecond=0)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or len(text) <= len("2026-03-02"):
        raise InputError(f"{name}: {quoted(text)} is not a date and time such as 2026-03-02T08:00")
    _in_range(name, moment)
    try:
        return from_house_time(moment)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def read_exposures(source: Path, options: ReadOptions) -> list[Exposure]:
    return read_models(source, Exposure, EXPOSURE_COLUMNS, options)


def read_holdings(source: Path, options: ReadOptions, on: date, rules: SizingRules) -> list[Valued]:
    def read(row: Row) -> Valued:
        values = {"currency": currency()} | row.values
        values |= {"kind": row.values.get("kind", "").lower(), "valued_in": currency()}
        return valued(validated(Holding, values, row.place), on, rules)

    return each_row(source, read_table(source, HOLDING_COLUMNS, options), read)


def read_cash(source: Path, options: ReadOptions) -> dict[date, dict[str, Decimal]]:
    balances: dict[date, dict[str, Decimal]] = {}
    for row in read_models(source, _Cash, CASH_COLUMNS, options, unique=("date", "member")):
        balances.setdefault(row.date, {})[row.member] = row.cash
    return balances


def read_earned(source: Path, options: ReadOptions) -> dict[date, Decimal]:
    return {row.date: row.interest for row in read_models(source, _Earned, INTEREST_COLUMNS, options, unique=("date",))}


def _in_range(name: str, day: date) -> date:
    if not 1970 <= day.year <= 2199:
        raise InputError(f"{name}: must be in the years 1970 to 2199")
    return day
