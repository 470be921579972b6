"""What holds for any order of last resorts, further losses and recoveries, with any amounts."""

from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from desk.drills.format import TearUpPlan
from desk.drills.last_resorts import files_of
from rulebook import instructions as i
from rulebook import last_resorts as r
from rulebook.by_account import by_member, rows_of
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.recoveries import RecoveryDetail
from rulebook.fund.resorts import TOOLS
from rulebook.fund.resorts.tool import ResortDetail
from rulebook.money import added, rounded, total
from rulebook.occ.tear_up import Holdings, Terms, ending_of, left_open, tear_up
from tests.rulebook.fund.resorts.support import Crisis, gains, house


def cents(least, most):
    return st.integers(least, most).map(lambda number: Decimal(number).scaleb(-2))


MEMBERS = st.sampled_from("ABCZ")
ACCOUNTS = st.tuples(st.sampled_from("ABCXY"), st.sampled_from([None, "clients"]))
AMOUNTS = cents(1, 9) | cents(1, 10**10)
SERIES = st.tuples(st.integers(-300, 300), st.sampled_from(["1", "100", "0.5"]), st.integers(-(10**4), 10**8))
HOLDING = st.tuples(st.integers(-200, 200), st.integers(0, 200))


@st.composite
def tables(draw):
    series = [
        (f"S{n}", q, m, Decimal(p).scaleb(-3))
        for n, (q, m, p) in enumerate(draw(st.lists(SERIES, min_size=1, max_size=3)))
    ]
    holdings = [
        (*account, row[0], held, min(offered, abs(held)))
        for row in series
        for account, (held, offered) in draw(st.dictionaries(ACCOUNTS, HOLDING, max_size=6)).items()
    ]
    return series, holdings


ACTS = st.one_of(
    st.tuples(st.just("offers"), st.dictionaries(MEMBERS, AMOUNTS, min_size=1)),
    st.tuples(st.just("house"), AMOUNTS),
    st.tuples(st.just("gains"), st.dictionaries(ACCOUNTS, cents(-(10**9), 10**10), min_size=1)),
    st.tuples(st.just("tear-up"), tables()),
    st.tuples(st.sampled_from(["loss", "recovery"]), st.tuples(st.sampled_from("XY"), AMOUNTS)),
)


def act(fund, day, kind, value):
    match kind:
        case "offers" if fund.open:
            fund.offers(**value)
            fund.do(r.RecordVoluntaryPayments(payments=fund.state.resorts.promised))
        case "house":
            fund.attempt(house(value))
        case "gains":
            fund.attempt(gains(day, *((*account, amount) for account, amount in value.items())))
        case "tear-up":
            fund.attempt(fund.tear_up(*value))
        case "loss":
            fund.do(i.RecordLoss(default=value[0], amount=value[1]))
        case "recovery":
            fund.do(i.RecordRecovery(case=value[0], amount=value[1]))


@settings(max_examples=25, deadline=None)
@given(AMOUNTS, st.lists(ACTS, min_size=2, max_size=7))
def test_money_is_conserved_and_a_full_recovery_repays_everyone_exactly(open_loss, acts):
    fund = Crisis(open_loss)
    fund.suspend("Y")
    fund.do(i.RecordLoss(default="Y", amount=0))
    fund.move_to("2026-06-10T08:00")
    for day, (kind, value) in enumerate(acts, 2):
        act(fund, day, kind, value)
        assert total(fund.state.accounts.values()) == 0
        assert not [name for name in fund.state.accounts if name.startswith(("last-resort:", "loss:", "recovery:"))]
        assert all(0 <= fund.state.open_loss(id_) <= case.claims.house for id_, case in fund.state.cases.items())
    for id_, case in fund.state.cases.items():
        fund.do(i.RecordRecovery(case=id_, amount=case.claims.total + 1))
    borne, repaid = {}, {}
    for entry in fund.journal:
        if entry.kind in TOOLS:
            detail = ResortDetail.model_validate(entry.detail)
            borne = added(borne, by_member(detail.taking.members))
            assert detail.taking.amount <= detail.open
            assert all(0 < amount <= detail.taking.basis[m][a] for m, a, amount in rows_of(detail.taking.members))
        elif entry.kind == "charge":
            detail = ChargeDetail.model_validate(entry.detail)
            withheld = detail.tear_up.withheld if detail.tear_up else {}
            borne = added(added(borne, detail.charge.on_members), by_member(withheld))
            assert all(0 < amount <= detail.tear_up.ending.owed[m][a] for m, a, amount in rows_of(withheld))
        elif entry.kind == "recovery":
            repaid = added(repaid, RecoveryDetail.model_validate(entry.detail).distribution.members)
    assert repaid == borne
    assert (fund.open, fund.state.accounts.get("house", 0)) == (0, 0)
    assert all(not case.claims.total for case in fund.state.cases.values())


@settings(max_examples=100, deadline=None)
@given(tables(), st.booleans())
def test_no_account_gives_more_than_its_contracts_and_every_contract_ends_or_is_left_open(rows, forced):
    plan = TearUpPlan(
        series=[dict(zip(("id", "quantity", "multiplier", "price"), row, strict=True)) for row in rows[0]],
        holdings=[
            dict(zip(("member", "account", "series", "quantity", "volunteered"), h, strict=True)) for h in rows[1]
        ],
    )
    series, held = files_of(plan)
    asked = Terms.model_validate_json(series), (holdings := Holdings.model_validate_json(held)), {}, ("X",), forced
    cost, ending = 0, ending_of(*asked)
    assert left_open(*asked) == ending.left_open
    for torn in tear_up(*asked):
        each = torn.series
        others = {
            (h.member, h.account or ""): h
            for h in plan.holdings
            if h.series == each.id and h.quantity * each.quantity < 0 and h.member != "X"
        }
        ended = {holdings.accounts[place]: count for place, count in torn.ended.items()}
        most = {account: abs(h.quantity) if forced else h.volunteered for account, h in others.items()}
        assert all(0 < count <= most[account] for account, count in ended.items())
        assert sum(ended.values()) == min(abs(each.quantity), sum(most.values()))
        assert sum(ended.values()) + ending.left_open.get(each.id, 0) == abs(each.quantity)
        assert sum(torn.volunteered.values()) == min(abs(each.quantity), sum(h.volunteered for h in others.values()))
        side = 1 if each.quantity < 0 else -1
        cost += total(rounded(side * count * each.multiplier * each.price) for count in ended.values())
    assert ending.cost == cost
