"""What earlier releases stored must open, whole. Each numbered folder is one release's, and is never changed.

A release that changes a workflow or a stored format adds a folder, with `python -m tests.released.capture FOLDER`.
"""

import gzip
import json
import zipfile
from pathlib import Path
from typing import get_args

import pytest
from temporalio.client import WorkflowHistory
from temporalio.worker import Replayer

from desk.audit.bundle import read_bundle
from desk.audit.export import write_bundle
from desk.audit.verify import verify
from desk.explain import explain
from desk.hosting import edits
from desk.hosting.connection import runtime
from desk.queries.status import status
from desk.reports import post_mortem
from records.store import Records
from rulebook.procedure.addresses import Kind
from workflows.converter import data_converter
from workflows.registry import WORKFLOWS

HERE = Path(__file__).parent
BUNDLES, DATABASES = sorted(HERE.glob("*/*.zip")), sorted(HERE.glob("*/records.db.gz"))
FUNDS = {"1": ["published", "everything"], "2": ["published", "accounts", "everything", "in-euros"]}
FUNDS["3"] = ["published", "accounts", "three-tools", "tear-up", "everything", "in-euros", "signed"]


def named(path):
    return str(path.relative_to(HERE))


def histories(bundle):
    with zipfile.ZipFile(bundle) as archive:
        found = [json.loads(archive.read(name)) for name in archive.namelist() if name.startswith("histories/")]
    return [
        WorkflowHistory.from_json(h["events"][0]["workflowExecutionStartedEventAttributes"]["workflowId"], h)
        for h in found
    ]


def test_every_workflow_of_a_fund_has_a_stored_history():
    started = (h.events[0].workflow_execution_started_event_attributes for b in BUNDLES for h in histories(b))
    assert {event.workflow_type.name for event in started} == set(get_args(Kind))


@pytest.mark.parametrize("bundle", BUNDLES, ids=named)
async def test_stored_histories_replay_in_the_sandbox(bundle):
    async def each():
        for history in histories(bundle):
            yield history

    replayer = Replayer(workflows=WORKFLOWS, data_converter=data_converter(), runtime=runtime())
    assert (await replayer.replay_workflows(each(), raise_on_replay_failure=False)).replay_failures == {}


@pytest.mark.parametrize("bundle", BUNDLES, ids=named)
def test_a_stored_bundle_verifies(bundle):
    assert verify(read_bundle(bundle, 100)).findings == []


@pytest.mark.parametrize("database", DATABASES, ids=named)
def test_a_stored_database_opens_whole(database, tmp_path):
    (tmp_path / "records.db").write_bytes(gzip.decompress(database.read_bytes()))
    records = Records(tmp_path / "records.db")
    assert records.fund_ids() == FUNDS[database.parent.name]
    for fund in records.fund_ids():
        assert status(records, fund).defaults[0].member in ("D", "X")
        assert explain(records, fund, "C")
        assert edits.find(records, fund) == []
        assert "Proportionate" in post_mortem(records, fund, records.journal(fund, kind="charge")[0].case)
        with (tmp_path / "again.zip").open("wb") as stream:
            write_bundle(records, fund, stream)
        again, stored = (
            verify(read_bundle(path, 100)) for path in (tmp_path / "again.zip", database.with_name(f"{fund}.zip"))
        )
        assert (again.findings, again.checked) == ([], stored.checked)
    records.close()
