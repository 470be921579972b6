"""Who bears a loss, layer by layer (Rule 1006(b), (e), (g), (h); Rule 1106(e)(2)(C))."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Literal

from rulebook.calendar import Calendar
from rulebook.facts import Fact, fact
from rulebook.house import OwnFunds, Tranche
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, apportion, apportion_with_limits, nonzero, total
from rulebook.occ.cooling_off import Cap
from rulebook.occ.parameters import ChargeRules
from rulebook.occ.priority import Stake, priority_charges

OWN_FUNDS = "Own funds (a Reading)"
"""What the journal cites for them, since the filings have no such rule."""
THE_HOUSE = ""
"""The house's key among the members. It sorts before every id, so the house wins a tie for a cent."""


class Basis(Frozen):
    """Everything that a charge depends on.

    `weights` are the required contributions, before Rule 1004 `adjustments`, of the members that can be charged.
    `cap` is the running period's or, where `may_open` is set, that of the period which this charge would open.
    `own_funds` are what is left of the house's. `drawn` is what earlier charges have taken of members' funded parts.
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
    own_funds: OwnFunds | None = None
    drawn: ByMember = {}

    def own(self, tranche: Tranche) -> Decimal:
        return self.own_funds.of(tranche) if self.own_funds else ZERO

    @property
    def is_stepped(self) -> bool:
        """Whether own funds stand between the members' funded parts and the rest of their room."""
        return bool(self.own("alongside") or self.own("after"))


class Charge(Frozen):
    """A loss is the sum of its `LAYERS`, each of which has a field here. For a gain every layer is zero.

    `funded` is the part of `proportionate` that was shared with the house, before its own funds `after` were touched.
    """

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
    own_before: Money = ZERO
    own_alongside: Money = ZERO
    own_after: Money = ZERO
    funded: ByMember = {}

    @property
    def own_funds(self) -> OwnFunds:
        return OwnFunds(before=self.own_before, alongside=self.own_alongside, after=self.own_after)

    @property
    def on_members(self) -> ByMember:
        return added(self.priority, self.proportionate)

    def borne_by(self, *bearers: "Bearer") -> Decimal:
        return total(layer.total(self) for layer in LAYERS if layer.bearer in bearers)

    @property
    def borne_by_house(self) -> Decimal:
        """The house's claim on a recovery: its own money and own funds, and what nobody bore."""
        return self.borne_by("house", "nobody")

    @property
    def deficiency(self) -> Decimal:
        """What the defaulter stays liable for."""
        return self.borne_by("members") + self.borne_by_house


Bearer = Literal["defaulter", "guarantor", "members", "house", "nobody"]


@dataclass(frozen=True)
class Layer:
    """One row of the waterfall.

    `name` is its field in a `Charge`, its key in a result, and the ending of its kinds in `rulebook.words.layers`.
    `account` is what the journal debits: for members, the kind of account that each of them has.
    A layer either `holds` one amount, and bears the loss as far as that goes, or `shares` what is left with members.
    One that is `rare` is shown only where it bears something. One with a `tranche` is the house's own funds.
    """

    name: str
    bearer: Bearer
    rule: str
    account: str
    holds: Callable[[Basis, Charge], Decimal] | None = None
    shares: Callable[[Decimal, Basis, Charge], Charge] | None = None
    rare: bool = False
    tranche: Tranche | None = None

    @property
    def label(self) -> Fact:
        return fact(f"layer.{self.name}")

    def of(self, charge: Charge) -> Decimal | ByMember:
        borne: Decimal | ByMember = getattr(charge, self.name)
        return borne

    def total(self, charge: Charge) -> Decimal:
        return total(borne.values()) if isinstance(borne := self.of(charge), dict) else borne

    def bear(self, left: Decimal, basis: Basis, charge: Charge) -> Charge:
        """The charge so far, with this layer's part of what is left."""
        if self.shares and not basis.barred:
            return self.shares(left, basis, charge)
        if self.bearer == "members":
            return charge
        return charge.but(**{self.name: min(left, self.holds(basis, charge)) if self.holds else left})


def _priority(left: Decimal, basis: Basis, charge: Charge) -> Charge:
    by_portfolio = priority_charges(left, basis.stakes, priority_limits(basis))
    by_member: ByMember = {}
    for charges in by_portfolio.values():
        by_member = added(by_member, charges)
    return charge.but(priority=dict(sorted(by_member.items())), priority_by_portfolio=by_portfolio)


def _proportionate(left: Decimal, basis: Basis, charge: Charge) -> Charge:
    """What own funds `after` can bear is left for them, before any member goes beyond its funded part."""
    beyond = max(ZERO, left - total(charge.funded.values()) - basis.own("after"))
    further = proportionate_charge(beyond, basis, added(charge.priority, charge.funded))
    return charge.but(proportionate=nonzero(added(charge.funded, further)))


