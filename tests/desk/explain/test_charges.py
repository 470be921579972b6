"""A member can work every cent of its charge from its explanation, and learns nothing of another from it."""

import re
from decimal import Decimal

import pytest

from desk.errors import InputError
from desk.explain import explain
from desk.queries.open_losses import not_repaid
from rulebook import instructions as i
from rulebook.by_account import by_member
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.recoveries import RecoveryDetail
from rulebook.fund.state import Founder
from rulebook.register.readings import READINGS
from tests.desk.reports.support import (
    ALL_CASES,
    FUND,
    RecordedRehearsal,
    case,
    check_arithmetic,
    published,
    result,
    scenario,
)
from tests.support import M


def explained(played, records, member):
    played.write(records)
    found = explain(records, FUND, member)
    for explanation in found:
        check_arithmetic(explanation)
    return found


def step(explanation, id_):
    [found] = [step for step in explanation.steps if step.id == id_]
    return found


def values(step):
    return {item.label.partition(":")[0]: item.value for item in (*step.inputs, *step.lines)}


@pytest.mark.parametrize("name", ALL_CASES)
def test_every_formula_of_a_case_arrives_at_the_booked_cents(name, records):
    outturn = case(name).write(records)
    charges = [(e, ChargeDetail.model_validate(e.detail).charge) for e in outturn.journal if e.kind == "charge"]
    recoveries = [RecoveryDetail.model_validate(e.detail) for e in outturn.journal if e.kind == "recovery"]
    assert charges
    for member in outturn.fund.members:
        every = explain(records, FUND, member)
        found, given = [e for e in every if not e.last_resort], [e for e in every if e.last_resort]
        for explanation in given:
            check_arithmetic(explanation)
        repaid = sum(by_member(detail.distribution.for_last_resorts).get(member, 0) for detail in recoveries)
        assert sum(each.charged for each in given) == repaid + not_repaid(outturn.fund).get(member, 0)
        reached = [(entry, charge) for entry, charge in charges if member in (entry.case, *charge.on_members)]
        assert [explanation.entry for explanation in found] == [entry.number for entry, _ in reached]
        for explanation, (entry, charge) in zip(found, reached, strict=True):
            check_arithmetic(explanation)
            assert result(explanation, "loss", "Loss") == charge.loss
            assert result(explanation, "priority", "Your priority charge") == charge.priority.get(member, 0)
            assert result(explanation, "proportionate", "Your proportionate") == charge.proportionate.get(member, 0)
            assert result(explanation, "call", "Called") == charge.calls.get(member, 0)
            assert result(explanation, "call", "Of which assessment") == charge.assessments.get(member, 0)
            if entry.case == member:
                assert result(explanation, "liability", "Borne by you") == charge.margin + charge.own_contribution
        recovered = sum(result(explanation, "recovery", "Recovered for you") for explanation in every)
        assert recovered == sum(detail.distribution.members.get(member, 0) for detail in recoveries)
        top_ups = {result(explanation, "top-up", "Top-up") for explanation in found} - {0}
        assert top_ups == {period.top_ups[member] for period in outturn.periods if member in period.top_ups}


def test_the_published_example_is_worked_as_occ_works_it(records):
    [explanation] = explained(case("one-published-10m"), records, "C")
    assert values(step(explanation, "terms"))["Minimum Participation"] == "8%"
    assert values(step(explanation, "terms"))["Minimum Bid Size"] == "9.2%"
    at_risk = step(explanation, "at-risk").lines[-1]
    assert (at_risk.formula, at_risk.value) == ("9.2% × $35,000,000.00 × 100%", "$3,220,000.00")
    assert values(step(explanation, "call"))["Due"] == "Wed 2026-03-04 09:00 CST"
    assert step(explanation, "priority").readings[0].text == READINGS["priority-order"].text
    assert explanation.drill


def test_no_other_member_is_named_and_none_of_its_own_figures_is_given(records, tmp_path):
    data = published()
    for row in data["members"]:
        row["name"] = f"Firm-{row['id']}"
    [explanation] = explained(RecordedRehearsal.played(scenario(tmp_path, data)), records, "B")
    text = re.sub(r"\([A-C]\)|\bA [a-z]", "", explanation.model_dump_json())
    assert set(re.findall(r"\b[A-E]\b", text)) == {"B", "D"}
    assert "Firm-" not in text
    for secret in ("$120,000,000", "$92,000,000", "$90,600,000", "$14,000,000", "$100,000,000", "$3,220,000"):
        assert secret not in text


