"""What earlier releases stored must open, whole. Each numbered folder is one release's, and is never changed.

A release that changes a workflow or a stored format adds a folder, with `python -m tests.released.capture FOLDER`.
"""

import gzip
import json
import zipfile
from contextlib import closing, contextmanager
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


def the_largest_are_long(bundles):
    return [pytest.param(each, marks=[pytest.mark.long] * each.stem.startswith("every")) for each in bundles]


def histories(bundle):
    with zipfile.ZipFile(bundle) as archive:
        return [json.loads(archive.read(name)) for name in archive.namelist() if name.startswith("histories/")]


def start_of(history):
    return history["events"][0]["workflowExecutionStartedEventAttributes"]


@contextmanager
def opened(database, folder):
    (folder / "records.db").write_bytes(gzip.decompress(database.read_bytes()))
    with closing(Records(folder / "records.db")) as records:
        yield records


def test_every_workflow_of_a_fund_has_a_stored_history():
    assert {start_of(h)["workflowType"]["name"] for b in BUNDLES for h in histories(b)} == set(get_args(Kind))


@pytest.mark.parametrize("bundle", the_largest_are_long(BUNDLES), ids=named)
async def test_stored_histories_replay_in_the_sandbox(bundle):
    async def each():
        for history in histories(bundle):
            yield WorkflowHistory.from_json(start_of(history)["workflowId"], history)

    replayer = Replayer(workflows=WORKFLOWS, data_converter=data_converter(), runtime=runtime())
    assert (await replayer.replay_workflows(each(), raise_on_replay_failure=False)).replay_failures == {}


@pytest.mark.parametrize("bundle", the_largest_are_long(BUNDLES), ids=named)
def test_a_stored_bundle_verifies(bundle):
    assert verify(read_bundle(bundle, 100)).findings == []


@pytest.mark.parametrize("database", DATABASES, ids=named)
def test_a_stored_database_opens_whole(database, tmp_path):
    with opened(database, tmp_path) as records:
        assert records.fund_ids() == FUNDS[database.parent.name]
        for fund in records.fund_ids():
            assert status(records, fund).defaults[0].member in ("D", "X")
            assert explain(records, fund, "C")
            assert edits.find(records, fund) == []
            assert "Proportionate" in post_mortem(records, fund, records.journal(fund, kind="charge")[0].case)


@pytest.mark.parametrize(
    ("release", "fund"),
    [
        pytest.param(release, fund, marks=[pytest.mark.exhaustive] * (fund != "published"))
        for release, funds in FUNDS.items()
        for fund in funds
    ],
)
def test_a_stored_database_gives_its_bundle_again(release, fund, tmp_path):
    with opened(HERE / release / "records.db.gz", tmp_path) as records, (tmp_path / "again.zip").open("wb") as stream:
        write_bundle(records, fund, stream)
    again, stored = (
        verify(read_bundle(path, 100)) for path in (tmp_path / "again.zip", HERE / release / f"{fund}.zip")
    )
    assert (again.findings, again.checked) == ([], stored.checked)
