"""Where each of a defaulter's accounts stands: its collateral, and what has become of every cent of it."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from rulebook.facts import Words
from rulebook.fund.account_state import Account, Answer
from rulebook.fund.costs import CostDetail, left_in, unmet
from rulebook.fund.open_book import may_hold_positions
from rulebook.fund.porting import obstacle
from rulebook.fund.state import Case, Fund
from rulebook.journal import Entry
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, Money
from rulebook.occ.accounts import AccountType
from rulebook.procedure.porting import progress

HEADERS = (
    "Account",
    "Type",
    "Standing",
    "Collateral",
    "NAV",
    "Costs less gains",
    "Shortfall",
    "Returned",
    "Held apart",
)
COST_HEADERS = ("Entry", "What", "Account", "Amount", "Reason")


class AccountLine(Frozen):
    """A restricted account's collateral + `gained` = `applied` + `ported` + `returned` + `surplus`.

    Its `costs`, net of gains, = `applied` + `shortfall` + `unmet`, which no loss has met yet. `gained` and `recovered`
    are its gains since the first loss. The firm's accounts are pooled, so they show only their collateral and costs.

    `nav` is that of what it still holds, with its hedges. `held_apart` is what `surplus` leaves once `unmet` is met.
    """

    id: str
    type: AccountType
    standing: str
    collateral: Money
    nav: Money
    has_positions: bool
    costs: Money
    unmet: Money = ZERO
    applied: Money = ZERO
    shortfall: Money = ZERO
    recovered: Money = ZERO
    gained: Money = ZERO
    ported: Money = ZERO
    returned: Money = ZERO
    surplus: Money = ZERO
    held_apart: Money = ZERO
    snapshot_nav: Money = ZERO
    is_open: bool = False
    ported_to: str | None = None
    offers: dict[str, Answer] = {}
    not_portable: Words | None = None

    @property
    def restricted(self) -> bool:
        return self.type != "firm"

    @property
    def accepted_by(self) -> list[str]:
        return [member for member, answer in self.offers.items() if answer == "accepted"]

    @property
    def row(self) -> tuple[str | Decimal | None, ...]:
        """Under `HEADERS`."""
        standing = f"ported to {self.ported_to}" if self.ported_to else self.standing
        own = (self.shortfall, self.returned, self.held_apart) if self.restricted else (None, None, None)
        return (self.id, self.type.replace("_", " "), standing, self.collateral, self.nav, self.costs, *own)


class CostLine(Frozen):
    """A negative amount is a gain. `advice` is the number of the recommendation that a hedge follows."""

    entry: int
    at: Instant
    by: str
    account: str | None
    amount: Money
    reason: str
    hedge: bool
    nav: Money | None
    advice: int | None
    reversed: bool

    @property
    def row(self) -> tuple[str | Decimal | None, ...]:
        """Under `COST_HEADERS`."""
        what = "Hedge" if self.hedge else "Gain" if self.amount < 0 else "Cost"
        what += (f", on advice {self.advice}" if self.advice else "") + (" (reversed)" if self.reversed else "")
        return (str(self.entry), what, self.account or "the firm's", self.amount, self.reason)


def cost_lines(fund: Fund, entries: Iterable[Entry]) -> list[CostLine]:
    """Of the journal entries that book a hedge or another cost."""
    lines, undone = [], set(fund.reversed)
    for entry in entries:
        detail = CostDetail.model_validate(entry.detail)
        hedge = detail.hedge
        booked = {"entry": entry.number, "at": entry.at, "by": entry.by, "reversed": entry.number in undone}
        traded = {"hedge": hedge is not None, "nav": hedge and hedge.nav, "advice": hedge and hedge.advice}
        lines.append(CostLine.model_validate(booked | traded | detail.model_dump(exclude={"hedge"})))
    return lines


def account_lines(fund: Fund, case: Case, navs: Mapping[str, Decimal] | None = None) -> list[AccountLine]:
    """`navs` are the open book's. A scenario's accounts have no files, so there the fund's own figures are the book."""
    if navs is None:
        navs = {id_: each.marked_nav for id_, each in case.accounts.items() if may_hold_positions(case, each)}
    return [_line(fund, case, account, navs.get(id_)) for id_, account in case.accounts.items()]


def _line(fund: Fund, case: Case, account: Account, nav: Decimal | None) -> AccountLine:
    why_not = obstacle(case, account)
    line = AccountLine(
        id=account.id,
        type=account.type,
        standing="pooled",
        collateral=account.collateral,
        nav=nav or ZERO,
        snapshot_nav=account.nav,
        is_open=nav is not None,
        has_positions=account.positions is not None or any(h.positions for h in case.hedges if h.account == account.id),
        costs=account.costs,
        not_portable=why_not,
    )
    if not account.restricted:
        return line
    waiting, left = unmet(fund, case.id, account), left_in(fund, case.id, account.id)
    line = line.but(
        unmet=waiting,
        applied=account.costs - waiting - account.shortfall,
        ported=account.collateral if account.ported_to else ZERO,
        surplus=left,
        held_apart=max(ZERO, left - waiting),
        **account.model_dump(include={"shortfall", "recovered", "gained", "returned", "ported_to", "offers"}),
    )
    return line.but(standing=_standing(case, account, line))


def _standing(case: Case, account: Account, line: AccountLine) -> str:
    """An account is closed out only when no position is left."""
    if account.id in case.on_offer and case.stage != "concluded":
        return "at auction"
    if line.is_open and (account.returned or account.id in case.on_offer or (case.losses and account.bookings)):
        return "positions still open"
    if account.returned and not line.surplus and not line.unmet:
        return "surplus returned"
    if case.losses and account.bookings:
        return "costs to be charged" if line.unmet else "closed out"
    if account.id in case.on_offer:
        return "auctioned"
    if account.bookings and not line.is_open and account.id in case.book.emptied:
        return "costs to be charged"
    return progress(account, line.not_portable is None)
