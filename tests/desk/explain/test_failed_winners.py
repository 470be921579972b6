"""Each charge is explained as the auction stood when it was made, and a scenario's failures are checked."""

import json
from datetime import timedelta

import pytest

from desk.drills.playing import whatif
from desk.drills.scenario import load_scenario
from desk.errors import InputError
from desk.explain import explain
from rulebook import instructions as i
from rulebook.settling import DeclareFailure
from tests.desk.explain.test_charges import explained, step
from tests.desk.reports.support import FUND, RecordedRehearsal, result, scenario
from tests.rulebook.procedure.staging import decision, outcome, submission
from tests.support import CASES, PUBLISHED, PUBLISHED_BIDS, M


def test_a_later_failure_changes_the_explanation_of_later_charges_only(records):
    played = RecordedRehearsal.opened(PUBLISHED)

    def sell(number, bids):
        for member, pairs in bids.items():
            at = played.do(submission(member, *pairs, round=number)).at
        played.do(i.MoveClock(to=at + timedelta(hours=1)))
        played.book(outcome(round=number))

    played.book(i.ReportDefault(member="D", margin=40 * M))
    played.do(decision())
    sell(1, PUBLISHED_BIDS)
    played.book(i.RecordLoss(default="D"))
    played.book(DeclareFailure(default="D", member="B", reason="no transfer"))
    sell(2, {"C": [("10", -20)], "A": [("90", -20)]})
    played.book(i.RecordLoss(default="D", amount=20 * M))

    first, second = explained(played, records, "C")
    assert result(first, "at-risk", "At Risk") == result(first, "priority", "Your priority charge") == 3_220_000
    assert result(second, "at-risk", "At Risk") == 2_109_100 and result(second, "exposure", "Still at risk") == 0
    before, after = explain(records, FUND, "B")
    assert result(before, "at-risk", "At Risk") == 0 and "failed" not in step(before, "at-risk").text
    assert "You failed to settle, so you rank" in step(after, "priority").text


@pytest.mark.parametrize(
    ("failed", "problem"),
    [
        (["C"], r"rounds\[1\].bids\[1\]: C failed to settle round 1, so it may not bid"),
        (["D"], r"rounds\[0\].failed\[0\]: D is no winner of round 1 of portfolio P1"),
        (["B", "B"], r"failed\[1\]: B is repeated"),
        (["Z"], r"failed\[0\]: Z is not a member"),
        ([], "round 1 sells everything"),
    ],
)
def test_a_wrong_failure_in_a_scenario_is_named(tmp_path, failed, problem):
    data = json.loads((CASES / "settle-winner-fails.json").read_text())
    data["defaults"][0]["portfolios"][0]["rounds"][0]["failed"] = failed
    with pytest.raises(InputError, match=problem):
        whatif(load_scenario(scenario(tmp_path, data)))
