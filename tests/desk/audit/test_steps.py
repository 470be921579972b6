"""A bundle of today's is changed, its manifest's hashes are made to fit again, and verification must still fail."""

import json
from dataclasses import asdict

import pytest

from tests.desk.audit.forging import Forgery, content, replace, store
from tests.support import backstop


@pytest.fixture
def forgery(new_bundle):
    return Forgery(new_bundle)


def holders(forgery, part, kind, field):
    events = forgery.histories[forgery.name(part)]["events"]
    return [found[field] for event in events if (found := event.get(f"{kind}EventAttributes")) and field in found]


def results(forgery, part):
    return holders(forgery, part, "activityTaskCompleted", "result")


def with_text(holders, text):
    return next(holder for holder in holders if text in content(holder))


def change_step(forgery, part, text, change):
    holder = with_text(results(forgery, part), text)
    change(told := json.loads(content(holder)))
    store(holder, json.dumps(told).encode())


def everywhere(forgery, old, new, but_mail=False):
    for name in forgery.histories:
        inbox = [] if but_mail else holders(forgery, name, "workflowExecutionSignaled", "input")
        for holder in (*results(forgery, name), *inbox):
            if old in content(holder):
                replace(holder, old, new)
    forgery.files = {name: data.replace(old, new) for name, data in forgery.files.items()}


def test_a_bundle_that_is_only_written_out_again_verifies(forgery):
    assert forgery.findings() == ""


def test_a_change_that_no_calculation_reads_breaks_the_chain_of_digests(forgery):
    change_step(forgery, "auction", b'"salt"', lambda told: told["step"].update(salt="0"))
    assert forgery.findings().count("the chain of digests breaks") == 1


def test_a_changed_bid_fails_even_if_it_lost(forgery):
    everywhere(forgery, b"-100000000.00", b"-99000000.00", but_mail=True)
    assert "recorded:   -99000000.00\n    recomputed: -100000000.00" in forgery.findings()


def test_a_figure_that_is_changed_in_every_place_fails(forgery):
    everywhere(forgery, b"3220000.00", b"3220000.01")
    assert "recorded:   3220000.01\n    recomputed: 3220000.00" in forgery.findings()


def test_a_contribution_that_is_changed_only_in_the_state_fails(forgery):
    def enrich(told):
        told["step"]["change"]["is"]["fund"]["members"]["A"]["required"] = "1.00"

    change_step(forgery, "_fund_", b'"opening"', enrich)
    assert "the state of step 1 differs at fund.members.A.required" in forgery.findings()


def test_a_business_key_that_is_forgotten_fails(forgery):
    change_step(forgery, "_fund_", b"record-payment", lambda told: told["step"]["keys"].clear())
    assert "the keys of step" in forgery.findings()


def test_an_instruction_that_was_received_and_never_answered_fails(forgery):
    signal = with_text(holders(forgery, "_fund_", "workflowExecutionSignaled", "input"), b"record-loss")
    (message,) = json.loads(content(signal))
    store(signal, json.dumps([message, message | {"id": "another"}]).encode())
    assert "it passed over mail" in (found := forgery.findings()) or "differs at receipts[0]" in found


def test_a_memo_that_differs_from_what_was_sent_fails(forgery):
    replace(with_text(results(forgery, "default_D"), b'"sales":[{'), b"-75000000.00", b"-74000000.00")
    assert "default/D, event" in forgery.findings()


def test_a_memo_that_nobody_sent_or_that_is_heard_twice_fails(forgery):
    change_step(forgery, "auction", b'"heard":[[', lambda told: told["step"]["heard"].append(told["step"]["heard"][0]))
    assert "did not send it, or heard it twice" in forgery.findings()


def test_a_deadline_that_is_met_before_its_time_fails(forgery):
    change_step(forgery, "auction", b"submit-bids", lambda told: told["step"].update(until="2199-01-01T00:00:00Z"))
    assert "it met deadlines that had not yet come" in forgery.findings()


@pytest.mark.parametrize("workflow", ["auction", "cooling-off", "_fund_", "default_D"])
def test_a_changed_timer_or_a_removed_history_fails(forgery, workflow):
    forgery.attributes(workflow, "timerStarted")["startToFireTimeout"] = "30s"
    assert "the timer's duration differs\n    recorded:   30.000 s" in forgery.findings()
    del forgery.histories[forgery.name(workflow)]
    assert "is missing" in forgery.findings()


def test_the_command_reports_what_its_second_process_finds_in_replay(forgery, tmp_path):
    forgery.attributes("auction", "timerStarted")["startToFireTimeout"] = "30s"
    run = backstop("audit", "verify", forgery.write(tmp_path / "forged.zip"), "--json")
    assert (run.returncode, run.stderr) == (1, "")
    assert json.loads(run.stdout)["findings"] == [asdict(finding) for finding in forgery.verdict().findings]
    assert "the timer's duration differs" in run.stdout


def test_each_notice_must_be_there_once_in_whatever_order(forgery):
    lines = forgery.files["notices.jsonl"].splitlines()

    def findings(changed):
        forgery.files["notices.jsonl"] = b"\n".join(changed)
        return [finding.fault for finding in forgery.verdict().findings]

    assert findings(lines[:4] + lines[:3:-1]) == []
    assert findings(lines[:4] + lines[5:]) == findings(lines[:-1]) == ["notices.jsonl lacks a line"]
    assert findings(lines[:5] + lines[4:]) == ["no workflow wrote line 6"]


def test_a_history_cut_short_fails(forgery):
    events = forgery.histories[forgery.name("_fund_")]["events"]
    del events[max(n for n, e in enumerate(events[:60]) if "workflowTaskStartedEventAttributes" in e) + 1 :]
    assert "no workflow wrote line" in forgery.findings()


def test_words_are_checked_where_they_are_passed_on_and_are_otherwise_left_to_the_digests(new_bundle):
    once, throughout = Forgery(new_bundle), Forgery(new_bundle)
    once.replace_in_file("notices.jsonl", b"$3,220,000.00", b"$3.00")
    assert "of notices.jsonl differs at" in once.findings()
    everywhere(throughout, b"$3,220,000.00", b"$3.00")
    found = [line for line in throughout.findings().splitlines() if not line.startswith(" ")]
    assert found and all("the chain of digests breaks" in line for line in found)


def test_changed_parameters_or_positions_fail(forgery):
    forgery.replace_in_file("rules.json", b'"cap_percent": "200"', b'"cap_percent": "250"')
    forgery.replace_in_file(next(name for name in forgery.files if name.startswith("positions/")), b"-1500", b"-1400")
    found = forgery.findings()
    assert "rules.json differs at cooling_off.cap_percent" in found
    assert "is not the file that was auctioned" in found
