"""Exporting from a real server, and after it has lost the workflows."""

import asyncio
import hashlib
import zipfile

import pytest
from temporalio.api.common.v1 import WorkflowExecution
from temporalio.api.workflowservice.v1 import DeleteWorkflowExecutionRequest
from temporalio.client import WorkflowHistory
from temporalio.service import RPCError

from desk.audit.bundle import read_bundle
from desk.audit.export import export
from desk.audit.verify import verify
from rulebook import instructions as i
from tests.support import PLAIN, PUBLISHED, ROOT, Driver, M, backstop


async def verdict_on(fund, tmp_path):
    (tmp_path / "bundle.zip").write_bytes(await export(fund.gateway.client, fund.records, fund.id))
    return await asyncio.to_thread(verify, read_bundle(tmp_path / "bundle.zip", 100))


async def is_deleted(client, run):
    try:
        await client.get_workflow_handle(run.workflow, run_id=run.run).describe()
    except RPCError:
        return True
    return False


async def test_a_default_exports_and_verifies_after_its_workflows_were_deleted_from_temporal(gateway, tmp_path):
    fund, client = await Driver.open(gateway, PLAIN, "2026-06-02T16:00"), gateway.client
    await fund.default("X", 60 * M)
    await fund.move_clock("2026-07-01T00:00")
    await fund.phase("X", "closed")
    archive = gateway.records.archive  # nobody asks for this: the worker archives as runs close
    await fund.until(
        lambda: [(run.workflow, run.events > 0) for run in archive.unfinished()] == [(f"{fund.id}/fund", True)]
    )
    length = (await client.get_workflow_handle(f"{fund.id}/fund").describe()).history_length
    await fund.until(lambda: archive.unfinished()[0].events >= length)
    runs = [run for run, _ in archive.histories(fund.id)]
    for run in runs:
        execution = WorkflowExecution(workflow_id=run.workflow, run_id=run.run)
        await client.workflow_service.delete_workflow_execution(
            DeleteWorkflowExecutionRequest(namespace=client.namespace, workflow_execution=execution)
        )
    async with asyncio.timeout(90):
        while not all([await is_deleted(client, run) for run in runs]):
            await asyncio.sleep(0.2)
    verdict = await verdict_on(fund, tmp_path)
    assert (verdict.findings, verdict.checked["histories"]) == ([], 3)


async def test_a_live_fund_in_mid_auction_with_continued_runs_and_a_reversal_verifies(gateway, tmp_path):
    fund = await Driver.open(gateway, run_events=25)
    paid = await fund.do(i.RecordPayment(member="A", amount=M))
    await fund.book(i.Reverse(entry=paid.entry, reason="it was B's"))
    await fund.open_auction()
    await fund.bid("A", ("50", -40))
    await gateway.client.get_workflow_handle(f"{fund.id}/default/D").signal("bulletin", "no bulletin")
    await fund.until(lambda: fund.records.receipts(fund.id, status="refused"))
    verdict = await verdict_on(fund, tmp_path)
    assert (verdict.findings, verdict.drill) == ([], False)
    assert verdict.checked["histories"] > 3


async def test_a_large_opening_and_a_step_in_pieces_verify_and_temporal_s_own_reader_opens_the_history(
    gateway, tmp_path
):
    crowd = tuple(PUBLISHED[0].but(id=hashlib.sha256(bytes(number)).hexdigest()) for number in range(5000))
    fund = await Driver.open(gateway, crowd, "2026-06-02T16:00")
    assert (await verdict_on(fund, tmp_path)).findings == []
    with zipfile.ZipFile(tmp_path / "bundle.zip") as archive:
        (name,) = [name for name in archive.namelist() if name.startswith("histories/")]
        history = WorkflowHistory.from_json(f"{fund.id}/fund", archive.read(name).decode())
    called = {event.activity_task_scheduled_event_attributes.activity_type.name for event in history.events}
    assert "tell_piece" in called


@pytest.mark.server
@pytest.mark.long
def test_the_commands_export_a_signed_bundle_with_no_server_running_and_verify_it(tmp_path):
    home, bundle, keys = tmp_path / "home", tmp_path / "b.zip", (tmp_path / "secret.pem", tmp_path / "public.pem")
    assert backstop("drill", "tests/cases/one-nasdaq-2018.json", "--home", home, cwd=ROOT).returncode == 0
    assert backstop("audit", "keygen", *keys).returncode == 0
    assert backstop("audit", "export", "--home", home, "--output", bundle, "--sign", keys[0]).returncode == 0
    run = backstop("audit", "verify", bundle, "--public-key", keys[1])
    assert (run.returncode, "DRILL" in run.stdout, "the one you gave" in run.stdout) == (0, True, True)
