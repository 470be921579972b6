"""What must hold of the waterfall with own funds, whatever the loss and the fund."""

from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from rulebook.house import OwnFunds
from rulebook.money import ZERO, added, apportion, apportion_with_limits, nonzero, total
from rulebook.occ.cooling_off import Cap
from rulebook.occ.priority import Stake, priority_charges
from rulebook.occ.waterfall import LAYERS, Basis, allocate_loss, priority_limits


def amounts(most):
    """Few enough cents for ties and exact fits to be common."""
    return st.integers(0, most).map(lambda cents: Decimal(cents).scaleb(-2))


SOME = st.builds(OwnFunds, before=amounts(60), alongside=amounts(90), after=amounts(90))


@st.composite
def bases(draw, own=SOME):
    weights = draw(st.dictionaries(st.sampled_from("ABCDE"), amounts(100), min_size=1))
    period = draw(st.sampled_from(["none", "may open", "running"]))
    drawn = nonzero({m: min(draw(amounts(120)), 3 * weight) for m, weight in weights.items() if draw(st.booleans())})
    cap = Cap(percent=200, base=weights, charged=drawn if period == "running" else {})
    at_risk = nonzero({member: min(draw(amounts(40)), weight) for member, weight in weights.items()})
    stake = Stake(portfolio="P1", at_risk=at_risk, ranks=tuple((member,) for member in at_risk))
    return Basis(
        loss=draw(amounts(draw(st.sampled_from([300, 600, 1500])))),
        margin=draw(amounts(20)),
        own_balance=draw(amounts(20)),
        house=draw(amounts(20)),
        stakes=(stake,) if draw(st.booleans()) else (),
        weights=weights,
        cap=None if period == "none" else cap,
        may_open=period == "may open",
        barred=draw(st.integers(0, 9)) == 9,
        own_funds=draw(own),
        drawn=drawn,
    )


@given(bases())
def test_the_layers_add_up_to_the_loss_and_no_own_funds_are_overdrawn(basis):
    charge = allocate_loss(basis)
    assert total(layer.total(charge) for layer in LAYERS) == basis.loss
    assert all(layer.total(charge) >= 0 for layer in LAYERS)
    assert all(used <= basis.own(tranche) for tranche, used in charge.own_funds)
    assert not charge.uncovered or charge.own_funds == basis.own_funds
    assert not basis.cap or all(borne <= basis.cap.room(member) for member, borne in charge.on_members.items())


@given(bases())
def test_no_proportionate_charge_passes_a_funded_part_while_own_funds_are_unspent(basis):
    charge = allocate_loss(basis)
    if charge.own_before < basis.own("before"):
        assert not charge.on_members
    for member, share in charge.proportionate.items():
        funded = basis.weights[member] - charge.priority.get(member, ZERO) - basis.drawn.get(member, ZERO)
        assert share <= max(ZERO, funded) or charge.own_funds == basis.own_funds


def as_released(basis):
    """The waterfall as it was written before there were own funds."""
    left = basis.loss - (margin := min(basis.loss, basis.margin))
    left -= (own := min(left, basis.own_balance))
    priority = {}
    for charges in {} if basis.barred else priority_charges(left, basis.stakes, priority_limits(basis)).values():
        priority = added(priority, charges)
    left -= total(priority.values())
    left -= (house := min(left, basis.house))
    if basis.barred or not any(basis.weights.values()):
        shares = {}
    elif basis.cap:
        room = {member: basis.cap.room(member) - priority.get(member, ZERO) for member in basis.weights}
        shares = apportion_with_limits(left, basis.weights, room)
    else:
        shares = apportion(left, basis.weights)
    return margin, own, priority, house, nonzero(shares), left - total(shares.values())


@given(bases(own=st.sampled_from([None, OwnFunds()])))
def test_with_no_own_funds_every_figure_is_as_before(basis):
    c = allocate_loss(basis)
    assert (c.margin, c.own_contribution, c.priority, c.house, c.proportionate, c.uncovered) == as_released(basis)
    assert c == allocate_loss(basis.but(own_funds=None, drawn={}))
