"""Permissions on routes, pages and forms; tokens that expire; and what the security log holds of it all."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from structlog.testing import capture_logs

from desk.queries.security import security_events
from desk.web.policy import WHO_MAY
from records import security
from records.access import Access, Holder
from records.security import Event, SecurityLog
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.facts import RuleError
from rulebook.granting import SetPermissions
from tests.desk.web.support import Caller
from tests.support import M


def having(web, name, *permissions):
    return Caller(web.http, {"Authorization": f"Bearer {web.access.issue(Holder.having(name, permissions))[1]}"})


def approval(receipt):
    return {"proposal": receipt.proposal, "figures": receipt.figures}


async def test_each_permission_opens_its_own_routes_forms_and_buttons(web, fund):
    api, pages = f"/api/funds/{fund.id}", f"/funds/{fund.id}"
    cashier, runner = having(web, "cashier", "treasury"), having(web, "runner", "run-default")
    approver, admin = having(web, "approver", "approve"), having(web, "admin", "administer")
    payment = {"kind": "record-payment", "member": "A", "amount": "1"}
    pay_to, grant = await fund.do(u.SetPayTo(account="A bank")), await fund.do(SetPermissions(person="x", audit=True))
    for path, body, allowed in (
        (f"{api}/instructions", payment, cashier),
        (f"{api}/defaults", {"member": "D"}, runner),
        (f"{api}/instructions", {"kind": "approve"} | approval(pay_to), approver),
        (f"{api}/approvals", approval(grant), admin),
        (f"{api}/security-log", None, admin),
        (f"{pages}/bank-statement", None, cashier),
        (f"{pages}/instruct/record-loss", None, runner),
        (f"{pages}/instruct/set-permissions", None, admin),
        (f"{api}/bundle", None, None),
    ):
        for caller in (cashier, runner, approver, admin):
            answer = await (caller.post(path, body) if body else caller.get(path))
            assert answer.status_code == (200 if caller is allowed else 403), (path, answer.text)
    for caller, approves, reports in ((cashier, False, False), (runner, False, True), (approver, True, False)):
        desk = (await caller.get(pages)).text
        assert ("Approve these figures" in desk, "Report a default" in desk) == (approves, reports)
    menu = (await cashier.get(f"{pages}/instruct")).text
    assert "Record a payment" in menu and "Record a loss" not in menu


def test_no_route_that_changes_anything_is_open_to_all_of_the_staff():
    open_to_all = {
        route
        for route, permit in WHO_MAY.items()
        if route.startswith("POST") and "staff" in (permit.roles or ()) and not (permit.needs or permit.reads)
    }
    assert open_to_all == {
        "POST /logout",
        "POST /funds/{fund}/reconciliation",  # it only compares a statement with the books
        "POST /api/funds/{fund}/reconciliation",
        "POST /api/funds/{fund}/defaults",  # its instruction's class is checked
    }


async def test_the_funds_list_binds_an_operators_token_and_the_log_tells_all_with_no_secret(web, fund):
    api = f"/api/funds/{fund.id}"
    with capture_logs() as lines:
        await fund.book(SetPermissions(person="junior", approve=True, up_to=M))
        proposed, entries = await fund.do(i.ReportDefault(member="D", margin=40 * M)), fund.records.journal(fund.id)
        junior = Caller(web.http, {"Authorization": f"Bearer {(secret := web.token('junior'))}"})
        over = await junior.post(f"{api}/approvals", approval(proposed))
        assert (over.status_code, fund.records.journal(fund.id)) == (409, entries)
        assert (await junior.get(f"{api}/bundle")).status_code == 403
        auditor = await web.signed_in("auditor-1", "auditor")
        assert (await auditor.get(f"{api}/bundle")).status_code == 200
        await web.http.post("/login", data={"token": f"{secret}x"})
        await web.http.get("/api/me", headers={"Authorization": f"Bearer {secret}x"})
    told = {(line["kind"], line.get("name")) for line in lines if line["event"] == "security"}
    logged = await auditor.get(f"{api}/security-log")
    expected = {
        ("permissions-approved", "operator-2"),
        ("instruction-refused", "junior"),
        ("request-refused", "junior"),
        ("signed-in", "auditor-1"),
        ("bundle-downloaded", "auditor-1"),
        ("sign-in-refused", None),
        ("stranger-refused", None),
    }
    assert expected <= told
    assert {(event["kind"], event["name"]) for event in logged.json()} == expected | {("token-issued", None)}
    assert secret[4:] not in logged.text + str(lines)
    assert "approvals up to" in (await auditor.get(f"/funds/{fund.id}/security-log")).text


async def test_an_expired_token_and_its_session_open_nothing(web):
    holder, now = Holder(name="temp", role="operator"), datetime.now(UTC)
    for expires, status in ((now + timedelta(hours=1), 200), (now, 401)):
        token, secret = web.access.issue(holder, expires)
        session = {"Cookie": f"backstop_session={web.access.open_session(token)}"}
        for headers in ({"Authorization": f"Bearer {secret}"}, session):
            assert (await web.http.get("/api/me", headers=headers)).status_code == status


async def test_a_flood_of_strangers_is_counted_and_pushes_out_only_its_own_kind(web, records, monkeypatch):
    monkeypatch.setattr("desk.web.security.MOST_IN_A_SPELL", 5)
    monkeypatch.setattr("desk.web.security.SPELL_SECONDS", 0)
    monkeypatch.setattr(security, "MOST_OF_A_KIND", 4)
    web.token("kept")
    witness, request = web.app.state.site.witness, type("Request", (), {"client": None})
    await asyncio.gather(*(witness.note(request, "stranger-refused", "No.") for _ in range(30)))
    await witness._spell
    events = security_events(records)
    assert [event.kind for event in events] == ["token-issued", *["stranger-refused"] * 4]
    assert "25 more" in "".join(event.text for event in events)


def test_a_commands_event_is_given_to_one_worker_to_log(records):
    log = SecurityLog(records.engine)
    log.add(Event(kind="signed-in", text="Told already."), told=True)
    Access(records.engine).issue(Holder(name="Ann Lee", role="operator"))
    assert [[event.kind for event in log.take_untold()] for _ in range(2)] == [["token-issued"], []]


def test_no_token_is_issued_to_a_name_that_only_looks_like_another(records):
    access = Access(records.engine)
    access.revoke([access.issue(Holder(name="Ann Lee", role="operator"))[0].id])
    with pytest.raises(RuleError, match="looks like another person's name, Ann Lee"):
        access.issue(Holder(name="\u0410nn Lee", role="operator"))
