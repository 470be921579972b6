"""Signed webhooks, to a receiver of the test's own on loopback."""

import asyncio
import base64
import hashlib
import hmac
import json
from contextlib import asynccontextmanager

import pytest
from starlette.requests import Request
from starlette.responses import Response

from activities import webhooks as posts
from desk.hosting import posting
from desk.web.listening import bind, listening, url_of
from records.schema import deliveries, notices
from records.store import Records
from records.webhooks import Webhooks
from rulebook.notices import Notice
from tests.support import M


@pytest.fixture(autouse=True)
def quick_sweeps(monkeypatch):
    monkeypatch.setattr(posting, "SWEEP_SECONDS", 0.05)


@asynccontextmanager
async def receiver(*statuses, hang=None, retry_after=None):
    """Answers with each status in turn, and then with 204."""
    heard, answers = [], iter(statuses)

    async def app(scope, receive, send):
        request = Request(scope, receive)
        heard.append((request.url.path, request.headers, await request.body()))
        if hang:
            await hang.wait()
        headers = {"Location": "/elsewhere"} | ({"Retry-After": retry_after} if retry_after else {})
        await Response(status_code=next(answers, 204), headers=headers)(scope, receive, send)

    with bind("127.0.0.1", 0) as bound:
        url = f"{url_of(bound)}/notices"
        async with listening(app, bound):
            yield url, heard


async def settled(fund, hook, count):
    store = Webhooks(fund.records.engine)
    await fund.until(lambda: sum(d.status != "trying" for d in store.deliveries(hook.id)) == count)
    return store.deliveries(hook.id)


async def test_a_members_webhook_gets_its_own_notices_signed_and_the_history_holds_no_secret(fund):
    async with receiver() as (url, heard):
        hook, secret = Webhooks(fund.records.engine).add(fund.id, url, "C", drill=True)
        await fund.open_auction()
        own = fund.records.notices(fund.id, member="C")
        sent = await settled(fund, hook, len(own))
    bodies = [json.loads(body) for _, _, body in heard]
    assert sorted(body["text"] for body in bodies) == sorted(notice.text for notice in own) and own
    assert {(body["member"], body["drill"]) for body in bodies} == {("C", True)}
    for _, headers, body in heard:
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        expected = hmac.new(base64.b64decode(secret[6:]), signed, hashlib.sha256).digest()
        assert headers["webhook-signature"] == f"v1,{base64.b64encode(expected).decode()}"
    history = await fund.gateway.client.get_workflow_handle(f"webhook:{hook.id}/{sent[0].notice}").fetch_history()
    stored = b"".join(event.SerializeToString() for event in history.events)
    assert hook.id.encode() in stored and secret[6:].encode() not in stored and url.encode() not in stored


async def test_a_redirect_is_not_followed_and_the_notice_is_tried_again_under_one_id(fund):
    async with receiver(307) as (url, heard):
        hook, _ = Webhooks(fund.records.engine).add(fund.id, url, "D")
        await fund.suspend("D")
        (delivery,) = await settled(fund, hook, 1)
    assert (delivery.status, delivery.attempts) == ("delivered", 2)
    assert [(path, headers["webhook-id"]) for path, headers, _ in heard] == [
        ("/notices", heard[0][1]["webhook-id"])
    ] * 2


async def test_a_delivery_that_runs_out_of_attempts_is_marked_failed(fund, monkeypatch):
    monkeypatch.setattr(posts, "MOST_ATTEMPTS", 1)
    async with receiver(500) as (url, _):
        hook, _ = Webhooks(fund.records.engine).add(fund.id, url, "D")
        await fund.suspend("D")
        (delivery,) = await settled(fund, hook, 1)
    assert (delivery.status, delivery.answer) == ("failed", "HTTP 500")


async def test_a_default_is_charged_while_more_posts_hang_than_the_worker_has_threads(fund):
    async with receiver(hang=(release := asyncio.Event())) as (url, heard):
        hook, _ = (store := Webhooks(fund.records.engine)).add(fund.id, url, everyone=True)
        await fund.suspend("D")
        await fund.until(lambda: len(heard) > 8)
        await fund.default("B", 200 * M)
        assert fund.state.period and {delivery.status for delivery in store.deliveries(hook.id)} == {"trying"}
        release.set()


