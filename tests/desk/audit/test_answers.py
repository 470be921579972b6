"""What a bundle may end with: instructions that have no receipt, and events that Temporal had not stored."""

import base64
import copy
import gzip
import json
import zipfile
import zlib
from contextlib import closing

import pytest
from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import History

from desk.audit.export import write_bundle
from records import schema
from records.store import Records
from tests.desk.audit.forging import RELEASED, Forgery, content, store

SIGNALED = "workflowExecutionSignaledEventAttributes"


@pytest.fixture
def forgery():
    return Forgery(RELEASED / "2" / "published.zip")


def events_of(forgery, part):
    return forgery.histories[forgery.name(part)]["events"]


def instructions(events):
    return [event for event in events if event.get(SIGNALED, {}).get("signalName") == "instruct"]


def another(signal):
    """A copy of a signal, whose message has a new id."""
    signal = copy.deepcopy(signal)
    holder = signal[SIGNALED]["input"]
    store(holder, json.dumps([json.loads(content(holder))[0] | {"id": "another"}]).encode())
    return signal


def append(events, *more):
    for event in more:
        events.append(event | {"eventId": str(len(events) + 1), "eventTime": events[-1]["eventTime"]})


def bare(kind, **attributes):
    first, *rest = kind.split("_")
    field = f"{first}{''.join(map(str.title, rest))}EventAttributes"
    return {"eventType": f"EVENT_TYPE_{kind.upper()}", field: attributes}


def test_an_instruction_at_the_tail_waits_while_its_workflow_runs_and_is_a_finding_once_that_has_stopped(forgery):
    events = events_of(forgery, "_fund_")
    append(events, another(instructions(events)[0]), instructions(events)[0], bare("workflow_task_scheduled"))
    verdict = forgery.verdict()
    waiting = [remark.event for remark in verdict.remarks if "still waiting for its receipt" in remark.fault]
    assert (verdict.findings, waiting) == ([], [len(events) - 2])
    append(events, bare("workflow_execution_terminated"))
    assert "has no receipt, and its workflow has stopped (terminated)" in forgery.findings()


def test_a_bid_that_a_closed_auction_never_judged_is_a_finding(forgery):
    events = events_of(forgery, "auction")
    bid = next(each for each in instructions(events) if b"submit-bids" in content(each[SIGNALED]["input"]))
    closing = events.pop()
    append(events, another(bid), closing)
    found = forgery.findings()
    assert "submit-bids from" in found
    assert "has no receipt, and its workflow has closed" in found


def test_an_instruction_that_the_steps_went_past_is_named(forgery):
    signal = instructions(events_of(forgery, "auction"))[0]
    signal[SIGNALED] = another(signal)[SIGNALED]
    assert "has no receipt, and its workflow went on past it" in forgery.findings()


def test_an_unread_attachment_is_still_waiting(forgery):
    events = events_of(forgery, "_fund_")
    signal = copy.deepcopy(instructions(events)[0])
    signal[SIGNALED]["input"]["payloads"][0]["data"] = base64.b64encode(b'{"parcel":"00"}').decode()
    append(events, signal)
    assert any("still waiting" in remark.fault for remark in forgery.verdict().remarks)


def test_the_events_of_a_task_that_is_being_retried_are_no_evidence(forgery):
    events = events_of(forgery, "_fund_")
    append(events, instructions(events)[0], bare("workflow_task_scheduled"))
    append(events, bare("workflow_task_started", scheduledEventId=str(len(events))))
    append(events, bare("workflow_task_failed", scheduledEventId=str(len(events) - 1), startedEventId=str(len(events))))
    durable = sum(len(history["events"]) for history in forgery.histories.values())
    append(events, bare("workflow_task_scheduled", attempt=2), bare("workflow_task_started"))
    verdict = forgery.verdict()
    assert (verdict.findings, verdict.checked["events"]) == ([], durable)
    assert [remark.event for remark in verdict.remarks if "unfinished task" in remark.fault] == [len(events) - 1]
    append(events_of(forgery, "auction"), bare("workflow_task_scheduled"))
    assert "it goes on after the end of its workflow" in forgery.findings()


def test_export_leaves_out_such_events_where_the_archive_kept_them(tmp_path):
    (tmp_path / "records.db").write_bytes(gzip.decompress((RELEASED / "2" / "records.db.gz").read_bytes()))
    with closing(Records(tmp_path / "records.db")) as records:
        (run,) = records.archive.runs("published", "published/fund")
        history = History.FromString(records.archive.history(run.run))
        durable = len(history.events)
        retried = history.events.add(event_id=durable + 1, event_type=EventType.EVENT_TYPE_WORKFLOW_TASK_SCHEDULED)
        retried.workflow_task_scheduled_event_attributes.attempt = 2
        with records.engine.begin() as connection:
            stored = zlib.compress(history.SerializeToString())
            connection.execute(schema.runs.update().where(schema.runs.c.run == run.run).values(history=stored))
        with (tmp_path / "bundle.zip").open("wb") as stream:
            write_bundle(records, "published", stream)
    with zipfile.ZipFile(tmp_path / "bundle.zip") as archive:
        (name,) = [name for name in archive.namelist() if run.run in name]
        assert len(json.loads(archive.read(name))["events"]) == durable
