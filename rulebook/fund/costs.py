"""Hedges and other costs of a close-out, and how a restricted account's costs meet its own collateral."""

from collections.abc import Sequence
from decimal import Decimal

from rulebook.approval import Figures, Lines, figures
from rulebook.closeout import RecordCost, RecordHedge
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund import open_book
from rulebook.fund.account_lines import account_lines
from rulebook.fund.account_state import Account, Hedge, costs_in, held_in
from rulebook.fund.books import Books
from rulebook.fund.state import Case, Fund
from rulebook.journal import Entry, Movement
from rulebook.model import Frozen
from rulebook.money import ZERO, Money
from rulebook.occ.accounts import SEGREGATION, Met
from rulebook.occ.book_sources import hedge_name
from rulebook.revisions import Revision

MOST_HEDGES = 1000
CLOSE_OUT = "Rule 1106"


class CostDetail(Frozen):
    amount: Money
    reason: str
    account: str | None = None
    hedge: Hedge | None = None


def record_cost(books: Books, cost: RecordCost | RecordHedge) -> Figures:
    case, is_hedge = books.fund.default(cost.default), isinstance(cost, RecordHedge)
    if cost.amount < 0 and case.losses:
        raise RuleError("gain-after-loss", default=case.id)
    if isinstance(cost, RecordCost) and cost.closes:
        if cost.account in case.on_offer and case.stage != "concluded":
            raise RuleError("closes-at-auction", account=cost.account)
        open_book.take_out(books, case.id, "closed-out", cost.account)
    elif not cost.amount and not is_hedge:
        raise RuleError("cost-of-nothing")
    what = "hedge" if is_hedge else "close-out"
    books.move(CLOSE_OUT, what, cost.amount, debit=charge_to(books, case.id, cost.account, cost.amount), credit="cash")
    hedge = _add_hedge(books, cost) if isinstance(cost, RecordHedge) else None
    nature = "hedge" if is_hedge else "gain" if cost.amount < 0 else "cost"
    cause = fact("entry.account-cost", nature=nature, default=case.id, account=cost.account, reason=cost.reason)
    detail = CostDetail(amount=cost.amount, reason=cost.reason, account=cost.account, hedge=hedge)
    entry = books.book("account-cost", cause, case.id, detail)
    said = {"gain" if cost.amount < 0 else "cost": abs(cost.amount)}
    return figures(fact("cost-booked", entry=entry.number, default=case.id, account=cost.account, **said))


def charge_to(books: Books, default: str, account: str | None, amount: Decimal) -> str:
    """As `count`, if the account can still have a cost."""
    if account is None:
        return costs_in(default, None)
    found = books.fund.cases[default].account(account)
    if found.ported_to:
        raise RuleError("account-ported", account=account, member=found.ported_to)
    if found.receivers:
        raise RuleError("account-offered", account=account)
    if found.returned and amount > 0:
        books.warnings.append(fact("cost-after-return", account=account))
    return count(books, default, account, amount)


def count(books: Books, default: str, id_: str | None, amount: Decimal, sign: int = 1) -> str:
    """Count a cost as an account's. Returns the name in the journal that is to be debited with it."""
    if id_ is None:
        return costs_in(default, None)
    account = books.fund.cases[default].accounts[id_]
    changed = account.but(costs=account.costs + sign * amount, bookings=account.bookings + sign)
    books.put_case(books.fund.cases[default].with_accounts([changed]))
    return costs_in(default, account)


def unmet(fund: Fund, default: str, account: Account | None) -> Decimal:
    """An account's costs since the last loss, net of gains."""
    return ZERO - fund.accounts.get(costs_in(default, account), ZERO)


def counted_for(fund: Fund, default: str, account: str | None) -> Decimal:
    """The costs that the next loss includes already, of the firm's accounts or of a restricted one."""
    return unmet(fund, default, fund.cases[default].accounts.get(account or ""))


def left_in(fund: Fund, default: str, account: str) -> Decimal:
    return fund.accounts.get(held_in(default, account), ZERO)


def meet(books: Books, default: str) -> tuple[Met, ...]:
    """At a loss, each restricted account's new costs meet its own collateral, and only its shortfall joins the loss."""
    fund, case = books.fund, books.fund.cases[default]
    restricted = (each for each in case.accounts.values() if each.restricted and each.bookings)
    met = tuple(
        Met(account=each.id, costs=costs, collateral=left_in(fund, default, each.id))
        for each in restricted
        if (costs := unmet(fund, default, each))
    )
    if not met:
        return ()
    costs_of = {each.account: costs_in(default, case.accounts[each.account]) for each in met}
    for what, sign in (("collateral-applied", 1), ("gain-held", -1)):
        some = [each for each in met if sign * each.applied > 0]
        held = {held_in(default, each.account): abs(each.applied) for each in some}
        owed = {costs_of[each.account]: abs(each.applied) for each in some}
        if some:
            debit, credit = (held, owed) if sign > 0 else (owed, held)
            books.post(Movement(rule=SEGREGATION, what=fact(f"move.{what}"), debit=debit, credit=credit))
    shortfalls = {costs_of[each.account]: each.shortfall for each in met}
    books.spread(SEGREGATION, "shortfall", debit=f"loss:{default}", credit=shortfalls)
    _count_shortfalls(books, default, met)
    return met


