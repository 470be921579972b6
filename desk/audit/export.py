"""Writing a fund's audit bundle from its records."""

import asyncio
import io
import json
import platform
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, BinaryIO

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message
from temporalio.api.common.v1 import Payload
from temporalio.api.history.v1 import History
from temporalio.client import Client

from desk.audit import bundle, signing
from desk.errors import DeskError
from desk.hosting.archiving import archive
from desk.hosting.keys import check_can_read
from desk.queries.status import current_fund
from records.store import Records
from workflows.converter import data_converter, unpacked

_TRIES = 20


async def export(client: Client | None, records: Records, fund: str, key: Ed25519PrivateKey | None = None) -> bytes:
    """A bundle of one moment: it is written again if a history grew meanwhile. With no client, of the archive."""
    for _ in range(_TRIES):
        if client:
            await archive(client, records, fund)
        stream = io.BytesIO()
        await asyncio.to_thread(write_bundle, records, fund, stream, key)
        if client is None or not await archive(client, records, fund):
            return stream.getvalue()
    raise DeskError(f"Fund {fund} was never still for long enough to be exported. Try again in a quieter moment.")


def write_bundle(records: Records, fund: str, stream: BinaryIO, key: Ed25519PrivateKey | None = None) -> None:
    """It runs an event loop of its own, so async code calls it in a thread."""
    check_can_read(records)
    with bundle.open_for_writing(stream) as file:
        manifest: dict[str, Any] = {
            "format": bundle.FORMAT,
            "version": bundle.VERSION,
            "fund": fund,
            "drill": current_fund(records, fund).clock.is_drill,
            "exported_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "files": bundle.write_files(file, _files(records, fund)),
        }
        file.writestr(bundle.MANIFEST, bundle.as_json(signing.signed(manifest, key) if key else manifest))


def _files(records: Records, fund: str) -> Iterator[tuple[str, bytes]]:
    yield from _histories(records, fund)
    for name, rows in (
        (bundle.JOURNAL, records.journal(fund)),
        (bundle.NOTICES, records.notices(fund)),
        (bundle.RECEIPTS, records.receipts(fund)),
    ):
        yield name, "".join(f"{row.model_dump_json()}\n" for row in rows).encode()
    for sha256 in sorted({a.portfolio.positions for a in records.auctions(fund) if a.portfolio.positions}):
        if (data := records.file(sha256)) is not None:
            yield f"{bundle.POSITIONS}{sha256}.csv", data
    versions = {name: version(name) for name in ("backstop-ccp", "temporalio", "pydantic", "holidays", "tzdata")}
    yield bundle.SOFTWARE, bundle.as_json(versions | {"python": platform.python_version()})


def _histories(records: Records, fund: str) -> Iterator[tuple[str, bytes]]:
    for run, stored in records.archive.histories(fund):
        if stored is None:
            raise DeskError(f"The history of {run.workflow} is not in the archive yet, and Temporal did not supply it.")
        history = History.FromString(stored)
        asyncio.run(_decode(history))
        started = history.events[0].workflow_execution_started_event_attributes
        started.workflow_id = run.workflow  # not every server writes it
        name = re.sub(r"[^A-Za-z0-9.-]+", "_", run.workflow)[:120]
        yield f"{bundle.HISTORIES}{name}_{run.run}.json", MessageToJson(history, indent=1).encode()
        if started.workflow_type.name == "Fund" and not started.continued_execution_run_id:
            yield bundle.RULES, bundle.as_json(json.loads(started.input.payloads[0].data)["opening"]["rules"])


async def _decode(history: History) -> None:
    """Payloads are written plain, so that an auditor needs no key and no codec of ours."""
    codec, payloads = data_converter().payload_codec, list(payloads_in(history))
    for stored, decoded in zip(payloads, await codec.decode(payloads) if codec else payloads, strict=True):
        if (plain := unpacked(decoded)) is not stored:
            stored.CopyFrom(plain)


def payloads_in(message: Message) -> Iterator[Payload]:
    if isinstance(message, Payload):
        yield message
        return
    for field, value in message.ListFields():
        if field.message_type is None:
            continue
        items = [value] if isinstance(value, Message) else value.values() if hasattr(value, "values") else value
        for item in items:
            if isinstance(item, Message):
                yield from payloads_in(item)
