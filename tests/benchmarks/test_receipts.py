"""The check of receipts in `make chaos` and `make failover` can fail, and owes nothing to the code that it checks."""

import ast

import pytest
from sqlalchemy import text

from benchmarks.disturbing import receipts
from desk.client.gateway import Gateway, Unanswered
from desk.hosting.working import working
from rulebook.instructions import Reject
from tests.desk.hosting.test_backups import at_rest
from tests.support import ONE, ROOT, START, Driver


async def test_a_lost_and_a_doubled_receipt_are_found(idle_gateway):
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway, drill_at=START)
        answered = await fund.send(Reject(proposal="none", reason="It is refused, with a receipt."))
        await at_rest(fund)  # while a workflow task is open, Temporal keeps a signal out of the history

    async def findings(*acknowledged):
        return (await receipts.read_ledger(client, records.engine, fund.id)).findings(acknowledged)

    assert await findings({"id": answered.id, "status": "refused"}) == []
    assert await findings({"id": "in-no-history", "status": "pending"}) == ["message in-no-history has 0 receipts"]
    assert await findings({"id": "again", "key": "never-done", "status": "repeated"}) == [
        "key never-done has 0 receipts"
    ]

    with pytest.raises(Unanswered) as held:
        await Gateway(client, records, 0.05).send(fund.id, Reject(proposal="other", reason="No worker is up."), ONE)
    lost = f"message {held.value.message.id} has 0 receipts"
    assert await findings() == [lost]

    with records.engine.begin() as connection:
        columns = "fund, message, key, status, body"
        connection.execute(text(f"INSERT INTO receipts ({columns}) SELECT {columns} FROM receipts"))
    assert set(await findings()) == {lost, f"message {answered.id} has 2 receipts"}


def test_it_imports_nothing_of_backstop():
    nodes = list(ast.walk(ast.parse((ROOT / receipts.__file__).read_text())))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    assert [module for module in modules if (ROOT / module.partition(".")[0]).is_dir()] == []
