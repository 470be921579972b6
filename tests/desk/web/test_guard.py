"""Tokens, sessions, forged forms and the stated limits."""

import pytest
from sqlalchemy import text

from records import access
from records.access import Holder
from rulebook.facts import RuleError
from tests.desk.web.support import Caller
from tests.support import ONE


async def test_revoking_a_token_ends_its_calls_and_its_sessions_at_once(web):
    callers = [web.caller(ONE), await web.signed_in(ONE)]
    assert [(await caller.get("/api/me")).status_code for caller in callers] == [200, 200]
    web.access.revoke([token.id for token in web.access.tokens()])
    assert [(await caller.get("/api/me")).status_code for caller in callers] == [401, 401]


async def test_a_session_ends_on_signing_out_and_when_its_time_is_up(web, monkeypatch):
    leaving = await web.signed_in(ONE)
    await leaving.submit("/logout")
    assert (await leaving.get("/api/me")).status_code == 401
    for seconds, status in ((60, 200), (0, 401)):
        monkeypatch.setattr(access, "SESSION_SECONDS", seconds)
        cookie = f"backstop_session={web.access.open_session(web.access.tokens()[0])}"
        assert (await Caller(web.http, {"Cookie": cookie}).get("/api/me")).status_code == status


async def test_the_records_hold_no_token_and_no_session_in_the_clear(web, records):
    token = web.token(ONE)
    cookie = (await web.http.post("/login", data={"token": token})).headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie
    with records.engine.connect() as connection:
        stored = str(connection.execute(text("SELECT * FROM tokens, sessions")).all())
    assert ONE in stored and token not in stored and web.http.cookies["backstop_session"] not in stored


async def test_one_name_has_one_role(web):
    web.token("Trader-1", member="A")
    for other in (Holder(name="trader-1", role="member", member="B"), Holder(name="trader-1", role="operator")):
        with pytest.raises(RuleError, match="a name can have only one role"):
            web.access.issue(other)


async def test_a_form_needs_its_own_sessions_token_and_our_origin(web, fund):
    operator, other = await web.signed_in(ONE), await web.signed_in(ONE)
    path, form = f"/funds/{fund.id}/instruct/report-default", {"member": "D", "csrf": operator.csrf}
    for data, headers in (
        ({"member": "D"}, {}),
        (form | {"csrf": other.csrf}, {}),
        (form, {"Origin": "http://127.0.0.1:1"}),
        (form, {"Sec-Fetch-Site": "same-site"}),
    ):
        assert (await operator.request("POST", path, headers, data=data)).status_code == 403
    assert (await operator.post(f"/api/funds/{fund.id}/defaults", {"member": "D"})).status_code == 401
    assert not fund.state.proposals
    assert (await operator.request("POST", path, {"Origin": web.url}, data=form)).status_code == 303


async def test_the_tenth_failed_sign_in_bars_the_address_for_a_time_but_not_its_api_calls(web, monkeypatch):
    async def sign_in(token):
        return (await web.http.post("/login", data={"token": token})).status_code

    token = web.token(ONE)
    assert [await sign_in("wrong") for _ in range(9)] == [401] * 9
    assert [await sign_in(tried) for tried in (token, "wrong", token)] == [303, 401, 429]
    assert (await web.caller(ONE).get("/api/me")).status_code == 200
    monkeypatch.setattr("desk.web.pages.sign_in.FAILURE_SECONDS", 0)
    assert await sign_in(token) == 303


async def test_signing_in_leads_only_to_our_own_pages(web):
    for wanted, reached in (("/funds/x/default?id=D", "/funds/x/default?id=D"), ("//elsewhere.invalid", "/")):
        answer = await web.http.post("/login", data={"token": web.token(ONE), "next": wanted})
        assert answer.headers["location"] == reached


@pytest.mark.parametrize("chunked", [False, True])
async def test_a_body_of_64_kib_is_read_and_one_byte_more_is_not(web, fund, chunked):
    async def chunks(data):
        yield data

    operator = web.caller(ONE)
    for size, status in ((65536, 409), (65537, 413)):
        body = b'{"proposal": "none", "reason": "none"}'.ljust(size)
        sent = {"headers": {"Content-Type": "application/json"}, "content": chunks(body) if chunked else body}
        assert (await operator.request("POST", f"/api/funds/{fund.id}/rejections", **sent)).status_code == status


async def test_pages_and_failures_carry_the_content_security_policy(web):
    for path in ("/login", "/nowhere", "/api/me"):
        policy = (await web.http.get(path)).headers["content-security-policy"]
        assert policy.startswith("default-src 'none'") and "unsafe" not in policy


async def test_with_the_records_away_the_api_answers_503(web, records):
    operator = web.caller(ONE)
    with records.engine.begin() as connection:
        connection.execute(text("ALTER TABLE tokens RENAME TO away"))
    answer = await operator.get("/api/me")
    assert answer.status_code == 503 and "records database" in answer.json()["problems"][0]
