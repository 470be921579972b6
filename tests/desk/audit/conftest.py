import asyncio
import secrets
from contextlib import closing

import pytest

from desk.audit.export import export
from desk.client.gateway import Gateway
from desk.drills.live import Workflows
from desk.drills.playing import play
from desk.drills.scenario import load_scenario
from desk.hosting.connection import connect
from desk.hosting.working import working
from records.store import Records
from tests.support import PATIENCE, ROOT


@pytest.fixture(scope="package")
def new_bundle(server, tmp_path_factory):
    """OCC's published example, played by today's code."""
    folder, scenario = tmp_path_factory.mktemp("bundle"), load_scenario(ROOT / "examples/published/scenario.toml")
    fund = f"audited-{secrets.token_hex(4)}"

    async def played(records):
        gateway = Gateway(await connect(server), records, PATIENCE)
        records.put_file(scenario.files[0])
        async with working(gateway.client, records):
            await play(scenario, Workflows(gateway, fund), fund)
            await gateway.until(lambda: records.default(fund, "D").phase == "closed", "the default to close")
            return await export(gateway.client, records, fund)

    with closing(Records(folder / "records.db")) as records:
        (folder / "new.zip").write_bytes(asyncio.run(played(records)))
    return folder / "new.zip"