async def test_a_webhook_gets_no_notice_from_before_it_and_none_once_removed(fund):
    await fund.suspend("D")
    store = Webhooks(fund.records.engine)
    hook, _ = store.add(fund.id, "http://127.0.0.1/unused", everyone=True)
    assert store.unstarted(hook, 10) == [] and store.to_post(hook.id, hook.after)
    assert store.remove(hook.id) and store.to_post(hook.id, hook.after) is None and store.standing() == []


def test_an_id_follows_its_notice_whatever_serial_a_restore_gives_it(tmp_path):
    def ids(name, *amounts):
        with (records := Records(tmp_path / name)).engine.begin() as connection:
            for amount in amounts:
                notice = Notice(at="2026-03-02T08:00Z", kind="call", case=None, member="A", facts={"amount": amount})
                connection.execute(notices.insert().values(fund="f", member="A", body=notice.model_dump_json()))
        return [Webhooks(records.engine).message_id(hook, serial) for serial in range(1, len(amounts) + 1)]

    hook, _ = Webhooks(Records(tmp_path / "hooks.db").engine).add("f", "http://127.0.0.1/unused", "A")
    one, two, one_again = ids("before.db", "1.00", "2.00", "1.00")
    other, *same = ids("after.db", "3.00", "2.00", "1.00", "1.00")
    assert same == [two, one, one_again] and len({one, two, one_again, other}) == 4


async def test_a_serial_that_temporal_has_seen_is_posted_when_the_records_lack_its_delivery(fund):
    async with receiver() as (url, heard):
        hook, _ = Webhooks(fund.records.engine).add(fund.id, url, "D")
        await fund.suspend("D")
        await settled(fund, hook, 1)
        with fund.records.engine.begin() as connection:
            connection.execute(deliveries.delete().where(deliveries.c.webhook == hook.id))
        await settled(fund, hook, 1)
    assert len(heard) == 2 and heard[0][1]["webhook-id"] == heard[1][1]["webhook-id"]


async def test_a_receiver_that_is_gone_is_sent_nothing_more(fund):
    store = Webhooks(fund.records.engine)
    async with receiver(410) as (url, heard):
        hook, _ = store.add(fund.id, url, "D")
        await fund.suspend("D")
        (delivery,) = await settled(fund, hook, 1)
        await posts.Posts(store).post_notice(posts.Posting(webhook=hook.id, notice=delivery.notice - 1))
    assert (delivery.status, delivery.attempts, len(heard)) == ("failed", 1, 1) and "HTTP 410" in delivery.answer
    assert [each.status for each in store.deliveries(hook.id)] == ["failed"] * 2


async def test_a_busy_receiver_is_left_alone_for_as_long_as_it_asks_and_loses_nothing(fund):
    store = Webhooks(fund.records.engine)
    async with receiver(429, retry_after="3") as (url, heard):
        hook, _ = store.add(fund.id, url, "D")
        await fund.suspend("D")
        (first,) = await fund.until(lambda: [each for each in store.deliveries(hook.id) if each.attempts])
        with pytest.raises(posts.ApplicationError, match="asked for a pause"):
            await posts.Posts(store).post_notice(posts.Posting(webhook=hook.id, notice=first.notice - 1))
        (delivery,) = await settled(fund, hook, 1)
    sent, again = (int(headers["webhook-timestamp"]) for _, headers, _ in heard)
    assert again - sent >= 3 and (delivery.status, delivery.attempts) == ("delivered", 2)


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("Thu, 01 Jan 1970 00:02:00 GMT", 20),
        ("Thu, 01 Jan 1970 00:00:00 GMT", 0),
        ("9" * 400, 3600),
        *((wrong, None) for wrong in ("", "-5", "soon", "nan", "\u00b2")),
    ],
)
def test_retry_after_is_seconds_or_a_date(header, seconds):
    assert posts.seconds_asked(header, 100) == seconds
