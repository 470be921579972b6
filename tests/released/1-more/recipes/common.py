"""What the recipes share: a home on the release's embedded server, and a bundle that the release has checked."""
# isort: skip_file

import asyncio
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from desk.audit.export import export
from desk.gateway import Gateway
from desk.hosting import logs
from desk.hosting.connection import connect
from desk.hosting.home import Home
from desk.hosting.server import found_or_started
from tests.support import PATIENCE, backstop

logs.configure("error")


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def in_home(path, work):
    """Await `work(gateway)` with the home's server running. The work starts and stops its own workers."""

    async def connected(server, records):
        # The usual identity holds the name of the machine, and would be written all through the histories.
        client = await connect(replace(server, settings=server.settings | {"identity": "backstop"}))
        return await work(Gateway(client, records, PATIENCE))

    home = Home(path)
    with found_or_started(home) as server, home.records(create=True) as records:
        return asyncio.run(connected(server, records))


async def bundle_of(gateway, fund):
    """Call it while a worker is up."""
    await asyncio.sleep(3)  # let the last workflow tasks finish
    return await export(gateway.client, gateway.records, fund)


def store_bundle(path, data, verifies=True):
    with path.open("xb") as file:
        file.write(data)
    verdict = backstop("audit", "verify", path, timeout=600)
    print(verdict.stdout)
    assert verdict.returncode == (0 if verifies else 1), verdict.stderr


def vacuum(database):
    with closing(sqlite3.connect(database, isolation_level=None)) as connection:
        connection.execute("VACUUM")
