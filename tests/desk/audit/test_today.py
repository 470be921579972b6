"""What the first release got wrong still verifies, and the audit says so."""

from desk.audit import today
from desk.audit.bundle import read_bundle
from desk.audit.verify import verify
from tests.desk.audit.forging import RELEASED
from tests.support import backstop


def test_two_borrowings_that_pledge_the_same_assets_verify_and_today_s_rules_would_refuse_the_second():
    run = backstop("audit", "verify", RELEASED / "1-more" / "two-borrowings.zip")
    assert run.returncode == 0
    assert "today's rules would refuse borrow from" in run.stdout
    assert "only $210,000,000.00 is free" in " ".join(run.stdout.split())


def test_a_crash_that_the_first_release_recorded_as_a_refusal_verifies_now_that_the_bug_is_gone():
    verdict = verify(read_bundle(RELEASED / "1-more" / "crash.bundle", 100))
    assert verdict.findings == []
    assert [remark.fault.partition(" from ")[0] for remark in verdict.remarks] == ["a bug stopped record-payment"]


def test_the_steps_that_are_not_taken_again_under_today_s_rules_would_have_shown_nothing(monkeypatch):
    bundle, may_differ, spared = RELEASED / "2" / "everything.zip", today.may_differ, set()

    def take_all(revision, output):
        spared.update(() if may_differ(revision, output) else (receipt.kind for receipt in output.receipts))
        return True

    remarks = verify(read_bundle(bundle)).remarks
    monkeypatch.setattr(today, "may_differ", take_all)
    assert verify(read_bundle(bundle)).remarks == remarks
    assert "record-payment" in spared
