"""Making instructions from files: accounts with their positions, hedges, and the portfolios that hold both."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

from desk.errors import InputError
from desk.files import ReadOptions, Row, Source, validated
from desk.files.accounts import ACCOUNT, accounts_named, unknown_accounts
from desk.files.columns import Column, header_key
from desk.files.open_book import BookFiles
from desk.files.positions import WHOLE, portfolios_in, positions_table, positions_to_bytes, read_positions
from desk.files.source import quoted
from desk.files.table import Table
from desk.files.validation import blamed_on, refusal
from desk.queries.accounts import stored_positions
from desk.queries.auctions import store_portfolios
from desk.queries.open_book import book_sources, holding_of, name_of
from records.store import Records
from rulebook.fund.account_state import Hedge
from rulebook.fund.state import Case
from rulebook.instructions import Portfolio
from rulebook.money import ZERO, total
from rulebook.occ.accounts import AccountTerms
from rulebook.occ.book_sources import FIRM, hedge_name
from rulebook.occ.open_book import Marks, OpenBook, homes, work_out
from rulebook.occ.positions import Position, at_marks, joined, nav
from rulebook.procedure.porting import joins
from rulebook.words import dollars, listed


def account_terms(
    records: Records, case: Case | None, rows: Sequence[Row], positions: Source | None, options: ReadOptions
) -> list[AccountTerms]:
    """Accounts as an instruction lists them. What a row leaves out stays as it is recorded."""
    known = case.accounts if case else {}
    parts = read_positions(positions, options, ACCOUNT, one_mark_each=True) if positions else {}
    parts = {id_: parts[id_] for id_ in _not_ported(case, parts, options)}
    stated: dict[str, Row] = {}
    problems = [
        f"{row.place}: account {id_} is repeated"
        for row in rows
        if stated.setdefault(id_ := row.values["id"], row) is not row
    ]
    problems += unknown_accounts(positions, parts, [*stated, *known]) if positions else []
    stated |= {id_: Row(f"Account {id_}", {}) for id_ in parts if id_ in known and id_ not in stated}
    files, accounts = {id_: positions_to_bytes(part) for id_, part in parts.items()}, []
    for id_, row in stated.items():
        values, given = (dict(known[id_].terms) if id_ in known else {}) | row.values, row.values.get("nav")
        if id_ in parts:
            values |= {"nav": nav(parts[id_]), "positions": sha256(files[id_]).hexdigest()}
        elif values.get("positions"):
            values["nav"] = known[id_].nav
        if given and given != values["nav"]:
            problems.append(
                f"{row.place}: the NAV of account {id_} is given as {dollars(given)}, but its positions give "
                f"{dollars(values['nav'])}; leave the NAV out, or give the positions that match it"
            )
        accounts.append(validated(AccountTerms, values, row.place))
    if problems:
        raise refusal("The accounts", problems)
    records.put_files(files.values())
    return accounts


def _not_ported(case: Case | None, accounts: Collection[str], options: ReadOptions) -> list[str]:
    """A clearing system can go on listing an account for a while after it has been ported."""
    ported = {id_ for id_ in accounts if case and id_ in case.accounts and case.accounts[id_].ported_to}
    if ported:
        options.warn(f"The file still lists the ported {listed(sorted(ported))}. Those rows are left out.")
    return [id_ for id_ in accounts if id_ not in ported]


def hedge_terms(
    records: Records,
    fund: str,
    default: str,
    positions: Source | None,
    advice: int | None,
    options: ReadOptions,
    account: str | None = None,
) -> dict[str, Any]:
    """The part of a hedge's instruction that comes from its file, and the advice that it follows."""
    found = records.default(fund, default)
    given = found.consultation.recommendations if found and found.consultation else ()
    if advice is not None and not 1 <= advice <= len(given):
        raise InputError(f"The committee on {default} has made no recommendation {advice}. `committee` lists them.")
    if positions is None:
        return {"advice": advice}
    case = state.cases.get(default) if (state := records.fund(fund)) else None
    table = positions_table(positions, options, None, Column(ACCOUNT, "id", required=False))
    if case:
        _check_hedge(table, case, account, holding_of(records, fund, case, account).contracts)
    traded = portfolios_in(table)[WHOLE]
    return {"advice": advice, "nav": nav(traded), "positions": records.put_file(positions_to_bytes(traded))}


def _check_hedge(table: Table, case: Case, account: str | None, held: Mapping[str, Position]) -> None:
    """With no accounts recorded, everything is the firm's, whatever a broker's file calls the account."""
    firm = {id_ for id_, each in case.accounts.items() if not each.restricted}
    for index, named in enumerate(table.values.get(ACCOUNT, ()) if case.accounts else ()):
        if named and named not in ({account} if account else firm):
            problem = f"this row is for account {quoted(named)}, and the hedge is for {name_of(account or FIRM)}"
            table.fault(index, ACCOUNT, f"{problem}; choose that account, or correct the file")
    for index, (series, multiplier) in enumerate(zip(table.values["series"], table.values["multiplier"], strict=True)):
        if series in held and multiplier and multiplier != held[series].multiplier:
            table.fault(index, "multiplier", f"the account holds this series with {held[series].multiplier}")


