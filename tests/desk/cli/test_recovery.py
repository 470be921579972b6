"""`status` on an ill fund, `resume` and `retire`."""

import asyncio
import json
from functools import partial
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from desk.cli.main import app
from desk.client.gateway import Gateway
from desk.errors import InputError
from desk.hosting.home import choose_fund
from desk.hosting.working import working
from desk.web.api.reading import funds_open_to
from records.access import Holder
from rulebook import instructions as i
from rulebook import upkeep as u
from tests.desk.hosting.test_resuming import remarks
from tests.support import ONE, PATIENCE, PLAIN, START, Driver, M


@pytest.fixture
def run(server, records, tmp_path, monkeypatch):
    """In a thread of this process. An error that `main` would print is the result's exception."""
    monkeypatch.setattr("desk.hosting.server.find", lambda _: server)
    monkeypatch.setenv("BACKSTOP_HOME", str(tmp_path))
    monkeypatch.setenv("BACKSTOP_USER", ONE)
    monkeypatch.setattr("desk.client.gateway.Gateway", partial(Gateway, patience=PATIENCE))
    return lambda line: asyncio.to_thread(CliRunner().invoke, app, line.split())


async def test_status_looks_for_itself_and_resume_cures(run, idle_gateway):
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway, PLAIN, START)
    await client.get_workflow_handle(f"{fund.id}/fund").terminate()
    assert "terminated" not in (await run("status --offline")).stdout
    shown = await run("status")
    assert f"Workflow {fund.id}/fund was terminated" in shown.stdout
    assert (shown.exception.exit_status, "backstop resume" in str(shown.exception)) == (3, True)
    async with working(client, records):
        cured = await run("resume")
        assert (cured.exit_code, f"{ONE} has resumed it" in cured.stdout) == (0, True)
        assert "Nothing was changed" in (await run("resume")).stdout
    assert json.loads((await run("status --offline --json")).stdout)["ill"] == []


async def test_a_retired_drill_closes_and_leaves_the_lists_but_its_records_stay(run, fund, tmp_path):
    records, client = fund.records, fund.gateway.client
    await fund.default("E", 200 * M)
    await fund.open_auction()
    await fund.do(u.IssueMarginCall(member="B", amount=M))
    workflows = records.steps.expected(fund.id)
    refused = await run("retire")
    assert (refused.exit_code, "--abandon" in refused.stderr) == (1, True)
    assert (await run("retire --abandon")).exit_code == 0
    async with asyncio.timeout(60):
        assert len([await client.get_workflow_handle(each.id).result() for each in workflows]) == 6
    with pytest.raises(InputError, match="is retired"):
        await fund.send(i.RecordPayment(member="A", amount=M))
    assert "name it with --fund" in str((await run("status")).exception)
    shown = await run(f"status --fund {fund.id}")
    assert (shown.exit_code, "This drill is retired" in shown.stdout) == (0, True)
    assert "Nothing was changed" in (await run(f"resume --fund {fund.id}")).stdout
    assert await remarks(fund, tmp_path) == []

    other = await Driver.open(fund.gateway, PLAIN, START)
    visit = SimpleNamespace(holder=Holder(name=ONE, role="operator"), records=records)
    assert [choose_fund(records, None)] == [each.id for each in funds_open_to(visit)] == [other.id]
    live = await Driver.open(fund.gateway, PLAIN)
    assert "only a drill can be retired" in (await live.send(i.Retire(abandon=True))).text
