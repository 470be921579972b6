"""Making instructions from files: accounts with their positions, hedges, and the portfolios that hold both."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from desk.errors import InputError
from desk.files import ReadOptions, Row, Source, validated
from desk.files.accounts import ACCOUNT, accounts_named, unknown_accounts
from desk.files.columns import header_key
from desk.files.positions import WHOLE, positions_to_bytes, read_positions
from desk.files.validation import blamed_on, refusal
from desk.queries.accounts import stored_positions
from desk.queries.auctions import store_portfolios
from records.store import Records
from rulebook.fund.account_state import Hedge
from rulebook.fund.state import Case
from rulebook.instructions import Portfolio
from rulebook.money import total
from rulebook.occ.accounts import AccountTerms
from rulebook.occ.positions import joined, nav
from rulebook.procedure.porting import joins
from rulebook.words import dollars, listed


def account_terms(
    records: Records, case: Case | None, rows: Sequence[Row], positions: Source | None, options: ReadOptions
) -> list[AccountTerms]:
    """Accounts as an instruction lists them. What a row leaves out stays as it is recorded."""
    known = case.accounts if case else {}
    parts = read_positions(positions, options, ACCOUNT) if positions else {}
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


def hedge_terms(
    records: Records, fund: str, default: str, positions: Source | None, advice: int | None, options: ReadOptions
) -> dict[str, Any]:
    """The part of a hedge's instruction that comes from its file, and the advice that it follows."""
    found = records.default(fund, default)
    given = found.consultation.recommendations if found and found.consultation else ()
    if advice is not None and not 1 <= advice <= len(given):
        raise InputError(f"The committee on {default} has made no recommendation {advice}. `committee` lists them.")
    if positions is None:
        return {"advice": advice}
    traded = read_positions(positions, options)[WHOLE]
    return {"advice": advice, "nav": nav(traded), "positions": records.put_file(positions_to_bytes(traded))}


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
        return [each.but(account=each.id) for each in portfolios]
    named = accounts_named(source, options or ReadOptions()) | ({account} if account else set())
    if len(named) > 1 and any(id_ not in case.accounts or case.accounts[id_].restricted for id_ in named):
        raise InputError(
            f"{source.name}: a portfolio belongs to one account, and this would mix {listed(sorted(named))}; "
            "cut it by the column account, or auction the accounts as they are recorded"
        )
    return [each.but(account=account or (min(named) if len(named) == 1 else None)) for each in portfolios]


def for_auction(
    records: Records,
    case: Case | None,
    portfolios: Sequence[Portfolio],
    accounts: Sequence[str] = (),
    hedges_included: bool = False,
) -> list[Portfolio]:
    """The portfolios, and one for each of these accounts as it is recorded, with the unsold hedges joined to them.

    With `hedges_included`, the portfolios that are given hold their hedges already.
    """
    known = case.accounts if case else {}
    if unknown := [id_ for id_ in accounts if id_ not in known]:
        raise InputError(f"The defaulter has no account {unknown[0]}. `accounts show` lists them.")
    if sold := [id_ for id_ in accounts if case and id_ in case.on_offer]:
        raise InputError(f"Account {sold[0]} is at auction, or some of it is sold. Offer any rest as a positions file.")
    whole = [Portfolio(id=id_, nav=known[id_].nav, positions=known[id_].positions, account=id_) for id_ in accounts]
    offered, restricted = [*portfolios, *whole], {id_: each.restricted for id_, each in known.items()}
    taken: dict[int, list[Hedge]] = {}
    for hedge in case.hedges if case else ():
        if case and (hedge.positions or hedge.nav) and hedge.entry not in case.hedges_offered:
            fits = [n for n, each in enumerate(offered) if joins(hedge, each.account, restricted)]
            if fits:
                taken.setdefault(_best(records, hedge, offered, fits), []).append(hedge)
    for n, hedges in taken.items():
        done = hedges_included and n < len(portfolios)
        offered[n] = (offered[n] if done else _joined(records, offered[n], hedges)).but(
            hedges=tuple(h.entry for h in hedges)
        )
    return offered


def _best(records: Records, hedge: Hedge, offered: Sequence[Portfolio], fits: Sequence[int]) -> int:
    """Of an account's several portfolios, the first that holds the most of the hedge's series."""
    if len(fits) == 1:
        return fits[0]
    series = {position.series for position in stored_positions(records, hedge.positions)}
    return max(fits, key=lambda n: sum(p.series in series for p in stored_positions(records, offered[n].positions)))


def _joined(records: Records, portfolio: Portfolio, hedges: Sequence[Hedge]) -> Portfolio:
    if portfolio.positions is None and portfolio.nav:  # a file of the hedges alone would mislead the bidders
        return portfolio.but(nav=portfolio.nav + total(hedge.nav for hedge in hedges))
    files = [portfolio.positions, *(hedge.positions for hedge in hedges)]
    if unlisted := [hedge.entry for hedge in hedges if hedge.positions is None]:
        if not any(files):
            return portfolio.but(nav=total(hedge.nav for hedge in hedges))
        raise InputError(
            f"Hedge {unlisted[0]} has a NAV and no positions, so it cannot join the file of portfolio {portfolio.id}. "
            "Reverse it, and book it with its positions."
        )
    with blamed_on(f"Portfolio {portfolio.id}"):
        positions = joined(stored_positions(records, file) for file in files)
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
        return for_auction(records, case, given, self.whole_accounts, self.hedges_included)
