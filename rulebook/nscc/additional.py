"""Procedure XV, I.(A)(3) to I.(D): other transactions, mutual funds, surveillance and the Excess Capital Premium."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from rulebook.facts import fact
from rulebook.money import ZERO, rounded, total
from rulebook.nscc.market import Market
from rulebook.nscc.model import Line, Member
from rulebook.nscc.parameters import NsccRules
from rulebook.nscc.positions import family_longs, percent_term, sum_of

FLOOR = "I.(A)"
OUTSIDE_CALCULATED_AMOUNT = ("I.(A)(1)(c)", "I.(A)(1)(d)", "I.(A)(2)(c)", "I.(A)(2)(d)")
"""As I.(B)(2) lists them, so that the CNS special charge counts and the balance order one does not."""


def other_transactions(member: Member, rules: NsccRules) -> Line:
    """I.(A)(3). Reading: a broker/dealer's factor multiplies whichever amount is the greater."""
    line = Line(paragraph="I.(A)(3)", title=fact("line.other-transactions"), amount=ZERO)
    if (other := member.other_transactions) is None:
        return line
    turnover, factor = other.debits + other.credits, Fraction(1)
    greater = max(
        Fraction(turnover) * Fraction(rules.other_turnover_percent),
        Fraction(other.debits) * Fraction(rules.other_debits_percent),
    )
    if member.broker_dealer and member.capital:
        debits = other.debits if other.factor_debits is None else other.factor_debits
        factor = Fraction(debits) / Fraction(member.capital)
        factor = min(max(factor, Fraction(rules.least_factor)), Fraction(rules.greatest_factor))
    working = fact(
        "how.other-transactions",
        on_turnover=percent_term(rules.other_turnover_percent, turnover),
        on_debits=percent_term(rules.other_debits_percent, other.debits),
        factor=rounded(factor, 6),
    )
    return line.but(amount=rounded(greater * factor / 100), working=working)


def mutual_funds(member: Member, rules: NsccRules) -> Line:
    """I.(A)(4), and I.(C) for a Mutual Fund/Insurance Services Member: by the largest debit to one Fund Member."""
    line = Line(
        paragraph="I.(A)(4)" if member.kind == "member" else "I.(C)", title=fact("line.mutual-funds"), amount=ZERO
    )
    if (debits := member.mutual_fund_debits) is None:
        return line
    if debits <= rules.fund_low_debits:
        amount = rules.fund_low_deposit
    else:
        amount = rules.fund_middle_deposit if debits <= rules.fund_middle_debits else rules.fund_high_deposit
    return line.but(amount=amount, working=fact("how.mutual-funds", debits=debits))


def formula_floor(lines: Iterable[Line]) -> Line:
    """Reading: I.(A) as a whole is never below zero, so a gain cannot cancel an "additional" deposit."""
    so_far = total(line.amount for line in lines)
    working = fact("how.floor", so_far=so_far) if so_far < 0 else ""
    return Line(paragraph=FLOOR, title=fact("line.floor"), amount=max(ZERO, -so_far), working=working)


def established_deposit(member: Member) -> Line:
    """I.(D) gives no formula, so the amount is an input."""
    amount = member.established_deposit or ZERO
    return Line(paragraph="I.(D)", title=fact("line.established"), amount=amount)


def surveillance(member: Member) -> Line:
    """I.(B)(1), first paragraph: left to NSCC's judgement, and so an input."""
    return Line(paragraph="I.(B)(1) surveillance", title=fact("line.surveillance"), amount=member.surveillance_deposit)


def family_issued(member: Member, market: Market) -> Line:
    """I.(B)(1): long positions in the member's and its affiliates' own securities, by rating and type."""
    values: dict[str, Fraction] = {}
    for net in (family_longs(member, "cns"), family_longs(member, "balance_order")):
        for key, value in market.values(net).items():
            name = f"family_{market.securities[key].kind}_{'5' if member.rating == 5 else '6_7'}"
            values[name] = values.get(name, Fraction()) + value
    parts = [(market.rules.percent(name), values[name]) for name in sorted(values)]
    return Line(
        paragraph="I.(B)(1) family-issued",
        title=fact("line.family-issued"),
        amount=rounded(sum(Fraction(rate) * value / 100 for rate, value in parts)),
        working=sum_of([percent_term(rate, value) for rate, value in parts]),
        assumed=market.rules.assumed(*values),
    )


def calculated_amount(lines: Iterable[Line]) -> Decimal:
    """I.(B)(2): the amounts under I.(A), I.(B)(1) and Rule 15, less the four that it excludes.

    The floor of I.(A) is taken again, because what is left of I.(A) without those four can be below zero.
    """
    counted = [line for line in lines if line.paragraph not in (FLOOR, *OUTSIDE_CALCULATED_AMOUNT)]
    formula = total(line.amount for line in counted if line.paragraph.startswith(FLOOR))
    return max(ZERO, formula) + total(line.amount for line in counted if not line.paragraph.startswith(FLOOR))


def excess_capital_premium(
    calculated: Decimal, capital: Decimal, rules: NsccRules, limit: Decimal | None = None
) -> Line:
    """I.(B)(2): the excess over capital times the unrounded ratio. NSCC may collect less, which `limit` records."""
    ratio, amount = Fraction(calculated) / Fraction(capital), ZERO
    working = fact("how.no-premium", calculated=calculated, capital=capital)
    if ratio > Fraction(rules.premium_ratio):
        amount = rounded(Fraction(calculated - capital) * ratio)
        working = fact("how.premium", calculated=calculated, capital=capital)
    if limit is not None and limit < amount:
        amount, working = limit, fact("how.reduced", working=working, amount=amount)
    return Line(paragraph="I.(B)(2)", title=fact("line.premium"), amount=amount, working=working)
