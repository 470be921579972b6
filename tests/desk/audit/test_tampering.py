"""A bundle of the first release is changed, its hashes are made to fit again, and verification must still fail."""

import base64
import json
import zipfile

import pytest

from desk.audit import signing
from desk.audit.books import check_approvals
from desk.audit.bundle import read_bundle
from desk.errors import InputError
from rulebook.journal import NO_ENTRY, Entry
from rulebook.output import Output
from rulebook.procedure.rounds import ClearingRequest
from tests.desk.audit.forging import BUNDLE, Forgery, content, replace, store
from tests.support import backstop
from workflows.first_release.calculations import clear_round


@pytest.fixture
def forgery():
    return Forgery()


def test_a_bundle_that_is_only_written_out_again_verifies(forgery):
    assert forgery.findings() == ""


def test_a_changed_bid_fails_even_if_it_lost(forgery):
    replace(forgery.attributes("auction", "workflowExecutionSignaled")["input"], b"-100000000.00", b"-99000000.00")
    found = forgery.findings()
    assert "default/D/auction/P1, event " in found
    assert "recorded:   -100000000.00\n    recomputed: -99000000.00" in found


def test_a_changed_calculation_result_fails(forgery):
    replace(
        forgery.attributes("auction", "activityTaskCompleted", "settle_auction")["result"], b"3220000.00", b"3220000.01"
    )
    assert "settle_auction differs at stake.at_risk.C\n    recorded:   3220000.01" in forgery.findings()


def test_a_changed_calculation_input_with_a_result_to_match_fails(forgery):
    given = forgery.attributes("auction", "activityTaskScheduled", "clear_round")["input"]
    replace(given, b"-75000000.00", b"-76000000.00")
    matching = clear_round(ClearingRequest.model_validate_json(content(given))).model_dump_json().encode()
    store(forgery.attributes("auction", "activityTaskCompleted", "clear_round")["result"], matching)
    found = forgery.findings()
    assert "the input of clear_round differs at bids.E[0].price" in found
    assert "the result of clear_round" not in found


@pytest.mark.parametrize("workflow", ["auction", "cooling-off", "_fund_", "default_D"])
def test_a_changed_timer_fails(forgery, workflow):
    forgery.attributes(workflow, "timerStarted")["startToFireTimeout"] = "30s"
    assert "the timer's duration differs\n    recorded:   30.000 s" in forgery.findings()


@pytest.mark.parametrize("workflow", ["auction", "cooling-off", "_fund_", "default_D"])
def test_a_removed_history_fails(forgery, workflow):
    del forgery.histories[forgery.name(workflow)]
    assert "is missing" in forgery.findings()


def test_a_history_cut_short_fails(forgery):
    events = forgery.histories[forgery.name("_fund_")]["events"]
    del events[max(n for n, e in enumerate(events[:60]) if "workflowTaskStartedEventAttributes" in e) + 1 :]
    assert "no workflow wrote line" in forgery.findings()


def test_a_signal_that_differs_from_what_its_sender_sent_fails(forgery):
    replace(
        forgery.attributes("cooling-off", "workflowExecutionSignaled")["input"],
        b'"latest_day":"2026-03-23"',
        b'"latest_day":"2026-03-24"',
    )
    assert "no workflow in the bundle sent this bulletin signal" in forgery.findings()


def test_a_changed_journal_line_fails_even_with_its_chain_made_good(forgery):
    lines, previous = [], NO_ENTRY
    for line in (
        forgery.files["journal.jsonl"]
        .replace(b"1419550.44", b"946366.96#")
        .replace(b'"946366.96"', b'"1419550.44"')
        .replace(b"#", b"")
        .splitlines()
    ):
        entry = Entry.model_validate_json(line).but(previous=previous).hashed()
        lines.append(entry.model_dump_json().encode())
        previous = entry.hash
    forgery.files["journal.jsonl"] = b"\n".join(lines)
    found = forgery.findings()
    assert "of journal.jsonl differs at movements" in found
    assert "hash chain" not in found


def test_journal_lines_in_another_order_fail(forgery):
    forgery.files["journal.jsonl"] = b"\n".join(reversed(forgery.files["journal.jsonl"].splitlines()))
    assert "the hash chain breaks at line 1" in forgery.findings()