def _alongside(left: Decimal, basis: Basis, charge: Charge) -> Charge:
    if not basis.is_stepped:
        return charge
    shares = apportion_with_limits(left, *with_the_house(basis, charge.priority))
    return charge.but(own_alongside=shares.pop(THE_HOUSE, ZERO), funded=shares)


def _own_funds(name: str, tranche: Tranche, shares: Callable[[Decimal, Basis, Charge], Charge] | None = None) -> Layer:
    def holds(basis: Basis, _: Charge) -> Decimal:
        return basis.own(tranche)

    return Layer(name, "house", OWN_FUNDS, f"own-funds:{tranche}", holds, shares, rare=True, tranche=tranche)


LAYERS = (
    Layer("margin", "defaulter", "Rule 1006(b)", "margin:{case}", holds=lambda basis, _: basis.margin),
    Layer("own_contribution", "defaulter", "Rule 1006(b)", "deposit:{case}", holds=lambda basis, _: basis.own_balance),
    Layer(
        "expected_receipt",
        "guarantor",
        "Rule 1006, Interpretation .03",
        "expected:{case}",
        holds=lambda basis, _: basis.expected_receipt,
        rare=True,
    ),
    _own_funds("own_before", "before"),
    Layer("priority", "members", "Rule 1106(e)(2)(C)", "deposit", shares=_priority),
    Layer("house", "house", "Rule 1006(e)", "house", holds=lambda basis, _: basis.house),
    _own_funds("own_alongside", "alongside", shares=_alongside),
    Layer("proportionate", "members", "Rule 1006(b)", "deposit", shares=_proportionate),
    _own_funds("own_after", "after"),
    Layer("uncovered", "nobody", "Rule 1006(h)(B)", "uncovered:{case}"),
)
"""The waterfall, in order. The charge, the journal, explanations, reports, pages and results all follow this table."""


def layers_shown(*charges: Charge) -> list[tuple[Layer, Decimal]]:
    """Each layer with what it bore of these charges."""
    rows = [(layer, total(map(layer.total, charges))) for layer in LAYERS]
    return [(layer, amount) for layer, amount in rows if amount or not layer.rare]


def named_layers(*charges: Charge) -> dict[str, Decimal]:
    return {str(layer.label): amount for layer, amount in layers_shown(*charges)}


_BELOW_PRIORITY = [layer.name for layer in LAYERS].index("priority") + 1


def allocate_loss(basis: Basis, begun: Charge | None = None) -> Charge:
    """The whole waterfall, or what is left of it below a charge that was `begun` by `down_to_priority`."""
    charge = _borne(LAYERS[_BELOW_PRIORITY:], basis, begun or down_to_priority(basis))
    return _with_calls(charge, basis) if basis.loss > 0 else charge


def down_to_priority(basis: Basis) -> Charge:
    """The priority charges, with the layers above them."""
    return _borne(LAYERS[:_BELOW_PRIORITY], basis, Charge(loss=basis.loss))


def _borne(layers: Sequence[Layer], basis: Basis, charge: Charge) -> Charge:
    if basis.loss <= 0:
        return charge
    left = basis.loss - total(layer.total(charge) for layer in LAYERS)
    for layer in layers:
        charge = layer.bear(left, basis, charge)
        left -= layer.total(charge)
    return charge


def priority_limits(basis: Basis) -> ByMember:
    """A participant's required contribution, less this default's priority charges on it, within its room."""
    limits: ByMember = {}
    for member in sorted({m for stake in basis.stakes for m in stake.at_risk if m in basis.weights}):
        limit = basis.weights[member] + basis.adjustments.get(member, ZERO)
        limit -= total(stake.charged.get(member, ZERO) for stake in basis.stakes)
        limits[member] = max(ZERO, limit if basis.cap is None else min(limit, basis.cap.room(member)))
    return limits


def funded_parts(basis: Basis, priority: ByMember) -> ByMember:
    """What charges have left of each member's required contribution, within its room."""
    room, parts = proportionate_limits(basis, priority), {}
    for member, required in basis.weights.items():
        part = required + basis.adjustments.get(member, ZERO) - priority.get(member, ZERO)
        part -= basis.drawn.get(member, ZERO)
        parts[member] = max(ZERO, part if room is None else min(part, room[member]))
    return parts


def with_the_house(basis: Basis, priority: ByMember) -> tuple[ByMember, ByMember]:
    """The weights and the limits by which the members and the house's own funds `alongside` share a loss."""
    house = {THE_HOUSE: basis.own("alongside")}
    return basis.weights | house, funded_parts(basis, priority) | house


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
    day = calendar.business_day_after(calendar.day_of(notified_at), rules.call_business_days)
    return calendar.at(day, rules.call_time)