def test_the_odd_cent_goes_to_the_smaller_id_and_each_member_is_told_so(records):
    played = RecordedRehearsal.opened(tuple(Founder(id=id_, required=100) for id_ in "ABCX"))
    played.default("X", 200)
    first, last = explained(played, records, "A")[0], explain(records, FUND, "C")[0]
    assert step(first, "proportionate").lines[-1].formula == "$33.33 + $0.01"
    assert "leaves 1 cent." in step(first, "proportionate").text
    assert step(last, "proportionate").lines[-1].formula == "$33.33 + $0.00"
    assert "number 3 by size, so it takes none" in step(last, "proportionate").text


def test_a_limit_below_what_is_at_risk_is_spread_over_the_portfolios(records, tmp_path):
    data = published()
    data["members"][2]["required"] = "1000000.01"
    portfolios = data["defaults"][0]["portfolios"]
    portfolios.append(portfolios[0] | {"id": "P2", "nav": "-70000000"})
    [explanation] = explained(RecordedRehearsal.played(scenario(tmp_path, data)), records, "C")
    assert result(explanation, "exposure", "Your exposure in P1") == Decimal("333333.34")
    assert result(explanation, "exposure", "Your exposure in P2") == Decimal("666666.67")
    assert result(explanation, "priority", "Your priority charge") == explanation.priority == Decimal("1000000.01")


def test_a_surplus_meets_the_call_of_the_charge_that_found_it(records):
    played = RecordedRehearsal.opened()
    played.default("X", 35 * M)
    played.do(i.RecordPayment(member="A", amount=13 * M))
    played.book(i.RecordLoss(default="X", amount=25 * M))
    first, second = explained(played, records, "A")
    assert "Met by your surplus" not in values(step(first, "call"))
    assert values(step(second, "call"))["Met by your surplus"] == "$3,000,000.00"
    assert result(second, "call", "Your surplus") == 3 * M
    assert result(second, "call", "To pay") == 7 * M


def test_a_reversed_charge_says_so_and_is_left_out_of_the_top_up(records):
    played = RecordedRehearsal.opened()
    played.default("X", 560 * M)
    played.book(i.Reverse(entry=played.book(i.RecordLoss(default="X", amount=100 * M)), reason="typed twice"))
    played.move_clock("2026-03-19T08:00")
    kept, undone = explained(played, records, "A")
    assert (kept.reversed_by, undone.reversed_by) == (None, undone.entry + 1)
    assert "typed twice" in step(undone, "reversal").text
    assert "top-up" not in [found.id for found in undone.steps]
    assert result(kept, "top-up", "Top-up") == 20 * M
    assert values(step(kept, "top-up"))["Due"] == "Thu 2026-03-19 09:00 CDT"


def test_a_first_loss_booked_again_after_a_reversal_still_shows_its_auction(records):
    played = case("one-published-3m")
    [wrong] = [entry.number for entry in played._journal if entry.kind == "charge"]
    played.book(i.Reverse(entry=wrong, reason="expenses were left out"))
    played.book(i.RecordLoss(default="D", amount=M))
    again = explained(played, records, "C")[-1]
    assert result(again, "loss", "Proceeds of P1") == -75 * M


def test_a_loss_with_no_defaulter_has_no_defaulters_layers(records):
    played = RecordedRehearsal.opened()
    election = i.Election(amount=M, stockholder_approval="minute 1")
    played.book(i.RecordOtherLoss(case="bank", nature="bank-failure", amount=27 * M, reason="failed", house=election))
    [explanation] = explained(played, records, "A")
    assert (explanation.charged, explanation.call) == (10 * M, 10 * M)
    assert "Borne by its own contribution" not in values(step(explanation, "layers"))


def test_an_expected_receipt_and_its_credit_are_worked_in(records):
    played = RecordedRehearsal.opened()
    played.suspend("X")
    played.book(i.RecordLoss(default="X", amount=2 * M, nature="cross-guaranty-payment"))
    played.book(i.RecordLoss(default="X", amount=38 * M, expected_receipt=5 * M))
    played.book(i.RecordRecovery(case="X", amount=Decimal("7500000.01"), cross_guaranty=True))
    [explanation] = explained(played, records, "A")
    assert result(explanation, "loss", "Loss") == 40 * M
    assert result(explanation, "recovery", "Recovered for you") == Decimal("1000000.01")
    assert step(explanation, "recovery").readings[0].id == "cross-guaranty-credit"
    check_arithmetic(own := explain(records, FUND, "X")[0])
    assert result(own, "recovery", "You stay liable for") == Decimal("22499999.99")


def test_a_member_that_no_charge_reached_has_nothing_to_explain(records):
    assert explained(case("one-published-3m"), records, "A") == []


def test_an_unknown_member_is_wrong_input(records):
    with pytest.raises(InputError, match="Q is not a member"):
        explained(RecordedRehearsal.opened(), records, "Q")
