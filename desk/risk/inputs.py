"""Reading price histories, margin books, NSCC members and their parameters."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from pathlib import Path

from pydantic import ValidationError

from desk.files import ReadOptions, read_document, read_models, validated
from desk.files.validation import Model, refusal
from desk.risk import columns
from desk.risk.holdings import Holding, read_holdings
from desk.risk.plausibility import doubtful_holdings
from desk.risk.prices import PriceFile, read_prices
from rulebook.calendar import Calendar
from rulebook.margin.history import PriceHistory
from rulebook.margin.model import EVERY_UNDERLYING, Account, Book, Collateral, Contract, Shock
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
    prices: Sequence[PriceFile]
    accounts: Path | None = None
    collateral: Path | None = None
    stress: Path | None = None
    members: Path | None = None

    def paths(self) -> list[Path | None]:
        prices = [file.source for file in self.prices if isinstance(file.source, Path)]
        return [self.positions, *prices, self.accounts, self.collateral, self.stress, self.members]


def read_rules(model: type[Model], path: Path | None) -> tuple[Model, Calendar]:
    """The defaults with a file's changes, checked against the text's floors. Its `calendar` changes business days."""
    changes = {} if path is None else read_document(path)
    name = path.name if path else ""
    calendar = changes.pop("calendar", {}) if isinstance(changes, dict) else {}
    return validated(model, changes, name), validated(Calendar, calendar, f"{name}: calendar")


def read_nscc_member(
    path: Path, prices: Sequence[Path], options: ReadOptions, calendar: Calendar
) -> tuple[Member, PriceHistory]:
    """The member, and the history from `prices` or else from the file that it names, relative to itself."""
    member = validated(_NsccFile, read_document(path), path.name)
    files = list(map(PriceFile.given_as, prices))
    if not files and member.price_history:
        files = [PriceFile(path.parent / member.price_history)]
    return member, read_prices(files, {security.id for security in member.securities}, options, calendar).history


def read_book(
    files: MarginFiles, options: ReadOptions, calendar: Calendar, as_of: date | None = None
) -> tuple[Book, PriceHistory, list[MemberFacts]]:
    """All of a run's files, checked against one another."""
    holdings = read_holdings(files.positions, options)
    accounts, collateral, shocks, members = [], [], [], []
    if files.accounts:
        accounts = read_models(files.accounts, Account, columns.ACCOUNT_COLUMNS, options, unique=["member", "account"])
    if files.collateral:
        collateral = read_models(files.collateral, Collateral, columns.MARGIN_COLLATERAL_COLUMNS, options)
    if files.stress:
        shocks = read_models(files.stress, Shock, columns.STRESS_COLUMNS, options, unique=["scenario", "underlying"])
    if files.members:
        members = read_models(files.members, MemberFacts, columns.MARGIN_MEMBER_COLUMNS, options, unique=["id"])
    typed, problems = _typed_accounts(holdings, accounts)
    book = Book(
        positions=tuple(holding.position for holding in holdings),
        accounts=tuple(accounts if files.accounts else typed),
        collateral=tuple(collateral),
        shocks=tuple(shocks),
    )
    contracts = dict.fromkeys(line.contract for line in book.positions)
    held = {symbol for c in contracts for symbol in (c.underlying, c.volatility_series) if symbol}
    pledged = {asset.security for asset in book.collateral if asset.security and asset.price is None}
    history, named = read_prices(files.prices, held | pledged, options, calendar, as_of)
    stressed = {shock.underlying for shock in book.shocks} - {EVERY_UNDERLYING} - named
    where = ", ".join(file.source.name for file in files.prices)
    for path, symbols in ((files.positions, held), (files.collateral, pledged), (files.stress, stressed)):
        for symbol in sorted(symbols.difference(history.closes)):
            close = get_close_matches(symbol.upper(), named - {symbol}, n=1)
            hint = f"; did you mean {close[0]}?" if close else ""
            problems.append(f"{path and path.name}: {symbol} has no prices in {where}{hint}")
    problems += [*_unknown_holders(book, members, files), *_conflicting_marks(contracts, files.positions.name)]
    if problems:
        raise refusal(files.positions.name, list(dict.fromkeys(problems)))
    for doubt in doubtful_holdings(holdings, history):
        options.warn(doubt)
    return book, history, members


def _typed_accounts(holdings: Sequence[Holding], listed: Sequence[Account]) -> tuple[list[Account], list[str]]:
    """The accounts whose type the positions give, and where that is not what another row or file says."""
    known, problems = {(account.member, account.account): account for account in listed}, []
    given = {(h.position.member, h.position.account, h.account_type): h.place for h in holdings if h.account_type}
    for (member, name, kind), place in given.items():
        with suppress(ValidationError):  # A broker's own types, such as Cash or Margin, change nothing.
            account = Account.model_validate({"member": member, "account": name, "type": kind})
            if (other := known.setdefault((member, name), account).type) != account.type:
                problems.append(f"{place}: the account {name} of {member} is {kind} here, but {other} elsewhere")
    return list(known.values()), problems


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


def _conflicting_marks(contracts: Iterable[Contract], name: str) -> Iterator[str]:
    """One series marked in two ways would not net, and would give two members different values for it."""
    first: dict[tuple[object, ...], tuple[object, ...]] = {}
    for p in contracts:
        terms = (p.volatility, p.price, p.dividend_yield or 0, p.volatility_series)
        if first.setdefault((p.kind, p.underlying, p.multiplier, p.expiry, p.strike, p.is_american), terms) != terms:
            yield f"{name}: the rows for {p.name} differ in volatility, price, dividend_yield or series"
