"""Who bears a loss, layer by layer (Rule 1006(b), (e), (g), (h); Rule 1106(e)(2)(C))."""

from datetime import datetime
from decimal import Decimal

from rulebook.calendar import Calendar, at, day_of
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, apportion, apportion_with_limits, total
from rulebook.occ.cooling_off import Cap
from rulebook.occ.parameters import ChargeRules
from rulebook.occ.priority import Stake, priority_charges


class Basis(Frozen):
    """Everything that a charge depends on.

    `weights` are the required contributions, before Rule 1004 `adjustments`, of the members that can be charged.
    `cap` is the running period's or, where `may_open` is set, that of the period which this charge would open.
    """

    loss: Money
    margin: Money = ZERO
    own_balance: Money = ZERO
    expected_receipt: Money = ZERO
    house: Money = ZERO
    stakes: tuple[Stake, ...] = ()
    weights: ByMember = {}
    adjustments: ByMember = {}
    cap: Cap | None = None
    may_open: bool = False
    barred: bool = False


class Charge(Frozen):
    """A loss is the sum of its layers, from `margin` to `uncovered`. For a gain every layer is zero."""

    loss: Money
    margin: Money = ZERO
    own_contribution: Money = ZERO
    expected_receipt: Money = ZERO
    priority: ByMember = {}
    house: Money = ZERO
    proportionate: ByMember = {}
    uncovered: Money = ZERO
    priority_by_portfolio: dict[str, ByMember] = {}
    calls: ByMember = {}
    assessments: ByMember = {}
    opens_period: bool = False
    capped: bool = False

    @property
    def on_members(self) -> ByMember:
        return added(self.priority, self.proportionate)

    @property
    def layers(self) -> dict[str, Decimal]:
        return {
            "Defaulter's margin and other funds": self.margin,
            "Defaulter's own contribution": self.own_contribution,
            "Expected cross-guaranty receipt": self.expected_receipt,
            "Priority charges": total(self.priority.values()),
            "The house's own money": self.house,
            "Proportionate charge": total(self.proportionate.values()),
            "Uncovered": self.uncovered,
        }


def allocate_loss(basis: Basis) -> Charge:
    if basis.loss <= 0:
        return Charge(loss=basis.loss)
    margin = min(basis.loss, basis.margin)
    own = min(basis.loss - margin, basis.own_balance)
    expected = min(basis.loss - margin - own, basis.expected_receipt)
    deficiency = basis.loss - margin - own - expected
    by_portfolio = {} if basis.barred else priority_charges(deficiency, basis.stakes, priority_limits(basis))
    priority: ByMember = {}
    for charges in by_portfolio.values():
        priority = added(priority, charges)
    house = min(deficiency - total(priority.values()), basis.house)
    rest = deficiency - total(priority.values()) - house
    proportionate = {} if basis.barred else proportionate_charge(rest, basis, priority)
    charge = Charge(
        loss=basis.loss,
        margin=margin,
        own_contribution=own,
        expected_receipt=expected,
        priority=dict(sorted(priority.items())),
        priority_by_portfolio=by_portfolio,
        house=house,
        proportionate=proportionate,
        uncovered=rest - total(proportionate.values()),
    )
    return _with_calls(charge, basis)


def priority_limits(basis: Basis) -> ByMember:
    """A participant's required contribution, less this default's priority charges on it, within its room."""
    limits: ByMember = {}
    for member in sorted({m for stake in basis.stakes for m in stake.at_risk if m in basis.weights}):
        limit = basis.weights[member] + basis.adjustments.get(member, ZERO)
        limit -= total(stake.charged.get(member, ZERO) for stake in basis.stakes)
        limits[member] = max(ZERO, limit if basis.cap is None else min(limit, basis.cap.room(member)))
    return limits


def proportionate_limits(basis: Basis, priority: ByMember) -> ByMember | None:
    """Each member's room after this charge's priority layer. Outside a period there is no limit."""
    if basis.cap is None:
        return None
    return {member: basis.cap.room(member) - priority.get(member, ZERO) for member in basis.weights}


def proportionate_charge(amount: Decimal, basis: Basis, priority: ByMember) -> ByMember:
    """Rule 1006(b) and Interpretation .01. What one member has no room for goes to the others."""
    if not amount or not any(basis.weights.values()):
        return {}
    limits = proportionate_limits(basis, priority)
    return apportion(amount, basis.weights) if limits is None else apportion_with_limits(amount, basis.weights, limits)


def _with_calls(charge: Charge, basis: Basis) -> Charge:
    """Members are called to make good their charges: in a period, only as far as the cap."""
    charges = dict(sorted(charge.on_members.items()))
    opens = basis.may_open and bool(charge.proportionate)
    if basis.cap is None or (basis.may_open and not opens):
        return charge.but(calls=charges)
    calls = basis.cap.calls_for(charges)
    return charge.but(calls=calls, assessments=basis.cap.assessments_in(calls), opens_period=opens, capped=True)


def call_deadline(notified_at: datetime, rules: ChargeRules, calendar: Calendar) -> datetime:
    """Rule 1006(h)(A): the morning of the first business day after the day of the notice."""
    return at(calendar.business_day_after(day_of(notified_at), rules.call_business_days), rules.call_time)