def loss_lines(case: Case, met: Sequence[Met], revision: Revision) -> Lines:
    """What an approver must know of the accounts: the shortfalls first, and whatever seems not to be closed out."""
    shown = {each.account: _said(each) for each in sorted(met, key=lambda each: -each.shortfall)}
    lines = account_lines(shown)
    if not case.losses:
        lines |= still_open(case, [each for each in case.accounts.values() if each.restricted], revision)
        unsold = [h.entry for h in case.hedges if (h.nav or h.positions) and h.entry not in case.hedges_offered]
        lines["hedges-unsold"] = fact("list", items=unsold) if unsold else None
    return lines


def still_open(case: Case, accounts: Sequence[Account], revision: Revision) -> Lines:
    if revision < Revision.ONE_BOOK:
        label, ids = "not-closed-out", [each.id for each in accounts if each.is_untouched]
    else:
        label, ids = "positions-left", [each.id for each in accounts if open_book.may_hold_positions(case, each)]
    return {label: fact("list", items=ids) if ids else None}


def undo_cost(books: Books, entry: Entry) -> None:
    detail, case = CostDetail.model_validate(entry.detail), books.fund.cases[entry.case or ""]
    if later := [loss for loss in case.losses if loss > entry.number]:
        raise RuleError("cost-charged", later=later[0])
    if detail.account:
        now = count(books, case.id, detail.account, detail.amount, -1)
        for movement in entry.movements:  # its account may have been corrected to another type, and its costs moved
            if (then := next(name for name in (*movement.debit, *movement.credit) if name != "cash")) != now:
                what = fact("move.costs-follow", account=detail.account)
                books.move(SEGREGATION, what, detail.amount, debit=then, credit=now)
    open_book.put_back(books, case.id, entry.number)
    if detail.hedge:
        case = books.fund.cases[case.id]
        books.put_case(case.but(hedges=tuple(hedge for hedge in case.hedges if hedge.entry != entry.number)))
        if entry.number in case.hedges_offered:
            books.warnings.append(fact("hedge-was-offered", entry=entry.number))
        if hedge_name(entry.number) in case.book.included:
            books.warnings.append(fact("hedge-was-in-snapshot", entry=entry.number))


def undo_loss(books: Books, entry: Entry, met: Sequence[Met], account: str | None, amount: Decimal) -> None:
    default = entry.case or ""
    count(books, default, account, amount, -1)
    _count_shortfalls(books, default, met, -1)
    accounts = books.fund.cases[default].accounts
    if any(each.recovered > each.shortfall for each in accounts.values()):
        raise RuleError("repaid-since", entry=entry.number)
    # Before the first loss an account's collateral is as it was reported, which corrections rely on.
    if not books.fund.cases[default].losses and (used := [id_ for id_, each in accounts.items() if each.gained]):
        raise RuleError("gain-rests-on-loss", entry=entry.number, accounts=used)


def _count_shortfalls(books: Books, default: str, met: Sequence[Met], sign: int = 1) -> None:
    case = books.fund.cases[default]
    if short := [(case.accounts[each.account], each.shortfall) for each in met if each.shortfall]:
        books.put_case(case.with_accounts(a.but(shortfall=a.shortfall + sign * amount) for a, amount in short))


def _add_hedge(books: Books, trade: RecordHedge) -> Hedge:
    case = books.fund.cases[trade.default]
    if len(case.hedges) >= MOST_HEDGES:
        raise RuleError("too-many-hedges", most=MOST_HEDGES)
    hedge = Hedge(entry=books.next_entry, **trade.model_dump(include={"account", "positions", "nav", "advice"}))
    books.put_case(case.but(hedges=(*case.hedges, hedge)))
    sold = trade.account in case.on_offer if trade.account else case.stage == "concluded"
    if (trade.positions or trade.nav) and (sold or case.losses):
        books.warnings.append(fact("hedge-too-late", entry=hedge.entry))
    return hedge


def _said(met: Met) -> Fact:
    net = {"costs": met.costs} if met.costs > 0 else {"gain": -met.costs}
    return fact("account-met", collateral=met.collateral, shortfall=met.shortfall or None, left=met.left, **net)
