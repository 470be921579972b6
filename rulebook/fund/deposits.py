"""A member's deposit: its daily report, its revaluation, interest, and withdrawals (Rules 1002, 1007, 1008)."""

from datetime import date
from decimal import Decimal

from rulebook.approval import Figures, Lines, figures, some
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund import calls, deficits
from rulebook.fund.books import Books, accounts
from rulebook.fund.state import Fund
from rulebook.fund.upkeep_state import Assets
from rulebook.journal import Entry
from rulebook.model import Frozen
from rulebook.money import ZERO, Money, added, nonzero, total
from rulebook.occ.sizing.collateral import Deposit, Holding, Valued, deposits, valued
from rulebook.occ.sizing.interest import accrued_interest
from rulebook.occ.sizing.report import MemberReport, Requirement, check_withdrawal, member_report
from rulebook.upkeep import CreditInterest, Form, Revalue, WithdrawSurplus


class RevaluationDetail(Frozen):
    holdings: tuple[Valued, ...]


class InterestDetail(Frozen):
    """`after` is the last day that was credited before."""

    after: date | None
    through: date


class WithdrawalDetail(Frozen):
    member: str
    amount: Money
    form: Form


def report(fund: Fund, id_: str) -> MemberReport:
    """A member's daily report under Rule 1007. The fund must have been through `deficits.sized`.

    What the cooling-off cap keeps from being called is shown neither as a deficit nor as a surplus.
    """
    member, upkeep, balance = fund.member(id_), fund.upkeep, fund.balance(id_)
    assets = upkeep.assets[id_].model_dump(exclude={"valued_on"}) if id_ in upkeep.assets else {}
    deposit = Deposit(cash=balance - upkeep.not_cash(id_), total=balance, **assets)
    in_cash = upkeep.cash_required(id_, member.requirement)
    plain = member_report(
        Requirement(id=id_, required=member.requirement + upkeep.coming(id_), cash_required=in_cash), deposit
    )
    held_back = fund.period.cap.held_back(id_) if fund.period else ZERO
    lien = fund.owed(id_) + total(c.unpaid for c in fund.margin_calls if c.member == id_ and not c.closed)
    surplus = max(ZERO, plain.surplus - lien)
    return plain.but(
        deficit=max(ZERO, fund.shortfall(id_) + fund.owed(id_)),
        cash_deficit=max(ZERO, plain.cash_deficit - held_back) if in_cash else ZERO,
        surplus=surplus,
        cash_surplus=min(surplus, plain.cash_surplus),
    )


def revalue(books: Books, instruction: Revalue) -> Figures:
    """Only the change in value is booked, so that a revaluation cannot undo a charge."""
    books.fund = fund = deficits.sized(books.fund)
    items = tuple(_valued(books, holding) for holding in instruction.holdings)
    held = deposits(items)
    with_cash = {each.member for each in instruction.holdings if each.kind == "cash" and not each.is_foreign}
    replaced = nonzero({m: _cash_replaced(fund, m, held[m].cash) for m in with_cash})
    assets = {m: Assets(securities=d.securities, foreign=d.foreign, valued_on=books.today) for m, d in held.items()}
    moved = nonzero({m: own.total - fund.upkeep.not_cash(m) for m, own in assets.items()})
    rises, falls = ({m: sign * amount for m, amount in moved.items() if sign * amount > 0} for sign in (1, -1))
    books.spread("Rule 1002(a)", "collateral-up", debit="collateral", credit=accounts("deposit", rises))
    books.spread("Rule 1002(a)", "collateral-down", debit=accounts("deposit", falls), credit="collateral")
    books.spread("Rule 1002(a)", "cash-replaced", debit=accounts("deposit", replaced), credit="cash")
    deficits.change_upkeep(books, assets=fund.upkeep.assets | assets)
    books.book("revaluation", fact("entry.revaluation", members=sorted(held)), detail=RevaluationDetail(holdings=items))
    changes = nonzero(added(moved, replaced, -1))
    each = {m: {"value": own.total, "change": changes.get(m)} for m, own in assets.items()}
    books.tell("revaluation", None, each)
    # A rise comes first, because it can lower any call, even one for a charge. `settle` lowers only calls for deficits.
    calls.reduce_after_credit(books, None, {m: change for m, change in changes.items() if change > 0})
    settled = deficits.settle(books, held, fact("why.revaluation"), "deficit")
    refused, stale = ([_name(item.holding) for item in items if getattr(item, flag)] for flag in ("refused", "stale"))
    lines: Lines = {"custodian-refused": some(refused), "price-stale": some(stale)}
    return figures(
        fact("title.revalue", members=sorted(held)),
        lines | settled.lines,
        counts_for={m: own.total for m, own in assets.items()},
        cash_replaced=replaced,
        change_in_balance=changes,
        call=settled.called,
    )


