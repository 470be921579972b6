"""Batches, the archive, and the tables of tokens and webhooks."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DatabaseError, IntegrityError

from records.access import Access, Holder, Pending, hashed
from records.archive import ArchivedRun
from records.conflict import Conflict
from records.keys import forget_key, key_ids, note_keys
from records.webhooks import Delivery, Webhooks
from tests.records.batches import batch, contents, counts


def test_a_batch_written_twice_is_there_once_and_does_not_bring_back_its_documents(records):
    for written in (batch(1), batch(2, "20.02"), batch(1)):
        records.write(written, "run")
    assert counts(records) == [2, 2, 2, 1]
    assert records.periods("f") == list(batch(2, "20.02").periods)


def test_a_batch_written_by_four_threads_at_once_is_there_once(records):
    together = threading.Barrier(4, timeout=30)

    def write(_):
        for number in range(1, 11):
            together.wait()
            records.write(batch(number), "run")

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(write, range(4)))
    assert counts(records) == [10, 10, 10, 1]


def test_another_batch_under_the_same_number_is_refused_and_changes_nothing(records):
    records.write(batch(), "run")
    before = contents(records.engine)
    with pytest.raises(Conflict, match="another batch 1 of f/fund"):
        records.write(batch(amount="10.02"), "run")
    assert contents(records.engine) == before


def test_a_batch_that_fails_half_way_leaves_nothing_and_its_error_quotes_no_content(records):
    records.write(batch(), "run")
    with pytest.raises(IntegrityError) as caught:
        records.write(batch(2, entry=1, text="confidential"), "run")
    assert "confidential" not in str(caught.value) and "parameters hidden" in str(caught.value)
    records.write(batch(2), "run")
    assert counts(records) == [2, 2, 2, 1]


def test_the_database_refuses_to_change_or_delete_an_entry_a_notice_or_a_receipt(records):
    records.write(batch(), "run")
    before = contents(records.engine)
    for table in ("journal", "notices", "receipts"):
        for statement in (f"UPDATE {table} SET body = '{{}}'", f"DELETE FROM {table}"):
            with pytest.raises(DatabaseError, match="append-only"), records.engine.begin() as connection:
                connection.execute(text(statement))
    assert contents(records.engine) == before


def test_users_text_stays_text(records):
    ids = [
        "x'; DROP TABLE journal; --",
        "%",
        "_",
        "%(name)s :name ?",
        '\\"',
        "Société 株式会社 🏦",
        "007",
        "7",
        "a",
        "A",
    ]
    for number, member in enumerate(ids, 1):
        records.write(batch(number, member=member, text=f"{member}\n\x00\u2028"), "run")
    for number, member in enumerate(ids, 1):
        output = batch(number, member=member, text=f"{member}\n\x00\u2028").output
        assert records.journal("f", case=member) == list(output.entries)
        assert records.receipts("f", member=member, key=f"{member}-{number}") == list(output.receipts)
        assert [notice.member for notice in records.notices("f", member=member)] == [member]


def test_a_file_is_kept_once_byte_for_byte(records):
    data = bytes(range(256)) * 100
    assert records.put_file(data) == records.put_file(data)
    assert (records.file(records.put_file(data)), records.file("0" * 64)) == (data, None)


def test_the_archive_keeps_the_longest_history_and_notes_the_runs_that_it_leads_to(records):
    archive, run, child = records.archive, ArchivedRun("f", "f/fund", "run"), ArchivedRun("f", "f/later", "child")
    records.write(batch(1), "run")
    assert archive.unfinished() == [run]
    records.write(batch(2, last=True), "run")
    archive.store(run, b"\x00\xfffive", 5, False, [])
    archive.store(run, b"four", 4, False, [])
    assert list(archive.histories("f")) == [(ArchivedRun("f", "f/fund", "run", True, 5), b"\x00\xfffive")]
    archive.store(run, b"six", 6, True, [child])
    assert (archive.unfinished("f"), archive.unfinished("g")) == ([child], [])
    assert [history for _, history in archive.histories("f")] == [b"six", None]


def test_a_token_and_its_session_are_stored_as_hashes_and_end_when_it_is_revoked(records):
    access = Access(records.engine)
    token, secret = access.issue(Holder(name="operator-1", role="operator"))
    session = access.open_session(token)
    assert access.by_secret([hashed(secret), hashed("other")]) == {hashed(secret): token}
    assert access.by_session([hashed(session)]) == {hashed(session): token}
    assert not any(kept in repr(contents(records.engine)) for kept in (secret, session))
    access.revoke([token.id])
    assert (access.by_secret([hashed(secret)]), access.by_session([hashed(session)])) == ({}, {})
    assert access.tokens()[0].revoked_at >= token.issued_at


def test_a_pending_message_can_be_looked_up(records):
    access, held = Access(records.engine), Pending(id="m1", fund="f", key="k", by="A-trader", kind="submit-bids")
    access.note_pending([held])
    assert (access.pending("m1"), access.pending("m2")) == (held, None)


def test_a_webhook_is_due_each_later_notice_of_its_member_once(records):
    webhooks = Webhooks(records.engine)
    records.write(batch(1), "run")
    hook, secret = webhooks.add("f", "http://127.0.0.1/notices", "A")
    records.write(batch(2, member="B"), "run")
    records.write(batch(3, "30.03"), "run")
    (serial,) = webhooks.unstarted(hook, 10)
    assert webhooks.to_post(hook.id, serial) == (hook, secret, records.notices("f")[2])
    webhooks.note(done := Delivery(webhook=hook.id, notice=serial, status="delivered", attempts=1, answer="200"))
    webhooks.note_started(hook, [serial])
    assert (webhooks.unstarted(hook, 10), webhooks.deliveries(hook.id)) == ([], [done])
    assert (webhooks.remove(hook.id), webhooks.remove(hook.id), webhooks.standing()) == (True, False, [])


def test_key_ids_are_noted_once_and_can_be_forgotten(records):
    note_keys(records.engine, ["b", "a"])
    note_keys(records.engine, ["a"])
    forget_key(records.engine, "b")
    assert key_ids(records.engine) == {"a"}
