from decimal import Decimal

import pytest

from rulebook.words import spoken
from tests.rulebook.nscc.cases import charge, deposit, held


def pledge(kind, value, matures="2027-01-01", **more):
    return {"id": kind, "kind": kind, "market_value": value, "matures": matures, "issuer": "FHLB"} | more


def worth(*pledges):
    """What each counts for against a Required Deposit of $1,000,000."""
    return [item.value for item in deposit(rule_15_deposit=1_000_000, pledges=pledges).pledges]


@pytest.mark.parametrize(("so_far", "raised"), [("9999.99", "0.01"), ("10000.00", "0.00")])
def test_a_deposit_is_raised_to_ten_thousand_dollars(so_far, raised):
    assert charge("II.(A)", rule_15_deposit=so_far) == Decimal(raised)


def test_gains_cannot_take_a_deposit_under_the_minimum():
    # 2% × 100,000 less a gain of 50,000 is −48,000, which is raised to zero and then to the minimum
    result = deposit(held("BOND", 100, contract_price=500))
    assert (result.components["I.(A)"], result.components["II.(A)"], result.required_deposit) == (
        48_000,
        10_000,
        10_000,
    )


def test_a_gain_does_not_cancel_the_additional_deposits():
    result = deposit(held("BOND", 100, contract_price=500), surveillance_deposit=30_000, rule_15_deposit=20_000)
    assert result.required_deposit == 50_000


def test_a_gain_does_not_lower_the_calculated_amount_below_the_additional_deposits():
    # I.(A) is −48,000 without the balance order special charge, which I.(B)(2) leaves out. So the premium is
    # (50,000 − 25,000) × 50,000 ÷ 25,000.
    special = [{"amount": 10_000, "reason": "Illiquid", "system": "balance_order"}]
    facts = {"rule_15_deposit": 50_000, "capital": 25_000, "special_charges": special}
    assert charge("I.(B)(2)", held("BOND", 100, contract_price=500), **facts) == 50_000


@pytest.mark.parametrize(("required", "cash"), [(24_000, 10_000), (25_000, 10_000), (26_000, 10_400)])
def test_forty_per_cent_and_at_least_ten_thousand_dollars_is_cash(required, cash):
    assert deposit(rule_15_deposit=required).cash_required == cash


@pytest.mark.parametrize(
    ("kind", "haircuts"),
    [
        ("treasury", (2, 2, 3, 4, 6, 6)),
        ("treasury_zero", (5, 5, 5, 12, 12, 12)),
        ("agency", (7, 7, 7, 7, 10, 10)),
        ("agency_zero", (7, 7, 7, 18, 18, 18)),
    ],
)
def test_each_haircut_holds_from_its_bands_first_day_to_its_last(kind, haircuts):
    for start, end, haircut in zip((0, 1, 2, 5, 10, 15), (1, 2, 5, 10, 15, 40), haircuts, strict=True):
        for matures in (f"{2026 + start}-02-27", f"{2026 + end}-02-26"):
            assert worth(pledge(kind, 100, matures)) == [100 - haircut]


@pytest.mark.parametrize(
    ("value", "self_issued", "counts"),
    [
        (250_000, False, 232_500),  # 93% × 250,000
        (350_000, False, 318_500),  # and 86% × 100,000 over the limit
        (250_000, True, 215_000),  # 86% × 250,000
        (350_000, True, 276_500),  # 79% × all 350,000
    ],
)
def test_mortgage_securities_over_a_quarter_take_the_higher_haircut(value, self_issued, counts):
    assert worth(pledge("mortgage", value, self_issued=self_issued)) == [counts]


def test_other_mortgage_securities_can_take_self_issued_ones_over_the_limit():
    # 50,000 of 300,000 is over: 79% × 60,000, and 93% × 200,000 + 86% × 40,000
    own, other = pledge("mortgage", 60_000, self_issued=True), pledge("mortgage", 240_000)
    assert worth(own | {"id": "own"}, other) == [47_400, 220_400]


def test_agency_securities_share_their_excess_and_mortgages_have_their_own_limit():
    # 150,000 of 400,000 is over: 93% × 125,000 + 86% × 75,000, and 82% × 125,000 + 64% × 75,000
    notes, zeros = pledge("agency", 200_000), pledge("agency_zero", 200_000, "2040-01-01", issuer="FFCB")
    assert worth(notes, zeros, pledge("mortgage", 250_000)) == [180_750, 150_500, 232_500]


@pytest.mark.parametrize(("value", "counts"), [(199_999, "185999.07"), (200_000, "186000"), (900_000, "186000")])
def test_one_agency_counts_for_at_most_a_fifth_of_the_deposit(value, counts):
    assert worth(pledge("agency", value)) == [Decimal(counts)]


def test_an_agencys_own_securities_count_for_nothing():
    assert worth(pledge("agency", 1000, self_issued=True)) == [0]


def test_securities_cannot_stand_in_for_the_cash_share():
    result = deposit(rule_15_deposit=1_000_000, cash=300_000, pledges=[pledge("treasury", 2_000_000)])
    assert (result.deficiency, result.call, result.call_in_cash, result.excess) == (100_000, 100_000, 100_000, 0)


def test_a_member_that_has_enough_is_not_called():
    # 400,000 + 98% × 700,000 − 1,000,000
    result = deposit(rule_15_deposit=1_000_000, cash=400_000, pledges=[pledge("treasury", 700_000)])
    assert (result.call, result.excess) == (0, 86_000)


@pytest.mark.parametrize(
    ("short", "call"),
    [("999.99", "999.99"), ("1000", 1000), ("1000.01", 2000), ("4999.99", 5000), ("5000", 5000), ("5000.01", 10_000)],
)
def test_a_call_is_rounded_up_by_its_size(short, call):
    assert deposit(cash=10_000 - Decimal(short)).call == Decimal(call)


@pytest.mark.parametrize(("cash", "call"), [("9500.00", "0"), ("9499.99", "500.01")])
def test_a_deficiency_is_called_only_above_the_threshold(cash, call):
    assert deposit(cash=cash, rules={"call_threshold": 500}).call == Decimal(call)


@pytest.mark.parametrize(("demand", "due", "cash_due"), [("16:15", "17:15", "17:15"), ("16:16", "17:16", "17:15")])
def test_a_call_is_due_in_an_hour_and_cash_before_the_wire_closes(demand, due, cash_due):
    result = deposit(demanded_at=f"2026-03-02T{demand}-06:00")
    assert (spoken(result.due), spoken(result.cash_due)) == tuple(f"Mon 2026-03-02 {t} CST" for t in (due, cash_due))
    assert ("wire_closes" in result.assumed) == (due != cash_due)


@pytest.mark.parametrize(
    ("kind", "matures", "name"),
    [("treasury_zero", "2029-01-01", "treasury_zero_from_2"), ("agency", "2033-01-01", "agency_from_5")],
)
def test_a_result_names_an_assumed_haircut_until_the_user_supplies_it(kind, matures, name):
    assert deposit(pledges=[pledge(kind, 100)]).assumed == ()
    assert deposit(pledges=[pledge(kind, 100, matures)]).assumed == (name,)
    assert deposit(pledges=[pledge(kind, 100, matures)], rules={name: 9}).assumed == ()
