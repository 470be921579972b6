"""Reading price histories, margin books, NSCC members and their parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from pathlib import Path

from desk.errors import InputError
from desk.files import ReadOptions, read_document, read_models, read_table, validated
from desk.files.validation import Model, refusal
from desk.risk import columns
from rulebook.calendar import Calendar
from rulebook.margin.history import PriceHistory
from rulebook.margin.model import EVERY_UNDERLYING, Account, Book, Collateral, Position, Shock
from rulebook.model import Frozen, Id, Text
from rulebook.money import Quantity
from rulebook.nscc.model import Member


class MemberFacts(Frozen):
    """What is carried through to the members and exposures files."""

    id: Id
    name: Text = ""
    group: Id | None = None
    open_interest: Quantity | None = None
    volume: Quantity | None = None


class _NsccFile(Member):
    price_history: Text = ""


@dataclass(frozen=True)
class MarginFiles:
    positions: Path
    prices: Path
    accounts: Path | None = None
    collateral: Path | None = None
    stress: Path | None = None
    members: Path | None = None


def read_rules(model: type[Model], path: Path | None) -> tuple[Model, Calendar]:
    """The defaults with a file's changes, checked against the text's floors. Its `calendar` changes business days."""
    changes = {} if path is None else read_document(path)
    name = path.name if path else ""
    calendar = changes.pop("calendar", {}) if isinstance(changes, dict) else {}
    return validated(model, changes, name), validated(Calendar, calendar, f"{name}: calendar")


def read_history(path: Path, options: ReadOptions, as_of: date | None = None) -> PriceHistory:
    """A date column and a column of closes for each symbol, with the rows in any order."""
    rows = read_table(path, columns.PRICE_COLUMNS, options, unique=["date"], others="number")
    problems = [
        f"{row.place}: {symbol}: {close} is no price; leave the cell empty if there was none"
        for row in rows
        for symbol, close in row.values.items()
        if symbol != "date" and not 1e-9 < close < 1e9
    ]
    problems += [f"{row.place}: the date must be from 1900 to 2199" for row in rows if not _usable(row.values["date"])]
    if problems:
        raise refusal(path.name, problems)
    days = sorted((row.values for row in rows), key=lambda values: values["date"])
    symbols = sorted({symbol for day in days for symbol in day} - {"date"})
    history = PriceHistory(
        days=tuple(day["date"] for day in days), closes={s: tuple(day.get(s) for day in days) for s in symbols}
    )
    if as_of is not None and as_of not in history.days:
        raise InputError(f"{path.name}: has no row for {as_of}")
    return history.through(as_of) if as_of else history


def _usable(day: date) -> bool:
    return 1900 <= day.year <= 2199


def read_nscc_member(path: Path, prices: Path | None, options: ReadOptions) -> tuple[Member, PriceHistory]:
    """The member, and the history from `prices` or else from the file that it names, relative to itself."""
    member = validated(_NsccFile, read_document(path), path.name)
    prices = prices or (path.parent / member.price_history if member.price_history else None)
    return member, read_history(prices, options) if prices else PriceHistory()


def read_book(files: MarginFiles, history: PriceHistory, options: ReadOptions) -> tuple[Book, list[MemberFacts]]:
    """All of a run's files, checked against one another."""
    positions = read_models(files.positions, Position, columns.MARGIN_POSITION_COLUMNS, options)
    if not positions:
        raise InputError(f"{files.positions.name}: has no positions")
    accounts, collateral, shocks, members = [], [], [], []
    if files.accounts:
        accounts = read_models(files.accounts, Account, columns.ACCOUNT_COLUMNS, options, unique=["member", "account"])
    if files.collateral:
        collateral = read_models(files.collateral, Collateral, columns.MARGIN_COLLATERAL_COLUMNS, options)
    if files.stress:
        shocks = read_models(files.stress, Shock, columns.STRESS_COLUMNS, options, unique=["scenario", "underlying"])
    if files.members:
        members = read_models(files.members, MemberFacts, columns.MARGIN_MEMBER_COLUMNS, options, unique=["id"])
    book = Book(
        positions=tuple(positions), accounts=tuple(accounts), collateral=tuple(collateral), shocks=tuple(shocks)
    )
    problems = [
        *_unknown_symbols(book, history, files),
        *_unknown_holders(book, members, files),
        *_conflicting_marks(book, files.positions.name),
    ]
    if problems:
        raise refusal(files.positions.name, list(dict.fromkeys(problems)))
    return book, members


def _unknown_symbols(book: Book, history: PriceHistory, files: MarginFiles) -> Iterator[str]:
    for path, symbols in (
        (files.positions, {symbol for p in book.positions for symbol in (p.underlying, p.volatility_series)}),
        (files.collateral, {asset.security for asset in book.collateral if asset.price is None}),
        (files.stress, {shock.underlying for shock in book.shocks} - {EVERY_UNDERLYING}),
    ):
        for symbol in sorted(symbol for symbol in symbols if symbol and symbol not in history.closes):
            close = get_close_matches(symbol.upper(), history.closes, n=1)
            hint = f"; did you mean {close[0]}?" if close else ""
            yield f"{path and path.name}: {symbol} has no prices in {files.prices.name}{hint}"


def _unknown_holders(book: Book, members: Sequence[MemberFacts], files: MarginFiles) -> Iterator[str]:
    holding = {(position.member, position.account) for position in book.positions}
    listed = [(account.member, account.account) for account in book.accounts]
    if files.accounts:
        for member, account in sorted(holding.difference(listed)):
            yield f"{files.positions.name}: the account {account} of {member} is not in {files.accounts.name}"
        if len(set(listed)) < len(listed):
            yield f"{files.accounts.name}: a member's firm account is listed twice, once with an empty account"
    if files.collateral:
        for member, account in sorted({(a.member, a.account) for a in book.collateral}.difference(holding, listed)):
            yield f"{files.collateral.name}: the account {account} of {member} has no positions and is not listed"
    if files.members:
        for member in sorted({member for member, _ in holding.union(listed)} - {facts.id for facts in members}):
            yield f"{files.members.name}: {member} has an account, but no row"


def _conflicting_marks(book: Book, name: str) -> Iterator[str]:
    """One series marked in two ways would not net, and would give two members different values for it."""
    first: dict[tuple[object, ...], tuple[object, ...]] = {}
    for p in book.positions:
        terms = (p.volatility, p.price, p.dividend_yield or 0, p.volatility_series)
        if first.setdefault((p.kind, p.underlying, p.multiplier, p.expiry, p.strike, p.is_american), terms) != terms:
            yield f"{name}: the rows for {p.contract.name} differ in volatility, price, dividend_yield or series"