def _valued(books: Books, holding: Holding) -> Valued:
    books.fund.member(holding.member)
    if holding.member in books.fund.cases and books.fund.cases[holding.member].losses:
        raise RuleError("revalued-after-loss", member=holding.member)
    try:
        if holding.valued_in != (currency := books.fund.house.currency):
            raise RuleError("valued-in-other-currency", given=holding.valued_in, currency=currency)
        return valued(holding, books.today, books.fund.rules.sizing)
    except RuleError as error:
        raise RuleError("at", place=_name(holding), cause=error.why) from None


def _name(holding: Holding) -> Fact:
    return fact("holding", asset=holding.asset or holding.kind, member=holding.member)


def _cash_replaced(fund: Fund, member: str, stated: Decimal) -> Decimal:
    booked = max(ZERO, fund.balance(member) - fund.upkeep.not_cash(member))
    # Cash comes in only as a recorded payment. A revaluation must not be a second way to credit it.
    if stated > booked:
        raise RuleError("cash-overstated", member=member, booked=booked, stated=stated)
    return booked - stated


def credit_interest(books: Books, instruction: CreditInterest) -> Figures:
    """Rule 1002(c). What was withheld from a member is credited as soon as it is no longer listed as undocumented."""
    fund, first, last = books.fund, min(instruction.earned), max(instruction.earned)
    if (after := fund.upkeep.interest_through) and first <= after:
        raise RuleError("interest-credited", through=after)
    if last > books.today:
        raise RuleError("interest-ahead", day=last)
    for member in sorted({member for cash in instruction.cash.values() for member in cash}):
        fund.member(member)
    interest = accrued_interest(instruction.earned, instruction.cash, instruction.undocumented)
    freed = nonzero({m: fund.account("withheld", m) for m in fund.members if m not in instruction.undocumented})
    rule, credits = "Rule 1002(c)", added(interest.payable, freed)
    books.spread(rule, "interest", debit="cash", credit=accounts("deposit", interest.payable))
    books.spread(rule, "interest-withheld", debit="cash", credit=accounts("withheld", interest.withheld))
    for member, amount in freed.items():
        books.move(rule, "interest-freed", amount, debit=f"withheld:{member}", credit=f"deposit:{member}")
    deficits.change_upkeep(books, interest_through=last)
    cause = fact("entry.interest", first=first, last=last)
    books.book("interest", cause, detail=InterestDetail(after=after, through=last))
    each = {m: {"credited": credits.get(m), "withheld": interest.withheld.get(m)} for m in credits | interest.withheld}
    books.tell("interest", None, each, first=first, last=last)
    calls.reduce_after_credit(books, None, credits)
    return figures(
        fact("title.interest", amount=interest.earned, first=first, last=last),
        credited=interest.payable,
        withheld=interest.withheld,
        no_longer_withheld=freed,
    )


def undo_interest(books: Books, entry: Entry) -> None:
    detail = InterestDetail.model_validate(entry.detail)
    # Only the last credited day is kept, so reversing an earlier credit would leave a gap that nothing records.
    if books.fund.upkeep.interest_through != detail.through:
        raise RuleError("later-interest", entry=entry.number)
    deficits.change_upkeep(books, interest_through=detail.after)


def withdraw(books: Books, instruction: WithdrawSurplus) -> Figures:
    books.fund = fund = deficits.sized(books.fund)
    id_, amount, form = instruction.member, instruction.amount, instruction.form
    deficits.in_good_standing(fund, id_)
    if id_ in fund.cases:
        raise RuleError("surplus-under-lien", member=id_)
    before = report(fund, id_)
    check_withdrawal(before, amount, in_cash=form == "cash")
    if amount > (there := getattr(before.deposit, form)):
        raise RuleError("not-in-that-form", member=id_, there=there)
    source = "cash" if form == "cash" else "collateral"
    books.move("Rule 1008", "withdrawal", amount, debit=f"deposit:{id_}", credit=source)
    detail = WithdrawalDetail(member=id_, amount=amount, form=form)
    _change_assets(books, detail, -1)
    books.book("withdrawal", fact("entry.withdrawal", member=id_), detail=detail)
    books.tell("withdrawal", None, {id_: {"amount": amount}})
    lines: Lines = {"form": fact(f"form.{form}"), "surplus-before": before.surplus}
    return figures(fact("title.withdraw", member=id_, amount=amount), lines)


def undo_withdrawal(books: Books, entry: Entry) -> None:
    detail = WithdrawalDetail.model_validate(entry.detail)
    _change_assets(books, detail, 1)


def _change_assets(books: Books, detail: WithdrawalDetail, sign: int) -> None:
    if detail.form != "cash":
        assets = books.fund.upkeep.assets
        own = assets[detail.member]
        own = own.but(**{detail.form: getattr(own, detail.form) + sign * detail.amount})
        deficits.change_upkeep(books, assets=assets | {detail.member: own})
