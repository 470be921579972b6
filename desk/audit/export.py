"""Writing a fund's audit bundle from its records."""

import asyncio
import io
import json
import platform
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import islice
from typing import IO, Any

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from google.protobuf.json_format import MessageToJson
from temporalio.api.history.v1 import History
from temporalio.client import Client

from activities import results
from activities.histories import Opener
from desk.audit import bundle, histories, signing
from desk.audit.histories import payloads_in
from desk.audit.positions import KINDS, markings_in, named_in, remarked_in
from desk.audit.tables import named_by, taken_out_by
from desk.errors import DeskError
from desk.hosting.agreement import check_agreement
from desk.hosting.archiving import archive
from desk.hosting.keys import check_can_read, opener
from desk.queries.status import current_fund
from records import paging
from records.archive import ArchivedRun
from records.step import Stored
from records.store import Records
from rulebook.messages import Receipt

_TRIES, _PAUSE_SECONDS = 100, 0.05


@dataclass(frozen=True)
class _Moment:
    """All that can still change, as it stood at one time. It is quick to take, however old the fund is.

    `rows` counts the journal's entries, the notices and the receipts. `steps` are those that the records still keep.
    """

    runs: list[ArchivedRun]
    open_histories: dict[str, bytes | None]
    rows: tuple[int, int, int]
    steps: dict[tuple[str, int], Stored]

    @classmethod
    def take(cls, records: Records, fund: str) -> "_Moment":
        archived, rows = records.archive, records.archive.rows(fund)
        runs, open_histories = archived.runs(fund), {r.run: archived.history(r.run) for r in archived.unfinished(fund)}
        kept = {(workflow, n): records.steps.stored(workflow, n) for workflow, n, _ in records.steps.kept(fund)}
        return cls(runs, open_histories, rows, {id_: stored for id_, stored in kept.items() if stored})


async def export(client: Client | None, records: Records, fund: str, key: Ed25519PrivateKey | None = None) -> bytes:
    """For a small fund, whose bundle fits in memory."""
    await export_to(stream := io.BytesIO(), client, records, fund, key)
    return stream.getvalue()


async def export_to(
    stream: IO[bytes], client: Client | None, records: Records, fund: str, key: Ed25519PrivateKey | None = None
) -> None:
    """A bundle of one moment, in which no history grew. With no client, of the archive."""
    await check_agreement(client, records, fund)
    if client:
        await archive(client, records, fund)
    for _ in range(_TRIES):
        moment = await asyncio.to_thread(_Moment.take, records, fund)
        if client is None or not await archive(client, records, fund):
            return await asyncio.to_thread(_write, records, fund, stream, key, moment)
        await asyncio.sleep(_PAUSE_SECONDS)
        await archive(client, records, fund)
    raise DeskError(f"Fund {fund} was never still for long enough to be exported. Try again in a quieter moment.")


def write_bundle(records: Records, fund: str, stream: IO[bytes], key: Ed25519PrivateKey | None = None) -> None:
    """Of the archive as it stands."""
    _write(records, fund, stream, key, _Moment.take(records, fund))


def _write(records: Records, fund: str, stream: IO[bytes], key: Ed25519PrivateKey | None, moment: _Moment) -> None:
    check_can_read(records)
    with bundle.open_for_writing(stream) as file:
        manifest: dict[str, Any] = {
            "format": bundle.FORMAT,
            "version": bundle.VERSION,
            "fund": fund,
            "drill": current_fund(records, fund).clock.is_drill,
            "exported_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "files": bundle.write_files(file, _files(records, fund, moment)),
        }
        file.writestr(bundle.MANIFEST, bundle.as_json(signing.signed(manifest, key) if key else manifest))


def _files(records: Records, fund: str, moment: _Moment) -> Iterator[tuple[str, bytes | Iterable[bytes]]]:
    yield from _histories(records, moment)
    engine, named = records.engine, set[str]()

    def receipts() -> Iterator[Receipt]:
        for receipt in paging.receipts(engine, fund):
            named.update(named_by(receipt))
            yield receipt

    tables = paging.journal(engine, fund), paging.notices(engine, fund), receipts()
    for name, rows, count in zip(bundle.IN_LINES, tables, moment.rows, strict=True):
        yield name, (f"{row.model_dump_json()}\n".encode() for row in islice(rows, count))
    for sha256 in sorted(named):
        if (data := records.file(sha256)) is not None:
            yield f"{bundle.TABLES}{sha256}.json", data
    offered = {p.positions for default in records.defaults(fund) for p in default.portfolios if p.positions}
    offered |= {sha256 for _, sha256, _ in remarked_in(records.proposals(fund))}
    for _, marking in markings_in(paging.journal(engine, fund, KINDS)):
        offered |= marking.sources.files
    entries = paging.journal(engine, fund, KINDS)
    torn_up = {sha256 for _, _, sha256 in taken_out_by(paging.journal(engine, fund, ["charge"]))}
    for sha256 in sorted(offered | torn_up | {sha256 for _, sha256, _ in named_in(entries)}):
        if (data := records.file(sha256)) is not None:
            yield f"{bundle.POSITIONS}{sha256}.csv", data
    versions = {name: version(name) for name in ("backstop-ccp", "temporalio", "pydantic", "holidays", "tzdata")}
    yield bundle.SOFTWARE, bundle.as_json(versions | {"python": platform.python_version()})


def _histories(records: Records, moment: _Moment) -> Iterator[tuple[str, bytes]]:
    """After them come the steps that have reached the records and no history."""
    untold, opened = dict(moment.steps), opener(records)
    for run in moment.runs:
        stored = moment.open_histories.get(run.run) or records.archive.history(run.run)
        if stored is None:
            raise DeskError(f"The history of {run.workflow} is not in the archive yet, and Temporal did not supply it.")
        history = History.FromString(stored)
        histories.drop_unfinished_task(history)
        _decode(history, opened)
        history.events[0].workflow_execution_started_event_attributes.workflow_id = run.workflow  # not every server's
        yield f"{bundle.HISTORIES}{_name(run.workflow)}_{run.run}.json", MessageToJson(history, indent=1).encode()
        read = histories.RunHistory(history.events)
        if read.type == "Fund" and not (read.is_continued or read.follows_a_break):
            attachment = read.argument.attachment if read.argument else None
            opening = (
                json.loads(records.file(attachment) or b"") if attachment else (read.inbox.argument or {})["opening"]
            )
            yield bundle.RULES, bundle.as_json(opening["rules"])
        if not read.of("workflow_execution_continued_as_new"):
            for told in results.found_in(read.calls()):
                untold.pop((run.workflow, told.head.number), None)
    for serial, ((workflow, number), step) in enumerate(untold.items(), 1):
        yield f"{bundle.STEPS}{serial}_{_name(workflow)}_{number}.json", results.unpacked(step.body)


def _name(workflow: str) -> str:
    return re.sub(r"[^A-Za-z0-9.-]+", "_", workflow)[:120]


def _decode(history: History, opened: Opener) -> None:
    """Payloads are written plain and unsealed, so that an auditor needs no key and no codec of ours."""
    for stored in payloads_in(history):
        stored.CopyFrom(opened(stored))
