"""Today's code finishes a home that an earlier release left in the middle of four defaults in the same way."""

import json
import shutil
from collections import Counter
from contextlib import closing

import pytest
from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from desk.errors import DeskError
from desk.hosting.catching_up import catch_up
from desk.hosting.illness import examine
from records import schema
from records.batch import Batch
from records.illnesses import HINDRANCES
from records.store import Records
from rulebook.instructions import RecordPayment
from rulebook.messages import Instruction
from rulebook.settling import RecordSettlement
from tests.desk.hosting.support import at_work, eventually, findings
from tests.records.batches import contents
from tests.released.homes import HERE, restored
from tests.support import Driver, M
from tests.workflows.test_timeline import timeline

LEFT = json.loads((HERE / "1-more" / "running-home.json").read_text())
NEWER = {"revision", "settlement", "settled", "settlement-due", "settlement-missed", "settlement-overdue"}
NEWER |= {"payment-booked", "debit-withdrawn", "below-size"}
"""Kinds of notice and of journal entry that the first release lacked."""
LEFT["finished"]["notices"]["demand"] += 1  # the waiting charge is demanded again, with a due date and a reference


async def take(fund, step):
    receipt = await fund.send(
        TypeAdapter(Instruction).validate_python(step["instruction"]), step["by"], step.get("key")
    )
    assert receipt.status == step["status"], receipt.text
    if "approved_by" in step:
        assert (await fund.approve(receipt, step["approved_by"])).status == "accepted"
    match step.get("wait_for"):
        case {"default": default, "portfolio": portfolio, "phase": phase}:
            await fund.auction_phase(default, phase, portfolio)
        case {"default": default, "phase": phase}:
            await fund.phase(default, phase)


def ending(fund):
    records, state = fund.records, fund.state
    amounts = {"number": True, "kind": True, "case": True, "movements": {"__all__": {"debit", "credit"}}}
    return {
        "accounts": state.accounts,
        "members": {id_: m.model_dump(include={"status", "called", "paid"}) for id_, m in state.members.items()},
        "phases": {default.member: default.phase for default in records.defaults(fund.id)},
        "periods": records.periods(fund.id),
        "outcome_of_the_open_round": records.rounds(fund.id, "G")[-1].outcome,
        "notices": Counter(notice.kind for notice in records.notices(fund.id) if notice.kind not in NEWER),
        "journal": [entry.model_dump(include=amounts) for entry in records.journal(fund.id) if entry.kind not in NEWER],
    }


def kept(records):
    """What a catch-up must bring back. Rows of different workflows may be numbered in another order."""
    tables = contents(records.engine)
    return {
        **{name: tables[name] for name in ("batches", "journal", "business_keys")},
        **{name: sorted(row.body for row in tables[name]) for name in ("notices", "receipts", "documents")},
        "workflows": [(row.id, row.step, row.state, row.position) for row in tables["workflows"]],
        "unheard": [row for row in tables["news"] if row.body],
    }


async def is_told_from_temporal(client, records):
    """Records in which the first release's batches are not Temporal's are refused, and left as they are."""
    fund, workflow, table = LEFT["fund"], f"{LEFT['fund']}/fund", schema.batches
    last = max(row.number for row in contents(records.engine, [table])["batches"] if row.workflow == workflow)

    async def refused(words):
        before = contents(records.engine)
        with pytest.raises(DeskError, match=words):
            await catch_up(client, records)
        assert contents(records.engine) == before

    with records.engine.begin() as connection:
        connection.execute(table.update().where(table.c.workflow == workflow).values(digest="another"))
    await refused(f"disagree: the records hold another batch {last}")
    with records.engine.begin() as connection:
        connection.execute(table.delete().where(table.c.workflow == workflow, table.c.number == 1))
    await refused("A worker has written past a gap")
    records.write(Batch(fund=fund, workflow=workflow, number=999), "run")
    await refused("ahead of Temporal, which lacks batch 999")


@pytest.mark.server
@pytest.mark.long
async def test_a_running_home_moves_over_by_itself_and_is_finished_and_its_old_backup_catches_up(tmp_path):
    with restored("1-more/running-home.tar.xz", tmp_path) as (server, records):
        async with at_work(server, records) as gateway:
            fund = Driver(gateway, LEFT["fund"])
            await fund.until(lambda: (running := records.steps.expected()) and all(each.step for each in running))
            assert Counter(each.kind for each in records.steps.expected()) == Counter(
                Fund=1, Default=4, Auction=1, CoolingOff=1, MarginCall=1
            )
            assert to_jsonable_python(fund.state.accounts) == LEFT["accounts"]
            assert LEFT["steps"][0]["instruction"]["figures"] == LEFT["waiting"]["figures"]
            old_wire = RecordPayment(member="B", amount=7 * M, reference="Fedwire20260302-000417")
            assert (await fund.send(old_wire, key="form:1")).status == "repeated"
            for step in LEFT["steps"]:
                await take(fund, step)
            for case in fund.state.cases.values():  # an outcome that is approved today leaves its winners to settle
                if case.awards:
                    await fund.do(RecordSettlement(default=case.id, everyone=True))

            async def only_the_fund_is_left():
                assert [each for each in await examine(gateway.client, records) if each.trouble not in HINDRANCES] == []
                return [each.kind for each in records.steps.expected()] == ["Fund"]

            await eventually(only_the_fund_is_left)
            assert to_jsonable_python(ending(fund)) == LEFT["finished"]
            assert len(fund.notices("revision")) == 1
            shutil.copy(tmp_path / "backup" / "records.db", tmp_path / "spoilt.db")
            with closing(Records(tmp_path / "backup" / "records.db")) as old:
                old.seals.adopt(records.seals.keys().values())  # a first-release backup is older than the key

                async def caught_up():  # Temporal lists a new run a moment after it starts
                    await catch_up(gateway.client, old)
                    return old.archive.batches_written() == records.archive.batches_written()

                await eventually(caught_up)
                assert kept(old) == kept(records)
            with closing(Records(tmp_path / "spoilt.db")) as spoilt:
                spoilt.seals.adopt(records.seals.keys().values())
                await is_told_from_temporal(gateway.client, spoilt)
            assert await findings(fund, tmp_path) == []


@pytest.mark.server
@pytest.mark.long
async def test_the_same_home_as_the_second_release_left_it_is_finished_in_stages(tmp_path):
    approval, *later = LEFT["steps"]
    code = json.loads((HERE / "2-more" / "running-home.json").read_text())
    with restored("2-more/running-home.tar.xz", tmp_path) as (server, records):
        async with at_work(server, records) as gateway:
            fund = Driver(gateway, LEFT["fund"])
            for step in (approval | {"instruction": approval["instruction"] | code}, *later):
                await take(fund, step)
            await fund.until(lambda: {default.phase for default in records.defaults(fund.id)} == {"closed"})
            notices = LEFT["finished"]["notices"] | {"bar-ahead": 3}  # a warning that the first release lacked
            assert to_jsonable_python(ending(fund)) == LEFT["finished"] | {"notices": notices}
            assert await findings(fund, tmp_path) == []
            stages = {name for name, _ in await timeline(fund, "default/G/auction/P1")}
            assert stages >= {"clear_bids", "award_round", "rank_bidders"}
