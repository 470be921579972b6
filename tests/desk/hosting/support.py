"""What the deployment tests share."""

import asyncio
import shlex
from contextlib import asynccontextmanager
from datetime import timedelta
from functools import partial

from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from desk.audit.bundle import read_bundle
from desk.audit.export import export
from desk.audit.verify import verify
from desk.cli.main import app
from desk.client.gateway import Gateway
from desk.hosting.connection import connect
from desk.hosting.working import working
from tests.support import PATIENCE


@asynccontextmanager
async def at_work(server, records):
    """A worker and a gateway with the settings that the environment has now."""
    gateway = Gateway(await connect(server), records, PATIENCE)
    # Temporal retries a task that keeps failing once for each timeout, which is otherwise ten seconds.
    gateway.client.start_workflow = partial(gateway.client.start_workflow, task_timeout=timedelta(seconds=2))
    async with working(gateway.client, records):
        yield gateway


async def findings(fund, tmp_path):
    (tmp_path / "bundle.zip").write_bytes(await export(fund.gateway.client, fund.records, fund.id))
    return (await asyncio.to_thread(verify, read_bundle(tmp_path / "bundle.zip", 100))).findings


async def eventually(look):
    async with asyncio.timeout(PATIENCE):
        while not (found := await look()):
            await asyncio.sleep(0.05)
    return found


def command(line):
    """Run in this process, where a failure is the exception itself."""
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False).stdout


def samples(text):
    """By name, without `backstop_`, and then by fund or part."""
    found = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {
        " ".join(filter(None, [s.name.removeprefix("backstop_"), s.labels.get("fund"), s.labels.get("part")])): s.value
        for s in found
    }
