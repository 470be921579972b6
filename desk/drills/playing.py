"""Playing a scenario to its result."""

import asyncio
import secrets
from contextlib import AsyncExitStack, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from desk.drills.engine import Engine, Outturn
from desk.drills.rehearsal import Rehearsal
from desk.drills.result import Result, result_of
from desk.drills.scenario import Scenario
from desk.drills.script import Narrator, Script
from desk.drills.venue import Venue, venue
from desk.hosting.home import Home
from desk.hosting.server import Server
from rulebook.words import speaking_for

if TYPE_CHECKING:
    from records.store import Records

PATIENCE_SECONDS = 60


@dataclass(frozen=True, repr=False)  # asyncio.run would spell out a whole result, for nothing
class Played:
    result: Result
    outturn: Outturn
    warnings: list[str]


async def play(scenario: Scenario, engine: Engine, fund: str, narrate: Narrator | None = None) -> Played:
    script = Script(scenario, engine, narrate) if narrate else Script(scenario, engine)
    with speaking_for(scenario.rules.house):
        await script.play(fund)
        outturn = await engine.outturn()
        return Played(result_of(scenario, outturn, script.entries), outturn, script.warnings)


def whatif(scenario: Scenario) -> Played:
    """The figures with no server. It also finds the wrong input that shows only in play."""
    return asyncio.run(play(scenario, Rehearsal(), "whatif"))


def drill(scenario: Scenario, where: Path | Venue, name: str = "drill", narrate: Narrator | None = None) -> Played:
    """Play through the real workflows, as a new drill fund in a home, or at a throwaway venue.

    Some wrong input shows only in play. Where a half-played drill would be left behind, a what-if finds it first.
    """
    if isinstance(where, Path) or not where.server.process:
        whatif(scenario)
    with (
        venue(where) if isinstance(where, Path) else nullcontext(where) as (home, server),
        home.records(create=True) as records,
    ):
        return asyncio.run(_drill(scenario, server, records, home, f"{name}-{secrets.token_hex(3)}", narrate))


async def _drill(
    scenario: Scenario, server: Server, records: "Records", home: Home, fund: str, narrate: Narrator | None
) -> Played:
    # Loaded here, since a what-if never needs them.
    from desk.client.gateway import Gateway
    from desk.drills.live import Workflows, abandon
    from desk.hosting.archiving import archive
    from desk.hosting.connection import connect
    from desk.hosting.keys import check_can_send
    from desk.hosting.working import working

    client = await connect(server)
    for data in scenario.files:
        records.put_file(data)
    async with AsyncExitStack() as stack:
        if home.throwaway and not server.process:
            stack.push_async_callback(abandon, client, records, fund)
        if not home.throwaway:
            stack.push_async_callback(archive, client, records, fund)
        if not server.has_worker:
            await stack.enter_async_context(working(client, records, is_kept=not (home.throwaway and server.process)))
        check_can_send(records)
        return await play(scenario, Workflows(Gateway(client, records, PATIENCE_SECONDS), fund), fund, narrate)
