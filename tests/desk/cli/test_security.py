"""Commands under a name that the records or the fund know, and the commands that set and show permissions."""

import asyncio
import json

import pytest
from typer.testing import CliRunner

from desk.cli.main import app
from desk.errors import DeskError
from tests.support import ONE, TWO


@pytest.fixture
def run(tmp_path, server, monkeypatch):
    monkeypatch.setenv("TEMPORAL_ADDRESS", server.address)

    def running(*arguments):
        done = CliRunner().invoke(app, [*arguments, "--home", str(tmp_path), "--json"], catch_exceptions=False)
        return json.loads(done.stdout)

    return lambda *arguments: asyncio.to_thread(running, *arguments)


async def test_an_auditors_name_does_not_change_the_houses_bank_account(run, fund):
    await run("token", "issue", "auditor-1", "--role", "auditor")
    cashier = await run("token", "issue", "cashier", "--permission", "treasury", "--expires", "90d", "--by", ONE)
    assert (cashier["role"], cashier["permissions"], bool(cashier["expires_at"])) == ("staff", ["treasury"], True)
    proposed = await run("pay-to", "Another bank", "--by", "cashier")
    approve = "approve", proposed["proposal"], "--figures", proposed["figures"], "--by"
    for arguments, cause in (
        ((*approve, "Auditor-1"), "permission approve"),
        ((*approve, "\u0430uditor-1"), "looks like"),
        (("token", "issue", "friend", "--role", "operator", "--by", "auditor-1"), "permission administer"),
        (("resume", "--by", "cashier"), "run-default or administer"),
        (("security-log", "--by", "cashier"), "audit or administer"),
        (("token", "issue", "x", "--role", "auditor", "--expires", "2020-01-01T00:00"), "has passed"),
    ):
        with pytest.raises(DeskError, match=cause):
            await run(*arguments)
    assert fund.state.upkeep.pay_to is None

    limit = await run("permission", "set", "junior", "--approve", "--up-to", "5m", "--by", ONE)
    await run("approve", limit["proposal"], "--figures", limit["figures"], "--by", TWO)
    assert (await run("permission", "list"))["people"] == {
        "junior": {"permissions": ["approve"], "up_to": "5000000.00"}
    }
    assert (await run(*approve, "junior"))["status"] == "refused"
    assert (await run(*approve, TWO))["status"] == "accepted"
    kinds = [event["kind"] for event in await run("security-log", "--by", "auditor-1")]
    assert [kinds.count(kind) for kind in ("token-issued", "command-refused", "instruction-refused")] == [2, 5, 1]
