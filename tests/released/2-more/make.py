"""How running-home.tar.xz was made: `CHECKOUT/.venv/bin/python make.py CHECKOUT FOLDER`.

CHECKOUT is a checkout of commit 8ba4e75, whose code this imports. It plays the story of the first release's running
home into the middle of four defaults, so `1-more/running-home.json` says how to finish this one too.
"""
# isort: skip_file

import asyncio
import json
import sys
import tarfile
import tempfile
from pathlib import Path
from unittest.mock import Mock

checkout, folder = map(Path, sys.argv[1:])
sys.dont_write_bytecode = True
sys.path[:0] = str(checkout.resolve()), str(Path(__file__).parents[1] / "1-more" / "recipes")
sys.modules["common"] = Mock()  # the first release's helpers, of which the story uses none

from desk.hosting import embedded, server  # noqa: E402

server.SETTINGS = embedded.SETTINGS

import running_home  # noqa: E402
from desk.client.gateway import Gateway  # noqa: E402
from desk.hosting.backups import back_up  # noqa: E402
from desk.hosting.connection import connect  # noqa: E402
from desk.hosting.home import Home  # noqa: E402


async def begin(started, records):
    return await running_home.begin(Gateway(await connect(started), records, 60))


embedded.SETTINGS["history.transferProcessorEnsureCloseBeforeDelete"] = "false"
with tempfile.TemporaryDirectory() as scratch:
    home, backup = Home(Path(scratch, "home")), Path(scratch, "backup")
    with home.records(create=True) as records, server.found_or_started(home) as started:
        facts = asyncio.run(begin(started, records))
    back_up(home, backup)
    with tarfile.open(folder / "running-home.tar.xz", "x:xz") as tar:
        for name in ("backup.json", "records.db", "temporal.db"):
            tar.add(backup / name, name, filter=running_home.without_owner)
(folder / "running-home.json").write_text(json.dumps({"figures": facts["waiting"]["figures"]}) + "\n")
