import pytest
from pydantic import ValidationError

from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.house import OCC
from rulebook.own_funds import RefillOwnFunds, SetOwnFunds
from rulebook.words import speaking_for
from tests.rulebook.fund.housed import NORDIC, HousedFund
from tests.support import ONE, M

WHY = {"reason": "the Board's decision"}


def left(fund):
    return [amount / M for _, amount in fund.state.own_funds_left]


def test_defaults_share_own_funds_and_what_is_used_stays_used():
    fund = HousedFund(before=7 * M, after=3 * M)
    fund.default("X", 14 * M)
    assert (left(fund), fund.state.calls, fund.state.period) == ([3, 0, 3], (), None)
    fund.default("Y", 28 * M)
    assert left(fund) == [0, 0, 3]
    assert sum(fund.state.calls[0].owed.values()) == 5 * M
    fund.book(i.RecordRecovery(case="X", amount=4 * M))
    assert left(fund) == [0, 0, 3]


def test_one_person_cannot_set_them_and_the_second_sees_what_changes():
    fund = HousedFund(OCC)
    proposed = fund.send(SetOwnFunds(before=7 * M, **WHY))
    assert fund.approve(proposed, by=ONE).status == "refused"
    assert fund.state.own_funds_left is None
    shown = {str(label): str(value) for label, value in fund.shown[proposed.proposal].lines}
    assert shown["Left before the members' contributions"] == "$0.00 becomes $7,000,000.00"
    fund.approve(proposed)
    assert left(fund) == [7, 0, 0]
    assert fund.journal[-1].movements[0].credit == {"own-funds:before": 7 * M}


def test_a_change_moves_what_is_left_by_as_much_and_a_refill_stops_at_the_commitment():
    fund = HousedFund(before=7 * M, alongside=2 * M)
    fund.default("X", 15 * M)
    fund.book(SetOwnFunds(before=10 * M, **WHY))
    assert left(fund) == [5, 2, 0]
    assert "only $5,000,000.00" in fund.refusal(RefillOwnFunds(tranche="before", amount="5000000.01", **WHY))
    assert "none of those" in fund.refusal(RefillOwnFunds(tranche="alongside", **WHY))
    assert "already commits" in fund.refusal(SetOwnFunds(alongside=2 * M, **WHY))
    fund.book(RefillOwnFunds(tranche="before", amount=M, **WHY))
    assert left(fund) == [6, 2, 0]
    fund.book(SetOwnFunds(before=3 * M, **WHY))
    assert left(fund) == [0, 2, 0]
    fund.book(RefillOwnFunds(**WHY))
    assert left(fund) == [3, 2, 0]


def test_a_reversal_gives_them_back_but_never_beyond_the_commitment():
    fund = HousedFund(before=7 * M)
    fund.book(i.Reverse(entry=fund.default("X", 15 * M), **WHY))
    assert left(fund) == [7, 0, 0]
    charge = fund.book(i.RecordLoss(default="X", amount=16 * M)).entry
    fund.book(RefillOwnFunds(tranche="before", amount=4 * M, **WHY))
    reversed_ = fund.book(i.Reverse(entry=charge, **WHY))
    assert (left(fund), fund.state.accounts["house"]) == ([7, 0, 0], -7 * M)
    assert "Own funds released to the house" in [str(label) for label, _ in fund.shown[reversed_.proposal].lines]


def test_a_wrong_refill_or_change_can_be_reversed_until_something_rests_on_it():
    fund = HousedFund(before=7 * M)
    fund.default("X", 15 * M)
    refill = fund.book(RefillOwnFunds(**WHY)).entry
    change = fund.book(SetOwnFunds(after=M, **WHY)).entry
    assert "changed since" in fund.refusal(i.Reverse(entry=refill, **WHY))
    fund.book(i.Reverse(entry=change, **WHY))
    charge = fund.default("Y", 23 * M)
    assert "reverse that charge first" in fund.refusal(i.Reverse(entry=refill, **WHY))
    for entry in (charge, refill):
        fund.book(i.Reverse(entry=entry, **WHY))
    assert (left(fund), fund.state.house.own_funds.after) == ([2, 0, 0], 0)


@pytest.mark.parametrize("make", [lambda: SetOwnFunds(**WHY), lambda: RefillOwnFunds(amount=M, **WHY)])
def test_an_instruction_that_does_not_say_which_funds_is_refused(make):
    with pytest.raises(ValidationError, match="before, alongside"):
        make()


def test_a_running_fund_warns_both_people_of_an_amount_at_face_value():
    admit = u.Admit(member="N", name="A made-up member")
    with speaking_for(NORDIC):
        proposed = (fund := HousedFund()).send(admit)
        assert "sizing.initial_contribution is €500,000.00" in str(proposed.cautions[0])
        assert proposed.cautions[0] in [value for _, value in fund.shown[proposed.proposal].lines]
    assert not HousedFund(OCC).send(admit).cautions


def test_collateral_is_valued_in_the_funds_currency_or_refused():
    fund, note = HousedFund(), {"member": "A", "kind": "government", "market_value": 10 * M, "maturity": "2026-12-01"}
    assert "valued in USD, but the fund's currency is EUR" in fund.refusal(u.Revalue(holdings=[note]))
    fund.book(u.Revalue(holdings=[note | {"currency": "EUR", "valued_in": "EUR"}]))
    assert fund.state.upkeep.assets["A"].securities == 9_950_000


def test_a_reversal_names_the_later_charges_that_found_the_own_funds_used():
    fund = HousedFund(before=7 * M)
    first, second = fund.default("X", 17 * M), fund.default("Y", 25 * M)
    proposed = fund.send(i.Reverse(entry=first, **WHY))
    assert any(f"Entry {second} charged others" in str(value) for _, value in fund.shown[proposed.proposal].lines)
