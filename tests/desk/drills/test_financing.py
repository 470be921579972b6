"""Borrowings, refunds and the limits on them, in a scenario. X's loss on 2 June opens a period through 17 June."""

import pytest

from desk.drills.live import Workflows
from desk.drills.playing import play, whatif
from desk.drills.rehearsal import Rehearsal
from desk.drills.scenario import load_scenario
from desk.errors import InputError
from tests.desk.drills.test_scenario import written
from tests.rulebook.fund.support import audited
from tests.support import PLAIN, Driver, M

MILLION = 10**6
X = {"member": "X", "suspended_at": "2026-06-02T08:00", "losses": [{"at": "2026-06-02T16:00", "amount": 60 * MILLION}]}
REPO = {"id": "repo", "at": "2026-06-03T10:00", "amount": 5 * MILLION, "default": "X"}
BANK = {"id": "bank", "at": "2026-06-03T10:00", "amount": 30 * MILLION, "purpose": "bank-failure"}
LEAVES = {"member": "B", "notice_at": "2026-06-04T10:00", "closed_out_at": "2026-06-05T10:00"}


@pytest.fixture
def scenario(tmp_path):
    members = [{"id": founder.id, "required": str(founder.required)} for founder in PLAIN]
    return lambda **more: load_scenario(written(tmp_path, {"members": members, "defaults": [X]} | more))


def test_a_borrowing_is_barred_on_its_thirtieth_day_and_borne_by_members_if_charged_in_time(scenario):
    late = whatif(scenario(borrowings=[REPO]))
    charge = late.result.borrowings[0].charge
    assert (str(charge.date), charge.uncovered, charge.proportionate) == ("2026-07-06", 5 * M, {})
    assert "borrowings[0]: The cooling-off period ends" in late.warnings[0]
    early = whatif(scenario(borrowings=[REPO | {"charged_at": "2026-06-17T23:59"}])).result.borrowings[0].charge
    assert (early.uncovered, early.proportionate["A"]) == (0, 2 * M)


def test_a_borrowing_that_is_repaid_is_never_charged(scenario):
    repaid = REPO | {"repayments": [{"at": "2026-06-04T10:00", "amount": 5 * MILLION}]}
    (borrowing,) = whatif(scenario(borrowings=[repaid])).result.borrowings
    assert (borrowing.status, borrowing.charge) == ("repaid", None)


@pytest.mark.long
async def test_a_drill_holds_back_a_refund_and_pays_for_a_borrowing_from_current_earnings(scenario, gateway, tmp_path):
    paid = {"house_contribution": 11 * MILLION, "house_source": "current-earnings", "authority": "executive-chairman"}
    refunds = [
        {"member": "B", "at": "2026-06-19T10:00", "hold_back": 3 * MILLION},
        {"member": "B", "at": "2026-07-08T10:00", "deductions": MILLION},
    ]
    loaded = scenario(borrowings=[BANK | paid], terminations=[LEAVES], refunds=refunds, current_earnings=11 * MILLION)
    played = await play(loaded, Workflows(gateway, "financing"), "financing")
    charge = played.result.borrowings[0].charge
    assert (charge.house, charge.proportionate["A"]) == (11 * M, 10 * M)
    assert [refund.amount for refund in played.result.refunds] == [57 * M, 2 * M]
    assert (played.result, played.warnings) == ((await play(loaded, Rehearsal(), "financing")).result, [])
    await audited(Driver(gateway, "financing"), tmp_path)


@pytest.mark.parametrize(
    ("more", "problem"),
    [
        ({"facilities": 2000 * MILLION}, "facilities: they make the minimum size $5,200,000,000.00"),
        ({"borrowings": [REPO | {"charged_at": "2026-06-03T09:00"}]}, "borrowings[0].charged_at: the charge is before"),
        ({"borrowings": [REPO | {"repayments": [{"at": "2026-08-03T09:00", "amount": 1}]}]}, "repayments[0].at: must"),
        ({"borrowings": [REPO, REPO]}, "borrowings[1]: "),
        ({"refunds": [{"member": "B", "at": "2026-06-19T10:00"}]}, "refunds[0]: B has not terminated"),
        (
            {"defaults": [X | {"house_contribution": 9, "house_source": "current-earnings"}], "current_earnings": 8},
            "elect at most $8.00",
        ),
    ],
)
def test_wrong_input_names_its_place(scenario, more, problem):
    with pytest.raises(InputError) as raised:
        whatif(scenario(**more))
    assert problem in str(raised.value)
