"""An instruction that a bug stops, from the API's answer to the audit."""

from structlog.testing import capture_logs

from rulebook.procedure.of_fund import FundProcedure
from tests.desk.hosting.support import samples
from tests.desk.hosting.test_resuming import remarks
from tests.support import ONE


async def test_a_bug_is_no_refusal_and_the_workflow_goes_on(web, fund, bugs, monkeypatch, tmp_path):
    operator, obey = web.caller(ONE), FundProcedure.obey
    path, call = f"/api/funds/{fund.id}/instructions", {"kind": "issue-margin-call", "member": "A", "amount": "1"}

    async def failed():
        return samples((await operator.get("/metrics")).text)[f"failed_instructions {fund.id}"]

    assert await failed() == 0
    with monkeypatch.context() as patch, capture_logs() as logs:
        patch.setattr(FundProcedure, "obey", lambda *arguments: obey(*arguments).no_such_field)
        answer = await operator.post(path, call, key="one")
    assert (answer.status_code, answer.json()["status"]) == (500, "failed")  # a server error, to the fuzz test
    assert "no_such_field" not in answer.text
    assert [(line["log_level"], line["exc_info"]) for line in logs if line["event"] == "bug"] == [("error", bugs.pop())]
    (alert,) = fund.notices("failure")
    assert answer.json()["id"] in alert.text
    assert (await failed(), fund.state.margin_calls) == (1, ())

    assert (await operator.post(path, call, key="one")).json()["status"] == "accepted"
    assert any("a bug stopped issue-margin-call" in remark for remark in await remarks(fund, tmp_path))
