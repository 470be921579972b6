"""`backstop doctor`."""

import asyncio
import json
from datetime import UTC, datetime, timedelta

from typer.testing import CliRunner

from desk.cli.main import app
from desk.hosting.keys import adopt_keys
from records.backups import note_backup
from tests.signing import THREE, signer
from tests.support import ONE, TWO, Driver
from workflows.encryption import new_key


async def test_it_names_each_problem_until_that_is_put_right(gateway, server, tmp_path, monkeypatch, set_keys):
    monkeypatch.setenv("TEMPORAL_ADDRESS", server.address)

    async def run(*arguments):
        line = [*arguments, "--home", str(tmp_path)]
        return await asyncio.to_thread(CliRunner().invoke, app, line, catch_exceptions=False)

    async def problems(*arguments):
        done = await run("doctor", "--json", *arguments)
        found = json.loads(done.stdout)
        assert (done.exit_code, found["ready"]) == (1, False)
        return {(check["name"], check["fund"]) for check in found["checks"] if check["status"] == "problem"}

    unsigned = await Driver.open(gateway)
    await Driver.open(gateway, signers=[signer(name) for name in (ONE, TWO, THREE)])
    await Driver.open(gateway, drill_at="2026-03-02T08:00")
    note_backup(gateway.records.engine, datetime.now(UTC) - timedelta(hours=24, minutes=1))
    lasting = {("signers", unsigned.id), ("temporal", None)}  # the development server is known though it is named
    assert await problems() == lasting | {("encryption", None), ("backup", None), ("https", None)}
    assert "not ready for a live default" in (await run("doctor")).stdout

    await run("note-backup")
    assert await problems("--url", "https://desk.example") == lasting | {("encryption", None)}
    set_keys(new_key())
    adopt_keys(gateway.records)
    assert ("encryption", None) not in await problems()
