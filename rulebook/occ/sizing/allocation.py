"""Each member's contribution and cash requirement (Rules 1002(a)(i), 1003 and 1004)."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from rulebook.facts import Fact, RuleError, Words, fact
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, Number, apportion, money, nonzero, rounded, total
from rulebook.occ.sizing.members import Measures, averages, fixed_amount, initial_contribution
from rulebook.occ.sizing.parameters import SizingRules, Weights

__all__ = ["Allocation", "Contribution", "Measures", "allocate"]

_MEASURES = ("total-risk", "open-interest", "volume")
_Shares = dict[str, Fraction]


class Contribution(Frozen):
    """How one member's figure is made up. The percentages are rounded for display; the amounts use exact shares."""

    id: str
    basis: Literal["formula", "futures-only", "initial"]
    risk_percent: Number
    open_interest_percent: Number
    volume_percent: Number
    share_percent: Number
    fixed: Money
    variable: Money
    initial: Money
    required: Money
    adjustment: Money
    adjusted: Money
    cash: Money


class Allocation(Frozen):
    size: Money
    variable_amount: Money
    weights: Weights
    required: ByMember
    """Before Rule 1004 adjustments: the weights of a proportionate charge. This map and the next two omit zeros."""
    adjusted: ByMember
    cash: ByMember
    members: tuple[Contribution, ...]
    notes: tuple[Words, ...]


def allocate(
    size: Decimal,
    members: Sequence[Measures],
    rules: SizingRules,
    *,
    on: date | None = None,
    phase_in_month: int | None = None,
    cash_requirement: Decimal | None = None,
) -> Allocation:
    """Rule 1003(a): a fixed amount each, and the rest of the size apportioned once by the blended exact shares.

    `on` is the day for which contributions are set; it is needed only where a member has a date of admission.
    `cash_requirement` is a temporarily increased one.
    """
    size, by_id = _checked_size(size), _by_id(members)
    weights, cash_total = weights_in(phase_in_month, rules), cash_in_all(size, cash_requirement, rules)
    fixed = {member.id: fixed_amount(member, by_id, rules) for member in members}
    initial = {m.id: amount for m in members if (amount := initial_contribution(m, rules, on)) is not None}
    base = fixed | initial
    variable_amount = max(ZERO, size - total(base.values()))
    by_measure = measure_shares([member for member in members if member.id not in initial], rules)
    shares = blended_shares(by_measure, weights)
    if variable_amount and not shares:
        raise RuleError("nobody-shares", amount=variable_amount)
    variable = apportion(variable_amount, shares)
    cash = cash_shares(cash_total, shares)
    lines = tuple(
        _line(m, base[m.id], m.id in initial, variable, cash, [*by_measure, shares], fixed[m.id]) for m in members
    )
    return Allocation(
        size=size,
        variable_amount=variable_amount,
        weights=weights,
        required=nonzero({line.id: line.required for line in lines}),
        adjusted=nonzero({line.id: line.adjusted for line in lines}),
        cash=cash,
        members=lines,
        notes=(*_size_notes(size, cash_total, lines), *_measure_notes(members, by_measure, rules)),
    )


def weights_in(phase_in_month: int | None, rules: SizingRules) -> Weights:
    """Rule 1003, Interpretation .03. Month 0 is the time before the phase-in; from the third the weights are final."""
    if phase_in_month is None or phase_in_month >= len(rules.phase_in_weights):
        return rules.weights
    if phase_in_month < 0:
        raise RuleError("phase-in-negative")
    return rules.phase_in_weights[phase_in_month]


def measure_shares(members: Sequence[Measures], rules: SizingRules) -> list[_Shares]:
    """Rule 1003(b)(i) to (iii): everyone's share of each measure. A measure that totals zero has no shares."""
    figures = {member.id: averages(member, rules) for member in members}
    wholes = [sum(own[index] for own in figures.values()) for index in range(len(_MEASURES))]
    return [{key: own[i] / whole for key, own in figures.items()} if whole else {} for i, whole in enumerate(wholes)]