def of_account(
    case: Case | None,
    portfolios: Sequence[Portfolio],
    account: str | None,
    source: Source | None = None,
    split_by: str | None = None,
    options: ReadOptions | None = None,
) -> list[Portfolio]:
    """Say whose the portfolios are. A file that names accounts must not pass customers' positions as the firm's."""
    if source is None or case is None or not case.accounts:
        return [each.but(account=account) for each in portfolios]
    if split_by and header_key(split_by) == ACCOUNT:
        if account:
            raise InputError(f"{source.name}: it is cut by account, so do not name an account too")
        kept = _not_ported(case, [each.id for each in portfolios], options or ReadOptions())
        return [each.but(account=each.id) for each in portfolios if each.id in kept or not kept]
    named = accounts_named(source, options or ReadOptions()) | ({account} if account else set())
    if len(named) > 1 and any(id_ not in case.accounts or case.accounts[id_].restricted for id_ in named):
        raise InputError(
            f"{source.name}: a portfolio belongs to one account, and this would mix {listed(sorted(named))}; "
            "cut it by the column account, or auction the accounts as they are recorded"
        )
    return [each.but(account=account or (min(named) if len(named) == 1 else None)) for each in portfolios]


def for_auction(
    records: Records,
    fund: str,
    case: Case | None,
    portfolios: Sequence[Portfolio],
    accounts: Sequence[str] = (),
    hedges_included: bool = False,
) -> list[Portfolio]:
    """The portfolios with the unsold hedges joined to them, and one for each of these accounts as the book has it.

    With `hedges_included`, the portfolios that are given hold their hedges already.
    """
    known = case.accounts if case else {}
    if unknown := [id_ for id_ in accounts if id_ not in known]:
        raise InputError(f"The defaulter has no account {unknown[0]}. `accounts show` lists them.")
    if case is None or not (accounts or case.hedges or case.book.marks_as_of):
        return list(portfolios)
    files = BookFiles(records.file)
    book = files.book(book_sources(records, fund, case))
    whole = [Portfolio(id=id_, nav=ZERO, positions=known[id_].positions, account=id_) for id_ in accounts]
    offered, restricted = [*portfolios, *whole], {id_: each.restricted for id_, each in known.items()}
    taken: list[list[Hedge]] = [[] for _ in offered]
    for hedge in case.hedges:
        if (hedge.positions or hedge.nav) and hedge.entry not in case.hedges_offered:
            fits = [n for n, each in enumerate(offered) if joins(hedge, each.account, restricted)]
            if own := [n for n in fits if n >= len(portfolios) and offered[n].account == hedge.account]:
                taken[own[0]].append(hedge)
            elif fits:
                taken[_best(records, hedge, offered, fits)].append(hedge)
    if hedges_included and not portfolios:
        _check_snapshots_hold(case, [hedge for hedges in taken for hedge in hedges])
    for n, hedges in enumerate(taken):
        if n >= len(portfolios):
            offered[n] = _whole(records, files, book, case, offered[n].id, hedges)
        else:
            _check_marks(files, book, case, offered[n])
            if hedges and not hedges_included and not _holds_them(files, book, offered[n], hedges):
                offered[n] = _joined(records, offered[n], hedges, book.marks if case.book.marks else {})
    return [
        each.but(hedges=tuple(h.entry for h in hedges) or each.hedges)
        for each, hedges in zip(offered, taken, strict=True)
    ]


def _whole(
    records: Records, files: BookFiles, book: OpenBook, case: Case, id_: str, hedges: Sequence[Hedge]
) -> Portfolio:
    """All that an account still holds, with these hedges and with none that another portfolio takes."""
    sources, home_of = book.sources, homes(book.sources)
    offers = tuple(o for o in sources.offers if o.account == id_ or (o.positions and home_of(o.account) == id_))
    if any(offer.stage == "running" and offer.account == id_ for offer in offers):
        raise InputError(f"Account {id_} is at auction. Cancel that auction before you offer the account again.")
    mine = {hedge.entry for hedge in hedges} | {entry for offer in offers for entry in offer.hedges}
    trades = (t for t in sources.trades if (t.entry in mine if t.way == "hedge" else home_of(t.account) == id_))
    snapshots = tuple(each for each in sources.snapshots if each.account == id_)
    # One that has been ported is left for the default's workflow to refuse, so that the refusal is on record.
    alone = sources.but(snapshots=tuple(each.but(ported=False) for each in snapshots), offers=offers)
    own = work_out(alone.but(trades=tuple(trade.but(account=id_) for trade in trades)), files.positions, {})
    own = replace(own, marks={**own.marks, **book.marks})
    holding = own.holdings[id_]
    if not holding.is_open and (holding.changes or case.accounts[id_].positions):
        raise InputError(f"Account {id_} holds no position, so there is nothing to auction.")
    if case.accounts[id_].positions:
        _check_listed(id_, hedges)
    if holding.unlisted or not holding.contracts:  # a file of the hedges alone would mislead the bidders
        return Portfolio(id=id_, nav=own.nav(id_), account=id_)
    file = records.put_file(positions_to_bytes(own.positions(id_)))
    return Portfolio(id=id_, nav=own.nav(id_), positions=file, account=id_)


