"""Resuming a fund, and telling whoever asked what came of it."""

import asyncio
from contextlib import suppress

from desk.client.gateway import Gateway
from desk.errors import Unreachable
from desk.hosting.resuming import resume
from rulebook.facts import fact
from rulebook.model import Frozen
from rulebook.procedure.arrivals import Trouble


class ResumedWorkflow(Frozen):
    workflow: str
    trouble: Trouble


class Resumed(Frozen):
    """`alerts` are what the workflows told the operators. They are `working` once each of them has done so."""

    fund: str
    resumed: list[ResumedWorkflow]
    working: bool
    alerts: list[str]
    text: str


async def resume_and_wait(gateway: Gateway, fund: str, by: str) -> Resumed:
    def told() -> list[str]:
        return [alert.text for alert in gateway.records.alerts(fund) if alert.kind == "resumed"]

    before = len(await asyncio.to_thread(told))
    signs = await resume(gateway.client, gateway.records, fund, by)
    with suppress(Unreachable):
        await gateway.until(lambda: len(told()) - before >= len(signs), "the workflows to go on")
    alerts = (await asyncio.to_thread(told))[before:]
    working = len(alerts) >= len(signs)
    said = "none-resumed" if not signs else "all-resumed" if working else "resumed-and-silent"
    return Resumed(
        fund=fund,
        resumed=[ResumedWorkflow(workflow=sign.workflow.id, trouble=sign.trouble) for sign in signs],
        working=working,
        alerts=alerts,
        text=str(fact(said, fund=fund, workflows=[sign.workflow.id for sign in signs] or None)),
    )