def blended_shares(by_measure: Sequence[_Shares], weights: Weights) -> _Shares:
    """Rule 1003(b): the weighted average of the shares. A measure with none is dropped, and the rest rescaled."""
    kept = [(shares, Fraction(weight)) for shares, weight in zip(by_measure, weights, strict=True) if shares and weight]
    if not kept:
        return {}
    whole = sum(weight for _, weight in kept)
    return {key: sum((shares[key] * weight for shares, weight in kept), Fraction()) / whole for key in kept[0][0]}


def cash_in_all(size: Decimal | None, increased: Decimal | None, rules: SizingRules) -> Decimal:
    """Rule 1002(a)(i): the Cash Clearing Fund Requirement, which officers may raise as far as the fund's size."""
    if increased is None or increased == rules.cash_requirement:
        return rules.cash_requirement
    if increased < rules.cash_requirement:
        raise RuleError("cash-too-low", least=rules.cash_requirement)
    if size is not None and increased > size:
        raise RuleError("cash-too-high", size=size)
    return increased


def cash_shares(cash: Decimal, shares: _Shares) -> dict[str, Decimal]:
    """Rule 1002(a)(i): the cash is shared as the variable amount is."""
    return apportion(cash, shares) if shares else {}


def adjusted_contribution(member: str, required: Decimal, adjustment: Decimal, minimum: Decimal) -> Decimal:
    """Rule 1004: a separate entry. It changes neither the calculated size nor anyone else's contribution."""
    if adjustment < 0 and required + adjustment < minimum:
        raise RuleError("adjusted-too-low", member=member, adjustment=adjustment, required=required, minimum=minimum)
    return required + adjustment


def _checked_size(size: Decimal) -> Decimal:
    try:
        size = money(size)
    except ValueError as error:
        raise RuleError("size-unreadable", cause=str(error)) from None
    if size <= 0:
        raise RuleError("size-not-positive")
    return size


def _by_id(members: Sequence[Measures]) -> dict[str, Measures]:
    if not members:
        raise RuleError("no-members")
    if repeated := sorted(key for key, count in Counter(member.id for member in members).items() if count > 1):
        raise RuleError("members-repeated", members=repeated)
    return {member.id: member for member in members}


def _line(
    member: Measures,
    base: Decimal,
    is_new: bool,
    variable: Mapping[str, Decimal],
    cash: Mapping[str, Decimal],
    shares: Sequence[_Shares],
    minimum: Decimal,
) -> Contribution:
    risk, open_interest, volume, share = (rounded(each.get(member.id, 0) * 100, 6) for each in shares)
    required = base + variable.get(member.id, ZERO)
    return Contribution(
        id=member.id,
        basis="initial" if is_new else "futures-only" if member.affiliate_of else "formula",
        risk_percent=risk,
        open_interest_percent=open_interest,
        volume_percent=volume,
        share_percent=share,
        fixed=ZERO if is_new else base,
        variable=variable.get(member.id, ZERO),
        initial=base if is_new else ZERO,
        required=required,
        adjustment=member.adjustment,
        adjusted=adjusted_contribution(member.id, required, member.adjustment, minimum),
        cash=cash.get(member.id, ZERO),
    )


def _size_notes(size: Decimal, cash: Decimal, lines: Sequence[Contribution]) -> Iterator[Fact]:
    if (required := total(line.required for line in lines)) > size:
        yield fact("note.fixed-over-size", required=required)
    if size < cash:
        yield fact("note.size-under-cash", cash=cash)
    elif over := [line.id for line in lines if line.cash > line.adjusted]:
        yield fact("note.cash-over-contribution", members=over)
    if cash and not any(line.cash for line in lines):
        yield fact("note.cash-not-allocated")


def _measure_notes(members: Sequence[Measures], by_measure: Sequence[_Shares], rules: SizingRules) -> Iterator[Fact]:
    for name, shares in zip(_MEASURES, by_measure, strict=True):
        if not shares and any(by_measure):
            yield fact("note.measure-dropped", measure=name)
    if any(member.stock_loan_open_interest or member.stock_loan_volume for member in members):
        yield fact("note.stock-loans", divisor=rules.stock_loan_divisor)
    if any(member.otc_open_interest or member.otc_volume for member in members):
        yield fact("note.otc-options", multiplier=rules.otc_multiplier)
