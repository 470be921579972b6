"""Refusing to vouch for records that disagree with their histories."""

import asyncio

from temporalio.client import Client

from desk.errors import DeskError
from desk.hosting import edits, illness
from desk.hosting.comparing import MISMATCHES, Comparison
from desk.hosting.keys import check_can_read
from records.store import Records


async def check_agreement(client: Client | None, records: Records, fund: str) -> None:
    """With no client, the records are compared only with the steps that they hold."""
    await asyncio.to_thread(check_can_read, records)
    found = [f"{e.workflow} was edited ({e.what})" for e in await asyncio.to_thread(edits.find, records, fund)]
    if client and not found:
        signs = await illness.examine(client, records, fund, comparison=Comparison(records, thorough=True))
        found = [f"{sign.workflow.id}: {sign.cause}" for sign in signs if sign.trouble in MISMATCHES]
    if found:
        raise DeskError(
            f"The records of fund {fund} disagree with their histories, so nothing was exported: {found[0]}. "
            f"Run `backstop resume --fund {fund}`, and export again."
        )
