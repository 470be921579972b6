"""What the fund tells a default's workflow of its accounts, and its porting workflow of the window."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal

from rulebook.clock import Clock
from rulebook.facts import RuleError
from rulebook.fund.account_state import Account, Hedge, OnOffer
from rulebook.fund.deadlines import of_porting
from rulebook.fund.porting import portable
from rulebook.fund.state import Case, Fund
from rulebook.instructions import Portfolio
from rulebook.model import Frozen, Instant
from rulebook.procedure.memos import Alarm

AccountState = Literal["firm", "restricted", "offered", "ported"]
_MOST_NAMED = 20


class AccountsMemo(Frozen):
    """Only what has changed. An account with no standing was removed. `offers` counts the porting offers so far."""

    accounts: dict[str, AccountState | None] = {}
    hedges: tuple[Hedge, ...] = ()
    reversed: tuple[int, ...] = ()
    offers: int = 0


class KnownAccounts(Frozen):
    """What a default's workflow has heard of its accounts, and what it last `told` the fund of its auctions."""

    accounts: dict[str, AccountState] = {}
    hedges: tuple[Hedge, ...] = ()
    offers: int = 0
    told: OnOffer | None = None

    def after(self, memo: AccountsMemo) -> "KnownAccounts":
        accounts = {id_: each for id_, each in (self.accounts | memo.accounts).items() if each}
        hedges = (*(hedge for hedge in self.hedges if hedge.entry not in memo.reversed), *memo.hedges)
        return self.but(accounts=accounts, hedges=hedges, offers=memo.offers)

    def sold_with(self, hedge: Hedge, portfolios: Sequence[Portfolio]) -> Portfolio | None:
        """The first of these portfolios that should hold a hedge's positions."""
        restricted = {id_: each != "firm" for id_, each in self.accounts.items()}
        fitting = (each for each in portfolios if joins(hedge, each.account, restricted))
        return next(fitting, None) if hedge.positions or hedge.nav else None

    def check(self, new: Sequence[Portfolio], held: Sequence[Portfolio]) -> None:
        """Each portfolio's account must be free to be sold, and its hedges must be sold with it, once."""
        if not new:
            return
        restricted = {id_: each != "firm" for id_, each in self.accounts.items()}
        unsold = {hedge.entry: hedge for hedge in self.hedges if hedge.positions or hedge.nav}
        for entry in (entry for portfolio in held for entry in portfolio.hedges):
            unsold.pop(entry, None)
        for portfolio in new:
            if (account := portfolio.account) is not None:
                if account not in self.accounts:
                    raise RuleError("portfolio-of-no-account", portfolio=portfolio.id, account=account)
                if self.accounts[account] == "ported":
                    raise RuleError("account-ported", account=account)
                if self.accounts[account] == "offered":
                    raise RuleError("account-offered", account=account)
            for entry in portfolio.hedges:
                if (hedge := unsold.pop(entry, None)) is None or not joins(hedge, account, restricted):
                    raise RuleError("not-its-hedge", portfolio=portfolio.id, entry=entry)
        for hedge in unsold.values():
            if lacking := self.sold_with(hedge, new):
                raise RuleError("hedge-left-out", portfolio=lacking.id, entry=hedge.entry)


class PortingMemo(Frozen):
    """`counts` are of restricted accounts. `awaiting` are the first few members that have not answered."""

    clock: Clock
    ends_at: Instant
    alarms: tuple[Alarm, ...] = ()
    counts: dict[str, int] = {}
    awaiting: tuple[str, ...] = ()
    over: bool = False


def accounts_memo(before: Case | None, case: Case) -> AccountsMemo | None:
    old, old_hedges = (before.accounts, before.hedges) if before else ({}, ())
    changed: dict[str, AccountState | None] = {}
    if old is not case.accounts:
        moved = (each for id_, each in case.accounts.items() if old.get(id_) is not each)
        changed = {a.id: _standing(a) for a in moved if a.id not in old or _standing(old[a.id]) != _standing(a)}
        changed |= {id_: None for id_ in old if id_ not in case.accounts}
    was, now = {hedge.entry for hedge in old_hedges}, {hedge.entry for hedge in case.hedges}
    if not changed and was == now:
        return None
    return AccountsMemo(
        accounts=changed,
        hedges=tuple(hedge for hedge in case.hedges if hedge.entry not in was),
        reversed=tuple(sorted(was - now)),
        offers=case.porting.offers if case.porting else 0,
    )


def porting_memo(fund: Fund, case: Case) -> PortingMemo:
    assert case.porting
    free, restricted = set(portable(case)), [each for each in case.accounts.values() if each.restricted]
    silent = {member for each in restricted for member, answer in each.offers.items() if answer == "offered"}
    return PortingMemo(
        clock=fund.clock,
        ends_at=case.porting.ends_at,
        alarms=tuple(Alarm(at=due.at, what=due.what) for due in of_porting(case)),
        counts=dict(sorted(Counter(progress(each, each.id in free) for each in restricted).items())),
        awaiting=tuple(sorted(silent)[:_MOST_NAMED]),
        over=case.porting.over,
    )


def progress(account: Account, is_portable: bool) -> str:
    if account.ported_to:
        return "ported"
    answers = set(account.offers.values())
    first = next((answer for answer in ("accepted", "offered", "declined") if answer in answers), "not offered")
    return first if is_portable else "to be closed out"


def joins(hedge: Hedge, portfolio: str | None, restricted: Mapping[str, bool]) -> bool:
    """Whether a hedge is sold with a portfolio of this account. What names no account goes with any of the firm's."""
    named = [account for account in (hedge.account, portfolio) if account is not None]
    return hedge.account == portfolio or (len(named) == 1 and not restricted.get(named[0], True))


def _standing(account: Account) -> AccountState:
    if not account.restricted:
        return "firm"
    return "ported" if account.ported_to else "offered" if account.receivers else "restricted"
