"""Resuming a fund, and telling whoever asked what came of it."""

import asyncio
from contextlib import suppress

from desk.client.gateway import Gateway
from desk.errors import Unreachable
from desk.hosting import illness
from desk.hosting.resuming import cure
from records.access import Access
from rulebook.facts import fact
from rulebook.model import Frozen
from rulebook.procedure.arrivals import Trouble


class ResumedWorkflow(Frozen):
    workflow: str
    trouble: Trouble


class Resumed(Frozen):
    """`alerts` are what the workflows told the operators. They are `working` once each of them has done so.

    `mended` says what was put right in the records, and `unrecovered` what neither store could give back.
    """

    fund: str
    resumed: list[ResumedWorkflow]
    working: bool
    alerts: list[str]
    text: str
    mended: list[str] = []
    unrecovered: list[str] = []


async def resume_and_wait(gateway: Gateway, fund: str, by: str) -> Resumed:
    def told() -> list[str]:
        return [alert.text for alert in gateway.records.alerts(fund) if alert.kind == "resumed"]

    def unanswered() -> list[str]:
        held = Access(gateway.records.engine).unanswered(fund)
        return [str(fact("lost.instruction", by=each.by, kind=each.kind, key=each.key)) for each in held]

    before = len(await asyncio.to_thread(told))
    made = await cure(gateway.client, gateway.records, fund, by)
    signs = [*made.mended, *made.restarted]
    if not (signs or made.done) and gateway.records.illnesses.held(fund):
        await asyncio.sleep(illness.LOOK_SECONDS)  # a worker that has just started may yet take the work
        found = await illness.look_now(gateway.client, gateway.records, fund)
        illness.refuse_if_only_hindered(gateway.records, fund, found)
    with suppress(Unreachable):
        await gateway.until(lambda: len(told()) - before >= len(made.restarted), "the workflows to go on")
    alerts = (await asyncio.to_thread(told))[before:]
    working = len(alerts) >= len(made.restarted)
    if working and made.restarted and made.lost:
        # Word of a resumption comes before some of the messages that were waiting.
        with suppress(Unreachable):
            await Gateway(gateway.client, gateway.records, 2).until(lambda: not unanswered(), "the receipts")
        made.lost += await asyncio.to_thread(unanswered)
    said = "all-resumed" if working else "resumed-and-silent"
    if not made.is_whole or not signs:
        said = "not-all-mended" if not made.is_whole else "only-mended" if made.done else "none-resumed"
    return Resumed(
        fund=fund,
        resumed=[ResumedWorkflow(workflow=sign.workflow.id, trouble=sign.trouble) for sign in signs],
        working=working and made.is_whole,
        mended=made.done,
        unrecovered=made.lost,
        alerts=alerts,
        text=str(fact(said, fund=fund, workflows=[sign.workflow.id for sign in signs] or None)),
    )
