"""Backing up a home that is being served, and going on from the copy."""

import asyncio
import json
import shutil
import sqlite3
from contextlib import asynccontextmanager, closing

import pytest

from desk.errors import DeskError, InputError
from desk.hosting import backups
from desk.hosting.catching_up import catch_up
from desk.hosting.home import RECORDS_URL, Home
from desk.hosting.server import found_or_started
from records.store import Records
from rulebook import instructions as i
from tests.desk.hosting.support import at_work, command, eventually, findings
from tests.records.batches import contents
from tests.support import PLAIN, PUBLISHED_BIDS, START, Driver, M
from workflows.encryption import new_key


@asynccontextmanager
async def serving(home):
    with found_or_started(Home(home)) as server, Home(home).records(create=True) as records:
        async with at_work(server, records) as gateway:
            yield gateway


async def at_rest(fund):
    """A task that is in a worker's hands at a backup is retried after a restore, but only in ten seconds."""

    async def look():
        for run in fund.records.archive.unfinished(fund.id):
            state = (await fund.gateway.client.get_workflow_handle(run.workflow).describe()).raw_description
            if state.pending_activities or state.HasField("pending_workflow_task"):
                return False
        return True

    await eventually(look)


async def finish(fund):
    await fund.book(i.RecordLoss(default="D", amount=5 * M, reason="a later cost"))
    for member in "ABCE":
        await fund.do(i.RecordPayment(member=member, amount=fund.state.owed(member)))
    await fund.move_clock("2026-04-01T00:00")
    await fund.phase("D", "closed")
    return fund.records.journal(fund.id), fund.records.periods(fund.id), len(fund.records.notices(fund.id))


@pytest.mark.server
@pytest.mark.long
async def test_a_default_is_finished_from_a_backup_taken_in_mid_period_and_its_audit_verifies(tmp_path, set_keys):
    set_keys(new_key())
    async with serving(tmp_path / "home") as gateway:
        fund = await Driver.open(gateway, drill_at=START)
        await fund.open_auction()
        await asyncio.gather(*(fund.bid(member, *pairs) for member, pairs in PUBLISHED_BIDS.items()))
        await fund.move_clock("2026-03-02T09:00")
        await fund.auction_phase("D", "decision")
        await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
        await fund.until(lambda: fund.state.cases["D"].stage == "concluded")
        await fund.book(i.RecordLoss(default="D", amount=200 * M))
        await fund.move_clock("2026-03-09T12:00")
        await fund.phase("D", "cooling-off")
        await at_rest(fund)
        await asyncio.to_thread(command, f"backup {tmp_path}/backup --home {tmp_path}/home")
        undisturbed = await finish(fund)
    shutil.rmtree(tmp_path / "home")
    assert "Restored" in command(f"restore {tmp_path}/backup --home {tmp_path}/new")
    async with serving(tmp_path / "new") as gateway:
        fund = Driver(gateway, fund.id)
        assert fund.state.period.first_day < fund.state.now.date() < fund.state.period.last_day
        assert await finish(fund) == undisturbed
        assert await findings(fund, tmp_path) == []


@pytest.mark.server
async def test_older_records_catch_up_with_temporal_and_newer_ones_are_told_from_it(tmp_path):
    home, old = Home(tmp_path / "home"), Home(tmp_path / "old")
    async with serving(home.path) as gateway:
        fund = await Driver.open(gateway, PLAIN, START)
        backups.back_up(home, old.path)
        await fund.default("X", 60 * M, accounts=[{"id": "clients", "type": "customer", "collateral": M}])
        await Driver.open(gateway, PLAIN, START)
        await at_rest(fund)
        shutil.copy(old.records_file, tmp_path / "restored.db")
        with closing(Records(tmp_path / "restored.db")) as restored:

            async def caught_up():  # Temporal lists a new workflow a moment after it starts
                await catch_up(gateway.client, restored)
                return restored.archive.batches_written() == fund.records.archive.batches_written()

            await eventually(caught_up)
            assert await catch_up(gateway.client, restored) == 0
            ours, theirs = contents(restored.engine), contents(fund.records.engine)
        for table in ("business_keys", "journal"):
            assert ours[table] == theirs[table]
        for table in ("notices", "receipts", "documents"):
            assert sorted(row.body for row in ours[table]) == sorted(row.body for row in theirs[table])
    shutil.copy(tmp_path / "restored.db", old.records_file)
    with pytest.raises(DeskError, match="The records are ahead of Temporal"):
        await asyncio.to_thread(command, f"catch-up --home {old.path}")


@pytest.fixture
def home(tmp_path):
    """Both databases hold a count, which stands for all that they must agree on."""
    (made := Home(tmp_path / "home")).make()
    for file in (made.records_file, made.temporal_file):
        with closing(sqlite3.connect(file)) as database:
            database.executescript("PRAGMA journal_mode=WAL; CREATE TABLE t AS SELECT 0 AS n")
    return made


def counted(file, statement="SELECT n FROM t"):
    with closing(sqlite3.connect(file, timeout=0, isolation_level=None)) as database:
        return database.execute(statement).fetchall()


def test_writers_wait_while_the_two_views_are_taken_and_go_on_unseen_while_they_are_copied(home, tmp_path, monkeypatch):
    snapshot, copy, add = backups._snapshot, backups._copy, "UPDATE t SET n = n + 1"

    def taking(file):
        with pytest.raises(sqlite3.OperationalError, match="locked"):
            counted(home.records_file, add)
        return snapshot(file)

    def copying(reader, to):
        for file in (home.temporal_file, home.records_file):
            counted(file, add)
        copy(reader, to)

    monkeypatch.setattr(backups, "_snapshot", taking)
    monkeypatch.setattr(backups, "_copy", copying)
    backups.back_up(home, (copied := Home(tmp_path / "backup")).path)
    assert [counted(f) for f in (copied.records_file, copied.temporal_file, home.records_file)] == [
        [(0,)],
        [(0,)],
        [(2,)],
    ]


def test_nothing_is_overwritten_and_no_damaged_or_partial_copy_is_made(home, tmp_path, monkeypatch):
    backup, new = tmp_path / "backup", tmp_path / "new"

    def refused(line, words):
        with pytest.raises(InputError, match=words):
            command(line)

    assert json.loads(command(f"backup {backup} --home {home.path} --json"))["backup"] == str(backup)
    assert backup.stat().st_mode & 0o777 == 0o700
    refused(f"backup {backup} --home {home.path}", "is not empty")
    refused(f"backup {backup}/records.db --home {home.path}", "Not a directory")
    refused(f"backup {new} --home {tmp_path}", r"has no records\.db")
    refused(f"restore {backup} --home {home.path}", "is not empty")
    refused(f"restore {home.path} --home {new}", "is no backup")
    (backup / "temporal.db").write_bytes((backup / "temporal.db").read_bytes()[:-1])
    refused(f"restore {backup} --home {new}", r"temporal\.db has changed")
    monkeypatch.setenv(RECORDS_URL, "postgresql://backstop@127.0.0.1/backstop")
    refused(f"backup {new} --home {home.path}", "outside the home")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup", "home"]