@pytest.mark.parametrize(
    ("name", "old", "new", "finding"),
    [
        (
            "rules.json",
            b'"cap_percent": "200"',
            b'"cap_percent": "250"',
            "rules.json differs at cooling_off.cap_percent",
        ),
        (
            "rules.json",
            b'"borrowing_days": 30',
            b'"borrowing_days": 31',
            "rules.json differs at charges.borrowing_days",
        ),
        ("notices.jsonl", b"3220000.00", b"3220000.01", "of notices.jsonl differs at facts.at_risk"),
        ("receipts.jsonl", b"drill-operator-2", b"drill-operator-3", "of receipts.jsonl differs at by"),
    ],
)
def test_a_changed_parameter_notice_or_receipt_fails(forgery, name, old, new, finding):
    forgery.replace_in_file(name, old, new)
    assert finding in forgery.findings()


def test_changed_positions_fail(forgery):
    forgery.replace_in_file(next(name for name in forgery.files if name.startswith("positions/")), b"-1500", b"-1400")
    assert "is not the file that was auctioned" in forgery.findings()


def test_an_approver_replaced_by_the_proposer_everywhere_fails(forgery):
    def rename(node):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
            if key == "data":
                node[key] = base64.b64encode(base64.b64decode(value).replace(b"operator-2", b"operator-1")).decode()
            rename(value)

    rename(forgery.histories)
    assert "suspension-1 was not approved by a second person" in forgery.findings()


def test_a_charge_with_no_approver_is_found_apart_from_the_workflows_own_check(forgery):
    entries = map(Entry.model_validate_json, forgery.files["journal.jsonl"].splitlines())
    written = [entry.but(approved_by=None) for entry in entries if entry.kind == "charge"]
    (finding,) = check_approvals("fund", 1, Output(entries=written))
    assert "not approved by a second person" in finding.fault


def test_a_signature_catches_a_rewritten_manifest_and_a_stranger_s_key(forgery, tmp_path):
    for name in ("ours", "theirs"):
        signing.write_keys(tmp_path / f"{name}.key", tmp_path / f"{name}.pub")
    ours, theirs = (signing.public_key(tmp_path / f"{name}.pub") for name in ("ours", "theirs"))
    signed = signing.signed(forgery.manifest, signing.private_key(tmp_path / "ours.key"))

    def faults(manifest, trusted):
        return [finding.fault for finding in signing.check_signature(manifest, trusted)]

    assert faults(signed, ours) == []
    assert faults(signed, theirs) == ["it is signed by another key"]
    assert faults(signed | {"files": {}}, None) == ["its signature is not valid"]
    assert faults(forgery.manifest, ours) == ["it is not signed"]


def test_the_command_exits_1_for_a_file_that_does_not_fit_the_manifest_and_writes_nothing(tmp_path):
    (tmp_path / "work").mkdir()
    (changed := tmp_path / "changed.zip").write_bytes(BUNDLE.read_bytes())
    with zipfile.ZipFile(changed, "a") as archive:
        archive.writestr("../escaped.txt", "x")
    run = backstop("audit", "verify", changed, cwd=tmp_path / "work")
    assert (run.returncode, "../escaped.txt: the manifest does not list this file" in run.stdout) == (1, True)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["changed.zip", "work"]


def test_the_command_exits_2_for_what_is_no_bundle(tmp_path):
    (tmp_path / "text.zip").write_text("no zip")
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("manifest.json", "[]")
    for name in ("text.zip", "other.zip", "absent.zip"):
        run = backstop("audit", "verify", tmp_path / name)
        assert (run.returncode, name in run.stderr) == (2, True)


def test_a_bundle_is_read_up_to_its_limit_and_refused_past_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", json.dumps(Forgery().manifest))
        archive.writestr("histories/big.json", b" " * 3 * 2**20)
    assert read_bundle(tmp_path / "big.zip", 4).files
    with pytest.raises(InputError, match="would unpack to 3 MiB, and the limit is 3 MiB"):
        read_bundle(tmp_path / "big.zip", 3)


@pytest.mark.parametrize(
    "keys", [["workflowTaskStartedEventAttributes"], ["workflowTaskStartedEventAttributes", "eventType"]]
)
def test_a_history_cannot_be_made_to_look_as_if_no_worker_had_seen_it(forgery, keys):
    for event in forgery.histories[forgery.name("auction")]["events"]:
        for key in keys if keys[0] in event else ():
            del event[key]
    assert "auction" in forgery.findings()


def test_a_journal_line_that_says_two_things_fails(forgery):
    forgery.replace_in_file("journal.jsonl", b'{"number":1,', b'{"by":"another","number":1,')
    assert "line 1 of journal.jsonl" in forgery.findings()
