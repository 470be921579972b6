from datetime import UTC, datetime, timedelta

import pytest

from activities.protocol import StepRequest
from activities.requests import check_memos, check_request
from records.conflict import Conflict
from rulebook.procedure.arrivals import Memo, Retirement

NOW = datetime(2026, 3, 2, tzinfo=UTC)
ASKED = StepRequest(fund="main", kind="Fund", number=2, through=1, now=NOW)


@pytest.mark.parametrize("workflow", ["other/fund", "main/second-fund", "main/fund/fund"])
def test_no_other_workflow_takes_a_funds_step(workflow):
    check_request(ASKED, "main/fund", NOW)
    with pytest.raises(Conflict, match="is no Fund workflow of fund main"):
        check_request(ASKED, workflow, NOW)


def test_a_workflow_cannot_bring_a_deadline_forward():
    with pytest.raises(Conflict, match="has not yet come"):
        check_request(ASKED.but(now=NOW + timedelta(seconds=61)), "main/fund", NOW)


def test_no_memo_goes_to_another_fund():
    memo = Memo(to="main/default/D", at=NOW, content=Retirement(retired_at=NOW))
    check_memos("main", [memo])
    with pytest.raises(Conflict, match="wrote a memo to main/default/D"):
        check_memos("other", [memo])
