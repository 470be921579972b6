"""Programs and members meet an open loss and tear up the book, on the real workflows. The audit then verifies it."""

import asyncio
import csv
import io
from datetime import UTC, datetime
from hashlib import sha256

import pytest

from desk.audit.bundle import read_bundle
from desk.audit.export import export
from desk.audit.verify import verify
from desk.files.positions import positions_to_bytes
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.occ.accounts import AccountTerms
from rulebook.occ.positions import Position, nav
from tests.rulebook.fund.resorts.support import BORNE, HOUSE
from tests.support import ONE, PLAIN, TWO, Driver, M
from workflows.protocol import default_workflow, fund_workflow

BOOK = Position("CALL", 10, M / 10**4, M / 10**5), Position("PUT", -100, M / 10**4, M / 10**3)
HOLDINGS = b"member,account,series,quantity\nA,,PUT,60\nB,clients,PUT,90\nC,,PUT,-50\nC,,CALL,-10\nA,,OTHER,5\n"
UNTIL = "2026-06-02T23:00:00Z"


def rows(answer, *columns):
    return [tuple(row[c] for c in columns) for row in csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig")))]


@pytest.mark.long
async def test_every_tool_in_turn_leaves_no_open_loss_and_a_matched_book(web, gateway, tmp_path):
    fund = await Driver.open(gateway, PLAIN, "2026-06-02T16:00", rules=Rules().of(HOUSE))
    one, two, a, b, api = web.caller(ONE), web.caller(TWO), web.member("A"), web.member("B"), f"/api/funds/{fund.id}"

    async def send(instruction):
        answer = await one.post(f"{api}/instructions", instruction)
        assert answer.status_code == 200, answer.text
        return answer.json()

    async def approve(proposed):
        return await two.post(f"{api}/approvals", {name: proposed[name] for name in ("proposal", "figures")})

    async def upload(route, data):
        return await one.request("POST", f"{api}/{route}", content=data)

    positions = fund.records.put_file(positions_to_bytes(BOOK))
    await fund.default(
        "X", BORNE + 100 * M, accounts=[AccountTerms(id="own", type="firm", nav=nav(BOOK), positions=positions)]
    )
    await fund.phase("X", "open-loss")
    assert f'backstop_open_loss{{drill="true",fund="{fund.id}"}} 1e+08' in (await one.get("/metrics")).text

    await send({"kind": "invite-offers", "until": UNTIL})
    for caller, member, status in ((a, "A", 200), (b, "B", 200), (a, "B", 403)):
        offer = {"member": member, "amount": "20000000"}
        assert (await caller.post(f"{api}/voluntary-offers", offer)).status_code == status
    assert (await a.get(f"{api}/open-losses")).json()["offers"] == {"A": "20000000.00"}
    await approve(await send({"kind": "accept-offers", "reject": ["B"]}))
    await send({"kind": "record-voluntary-payments", "payments": {"A": "20000000"}})

    assert "row 3" in (await upload("gains-file", b"member,amount\nA,5\nB,much\n")).text
    day = (await upload("gains-file", b"member,amount\nA,-5\nB,60000000\n")).json()
    await approve(await send({"kind": "haircut-gains", "day": "2026-06-02", "gains": day}))
    await approve(await send({"kind": "pay-open-loss", "stockholder_approval": "minute 7"}))
    await fund.phase("X", "cooling-off")

    announcement = (await upload(f"tear-up-announcement?default=X&until={UNTIL}", b"")).json()
    await send(announcement)
    assert rows(await a.get(f"{api}/tear-up-series", default="X"), "series", "side")[1] == ("PUT", "long")
    volunteered = {"default": "X", "member": "A", "contracts": [{"series": "PUT", "contracts": 40}]}
    await a.post(f"{api}/volunteers", volunteered)
    first = (await upload("tear-up-holdings?default=X&forced=false", HOLDINGS)).json()
    stored_later = first | {"holdings": sha256(later := fund.records.file(first["holdings"]) + b" ").hexdigest()}
    assert (await one.post(f"{api}/instructions", stored_later)).status_code == 409
    fund.records.put_file(later)
    waiting = await send(stored_later)
    await a.post(f"{api}/volunteers", volunteered | {"contracts": [{"series": "PUT", "contracts": 50}]})
    assert "has changed since" in (await approve(waiting)).json()["text"]
    await send({"kind": "reject", "proposal": waiting["proposal"], "reason": "outdated"})
    done = await approve(await send((await upload("tear-up-holdings?default=X", HOLDINGS)).json()))
    view = (await one.get(f"{api}/tear-ups", default="X")).json()
    assert (view["matched"], view["booked"][0]["contracts"]) == (True, {"A": 55, "B": 45, "C": 10})
    columns = "member", "series", "quantity", "owed"
    assert rows(await b.get(f"{api}/ended-contracts", default="X"), *columns) == [("B", "PUT", "45", "4500000.00")]
    assert (await b.get(f"{api}/ended-contracts", default="X", member="A")).status_code == 403
    everyones = rows(await one.get(f"{api}/ended-contracts", default="X"), *columns)
    assert (sum(int(row[2]) for row in everyones), everyones[-1]) == (0, ("X", "PUT", "-100", "-10000000.00"))
    assert fund.state.open_losses == {}
    await fund.book(i.Reverse(entry=done.json()["entry"], reason="wrong prices"))
    assert len((await one.get(f"{api}/tear-ups", default="X")).json()["left_open"]) == 2

    await fund.until(lambda: not fund.records.steps.is_busy(default_workflow(fund.id, "X", 1), datetime.now(UTC)))
    for workflow, stages in (
        (fund_workflow(fund.id), "book_voluntary_payments haircut_gains book_house_payment tear_up_contracts"),
        (
            default_workflow(fund.id, "X", 1),
            "record_voluntary_payments record_gains_haircut record_house_payment record_tear_up record_withholding",
        ),
    ):
        history = await gateway.client.get_workflow_handle(workflow).fetch_history()
        names = [event.activity_task_scheduled_event_attributes.activity_type.name for event in history.events]
        assert [name for name in names if name in stages.split()] == stages.split()
    (path := tmp_path / "bundle.zip").write_bytes(await export(gateway.client, fund.records, fund.id))
    assert (await asyncio.to_thread(verify, read_bundle(path, 100))).findings == []
