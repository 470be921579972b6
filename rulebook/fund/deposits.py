"""A member's deposit: its daily report, its revaluation, interest, and withdrawals (Rules 1002, 1007, 1008)."""

from datetime import date
from decimal import Decimal

from rulebook.approval import Figures, figures
from rulebook.fund import calls, deficits
from rulebook.fund.books import Books, accounts
from rulebook.fund.state import Fund
from rulebook.fund.upkeep_state import Assets
from rulebook.journal import Entry
from rulebook.model import Frozen, RuleError
from rulebook.money import ZERO, Money, added, dollars, nonzero, total
from rulebook.occ.committee import listed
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
    """Rule 1007, for a fund that is `sized`. What the cap holds back is neither a deficit nor a surplus."""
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
    with_dollars = {each.member for each in instruction.holdings if (each.kind, each.currency) == ("cash", "USD")}
    replaced = nonzero({m: _cash_replaced(fund, m, held[m].cash) for m in with_dollars})
    assets = {m: Assets(securities=d.securities, foreign=d.foreign, valued_on=books.today) for m, d in held.items()}
    moved = nonzero({m: own.total - fund.upkeep.not_cash(m) for m, own in assets.items()})
    rises, falls = ({m: sign * amount for m, amount in moved.items() if sign * amount > 0} for sign in (1, -1))
    books.spread("Rule 1002(a)", "Collateral lodged, or risen", debit="collateral", credit=accounts("deposit", rises))
    books.spread("Rule 1002(a)", "Collateral gone, or fallen", debit=accounts("deposit", falls), credit="collateral")
    books.spread("Rule 1002(a)", "Cash replaced by collateral", debit=accounts("deposit", replaced), credit="cash")
    deficits.change_upkeep(books, assets=fund.upkeep.assets | assets)
    books.book("revaluation", f"Revaluation for {listed(sorted(held))}", detail=RevaluationDetail(holdings=items))
    changes = nonzero(added(moved, replaced, -1))
    each = {m: {"value": own.total, "change": changes.get(m)} for m, own in assets.items()}
    books.tell("revaluation", None, each)
    calls.reduce_after_credit(books, None, {m: change for m, change in changes.items() if change > 0})
    settled = deficits.settle(books, held, "a revaluation of your collateral (Rule 1005(a))", "deficit")
    flags = {
        "Refused for its custodian": listed([_name(item.holding) for item in items if item.refused]),
        "Price over a month old": listed([_name(item.holding) for item in items if item.stale]),
    }
    return figures(
        f"Revalue the collateral of {listed(sorted(held))}",
        {**{label: text for label, text in flags.items() if text}, **settled.lines},
        counts_for={m: own.total for m, own in assets.items()},
        cash_replaced=replaced,
        change_in_balance=changes,
        call=settled.called,
    )


def _valued(books: Books, holding: Holding) -> Valued:
    books.fund.member(holding.member)
    if holding.member in books.fund.cases and books.fund.cases[holding.member].losses:
        raise RuleError(f"the loss of {holding.member} is determined, so a change is a further loss or a recovery")
    try:
        return valued(holding, books.today, books.fund.rules.sizing)
    except RuleError as error:
        raise RuleError(f"{_name(holding)}: {error}") from None


def _name(holding: Holding) -> str:
    return f"{holding.asset or holding.kind} of {holding.member}"


def _cash_replaced(fund: Fund, member: str, stated: Decimal) -> Decimal:
    booked = max(ZERO, fund.balance(member) - fund.upkeep.not_cash(member))
    if stated > booked:
        raise RuleError(
            f"{member} has {dollars(booked)} in cash on the books, not {dollars(stated)}; "
            "record a payment first, or leave its cash out"
        )
    return booked - stated


def credit_interest(books: Books, instruction: CreditInterest) -> Figures:
    """Rule 1002(c). What was withheld from a member is credited as soon as it is no longer listed as undocumented."""
    fund, first, last = books.fund, min(instruction.earned), max(instruction.earned)
    if (after := fund.upkeep.interest_through) and first <= after:
        raise RuleError(f"interest is already credited through {after}")
    if last > books.today:
        raise RuleError(f"the interest of {last} is not earned yet")
    for member in sorted({member for cash in instruction.cash.values() for member in cash}):
        fund.member(member)
    interest = accrued_interest(instruction.earned, instruction.cash, instruction.undocumented)
    freed = nonzero({m: fund.account("withheld", m) for m in fund.members if m not in instruction.undocumented})
    rule, credits = "Rule 1002(c)", added(interest.payable, freed)
    books.spread(rule, "Interest", debit="cash", credit=accounts("deposit", interest.payable))
    books.spread(rule, "Interest withheld", debit="cash", credit=accounts("withheld", interest.withheld))
    for member, amount in freed.items():
        books.move(rule, "Interest withheld before", amount, debit=f"withheld:{member}", credit=f"deposit:{member}")
    deficits.change_upkeep(books, interest_through=last)
    books.book("interest", f"Interest from {first} through {last}", detail=InterestDetail(after=after, through=last))
    each = {m: {"credited": credits.get(m), "withheld": interest.withheld.get(m)} for m in credits | interest.withheld}
    books.tell("interest", None, each, first=first, last=last)
    calls.reduce_after_credit(books, None, credits)
    return figures(
        f"Credit {dollars(interest.earned)} of interest, from {first} through {last}",
        credited=interest.payable,
        withheld=interest.withheld,
        no_longer_withheld=freed,
    )


def undo_interest(books: Books, entry: Entry) -> None:
    detail = InterestDetail.model_validate(entry.detail)
    if books.fund.upkeep.interest_through != detail.through:
        raise RuleError(f"interest was credited after entry {entry.number}; reverse that first")
    deficits.change_upkeep(books, interest_through=detail.after)


def withdraw(books: Books, instruction: WithdrawSurplus) -> Figures:
    books.fund = fund = deficits.sized(books.fund)
    id_, amount, form = instruction.member, instruction.amount, instruction.form
    deficits.in_good_standing(fund, id_)
    if id_ in fund.cases:
        raise RuleError(f"a default of {id_} is reported, so the lien of Rule 1006(i) holds its surplus")
    before = report(fund, id_)
    check_withdrawal(before, amount, in_cash=form == "cash")
    if amount > (there := getattr(before.deposit, form)):
        raise RuleError(f"{id_} has only {dollars(there)} on deposit in that form")
    source = "cash" if form == "cash" else "collateral"
    books.move("Rule 1008", "Surplus withdrawn", amount, debit=f"deposit:{id_}", credit=source)
    detail = WithdrawalDetail(member=id_, amount=amount, form=form)
    _change_assets(books, detail, -1)
    books.book("withdrawal", f"Withdrawal by {id_}", detail=detail)
    books.tell("withdrawal", None, {id_: {"amount": amount}})
    return figures(f"Let {id_} withdraw {dollars(amount)}", {"Form": form, "Surplus before": before.surplus})


def undo_withdrawal(books: Books, entry: Entry) -> None:
    detail = WithdrawalDetail.model_validate(entry.detail)
    _change_assets(books, detail, 1)


def _change_assets(books: Books, detail: WithdrawalDetail, sign: int) -> None:
    if detail.form != "cash":
        assets = books.fund.upkeep.assets
        own = assets[detail.member]
        own = own.but(**{detail.form: getattr(own, detail.form) + sign * detail.amount})
        deficits.change_upkeep(books, assets=assets | {detail.member: own})