def _check_snapshots_hold(case: Case, hedges: Sequence[Hedge]) -> None:
    if lacking := [
        each.entry for each in hedges if each.positions and hedge_name(each.entry) not in case.book.included
    ]:
        raise InputError(
            f"The account's last snapshot is recorded as not holding hedge {lacking[-1]}, so the book adds "
            f"that hedge. If the snapshot does hold it, load it again with `backstop mark {case.id} --positions FILE "
            f"--through-hedge {lacking[-1]}`. If not, decide without --hedges-included."
        )


def _check_marks(files: BookFiles, book: OpenBook, case: Case, portfolio: Portfolio) -> None:
    """Once the book is marked daily, no file may bring a series another mark by the back door."""
    for each in files.positions(portfolio.positions) if portfolio.positions and case.book.marks_as_of else ():
        if book.marks.get(each.series, each.mark) != each.mark:
            raise InputError(
                f"Portfolio {portfolio.id} marks {quoted(each.series)} at {each.mark}, and the book at "
                f"{book.marks[each.series]}. Load the newer marks with `backstop mark`, or offer the account itself."
            )


def _holds_them(files: BookFiles, book: OpenBook, portfolio: Portfolio, hedges: Sequence[Hedge]) -> bool:
    """Whether a file has just what the book has, hedges and all, in each series that they traded."""
    home = homes(book.sources)(portfolio.account)
    has_snapshot = any(each.positions for each in book.sources.snapshots if each.account == home)
    if not (has_snapshot and portfolio.positions and all(hedge.positions for hedge in hedges)):
        return False
    traded = {position.series for hedge in hedges for position in files.positions(hedge.positions or "")}
    given, held = files.positions(portfolio.positions), book.holdings[home].contracts.values()
    return {p[:2] for p in given if p.series in traded and p.quantity} == {p[:2] for p in held if p.series in traded}


def _check_listed(portfolio: str, hedges: Sequence[Hedge]) -> None:
    if unlisted := [hedge.entry for hedge in hedges if hedge.positions is None]:
        raise InputError(
            f"Hedge {unlisted[0]} has a NAV and no positions, so it cannot join the file of portfolio {portfolio}. "
            "Reverse it, and book it with its positions."
        )


def _best(records: Records, hedge: Hedge, offered: Sequence[Portfolio], fits: Sequence[int]) -> int:
    """Of an account's several portfolios, the first that holds the most of the hedge's series."""
    if len(fits) == 1:
        return fits[0]
    series = {position.series for position in stored_positions(records, hedge.positions)}
    return max(fits, key=lambda n: sum(p.series in series for p in stored_positions(records, offered[n].positions)))


def _joined(records: Records, portfolio: Portfolio, hedges: Sequence[Hedge], marks: Marks) -> Portfolio:
    if portfolio.positions is None and portfolio.nav:  # a file of the hedges alone would mislead the bidders
        return portfolio.but(nav=portfolio.nav + total(hedge.nav for hedge in hedges))
    files = [portfolio.positions, *(hedge.positions for hedge in hedges)]
    if not any(files):
        return portfolio.but(nav=total(hedge.nav for hedge in hedges))
    _check_listed(portfolio.id, hedges)
    with blamed_on(f"Portfolio {portfolio.id}"):
        positions = at_marks(joined(stored_positions(records, file) for file in files), marks)
        return portfolio.but(nav=nav(positions), positions=records.put_file(positions_to_bytes(positions)))


@dataclass(frozen=True)
class ToSell:
    """What an operator names for auction. The `typed` portfolios and the `file` are of one `account`, or the firm's."""

    typed: Sequence[object] = ()
    file: Source | None = None
    split_by: str | None = None
    account: str | None = None
    whole_accounts: Sequence[str] = ()
    hedges_included: bool = False

    def portfolios(self, records: Records, fund: str, default: str, options: ReadOptions) -> list[Portfolio]:
        case = state.cases.get(default) if (state := records.fund(fund)) else None
        given = of_account(case, [validated(Portfolio, each, "A portfolio") for each in self.typed], self.account)
        if self.file:
            cut = store_portfolios(records, self.file, options, self.split_by)
            given += of_account(case, cut, self.account, self.file, self.split_by, options)
        return for_auction(records, fund, case, given, self.whole_accounts, self.hedges_included)
