"""Procedure XV from end to end: a member's Required Deposit, and the call for what it lacks."""

from rulebook.calendar import Calendar
from rulebook.facts import fact
from rulebook.margin.history import PriceHistory
from rulebook.money import ZERO, total
from rulebook.nscc import additional, collateral, positions
from rulebook.nscc.market import Market
from rulebook.nscc.model import Deposit, Line, Member
from rulebook.nscc.parameters import NsccRules


def _member_lines(member: Member, market: Market, rules: NsccRules) -> list[Line]:
    lines = [
        positions.volatility(member, market, "cns"),
        positions.excluded_securities(member, market, "cns"),
        positions.mark_to_market(member, market, "cns"),
        positions.id_net_mark_to_market(member, market),
        positions.market_maker_domination(member, market, "cns"),
        positions.special_charge(member, "cns"),
        positions.fails(member, market),
        positions.specified_activity(member, market, "cns"),
        positions.volatility(member, market, "balance_order"),
        positions.excluded_securities(member, market, "balance_order"),
        positions.mark_to_market(member, market, "balance_order"),
        positions.market_maker_domination(member, market, "balance_order"),
        positions.special_charge(member, "balance_order"),
        positions.specified_activity(member, market, "balance_order"),
        additional.other_transactions(member, rules),
        additional.mutual_funds(member, rules),
    ]
    lines += [
        additional.formula_floor(lines),
        additional.surveillance(member),
        additional.family_issued(member, market),
        Line(paragraph="Rule 15", title=fact("line.assurances"), amount=member.rule_15_deposit),
    ]
    calculated = additional.calculated_amount(lines)
    lines.append(additional.excess_capital_premium(calculated, member.capital or ZERO, rules, member.premium_limit))
    return [*lines, collateral.minimum_contribution(total(line.amount for line in lines), rules)]


def _lines(member: Member, history: PriceHistory, rules: NsccRules, calendar: Calendar) -> list[Line]:
    if member.kind == "member":
        return _member_lines(member, Market(member, history, rules, calendar), rules)
    lines = [additional.mutual_funds(member, rules)] if member.kind == "fund_services" else []
    return lines if member.established_deposit is None else [*lines, additional.established_deposit(member)]


def required_deposit(member: Member, history: PriceHistory, rules: NsccRules, calendar: Calendar) -> Deposit:
    """Every paragraph as its own line, their total, and the call. Securities cannot stand in for the cash share."""
    lines = _lines(member, history, rules, calendar)
    required = total(line.amount for line in lines)
    cash_required = collateral.cash_required(member, required, rules)
    pledges = tuple(collateral.pledge_values(member, required, rules))
    held = member.cash + total(pledge.value for pledge in pledges)
    cash_short = max(cash_required - member.cash, ZERO)
    deficiency = max(required - held, cash_short)
    call = collateral.rounded_call(deficiency, rules)
    due, cash_due = collateral.deadlines(member.demanded_at, rules) if call and member.demanded_at else (None, None)
    assumed = {name for line in lines for name in line.assumed} | {name for p in pledges for name in p.assumed}
    return Deposit(
        member=member.id,
        as_of=member.as_of,
        lines=tuple(lines),
        required_deposit=required,
        cash_required=cash_required,
        cash=member.cash,
        pledges=pledges,
        collateral_value=held,
        deficiency=deficiency,
        excess=ZERO if deficiency else held - required,
        call=call,
        call_in_cash=call if cash_required == required else min(cash_short, call),
        due=due,
        cash_due=cash_due,
        assumed=tuple(sorted(assumed.union(rules.assumed("wire_closes") if cash_due != due else ()))),
    )
