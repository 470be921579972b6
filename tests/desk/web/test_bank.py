"""A bank statement through the API, against a real fund."""

from rulebook import instructions as i
from rulebook import upkeep as u
from tests.support import ONE, PLAIN, START, Driver, M

STATEMENT = """Bank reference,Amount,Payer,Details
w1,10000000,,CALL-1-A
W 1,10000000,,CALL-1-A
w2,7000000,,margin 1 b
w3,400000000,C,
w4,2000000,,
w5,1234,Somebody,Rent
w6,-50,,Fee
w7,500000,Z,
w8,5,X,
"""


async def test_a_statement_is_previewed_then_booked_once(web, gateway):
    fund = await Driver.open(gateway, PLAIN, START)
    await fund.default("X", 35 * M)
    await fund.do(u.IssueMarginCall(member="B", amount=7 * M))
    typed = await fund.do(i.RecordPayment(member="Z", amount=500_000, reference="W7"), key="form:1")
    operator = web.caller(ONE)

    async def send(**params):
        path = f"/api/funds/{fund.id}/bank-statements"
        return await operator.request("POST", path, content=STATEMENT, params=params)

    def statuses(answer):
        return " ".join(item["status"] for item in answer.json()["items"])

    first = await send()
    assert statuses(first) == "ready repeated ready doubtful doubtful unmatched paid-out repeated refused"
    items = first.json()["items"]
    assert "exactly 100 times" in items[3]["warnings"][0] and items[7]["entry"] == typed.entry
    assert first.json()["totals"]["ready"] == {"lines": 2, "amount": "17000000.00"}
    assert (await send(book=True, code="stale")).status_code == 409
    assert (await send(book=True, accept=7)).status_code == 422
    assert fund.state.counts["entry"] == typed.entry

    booked = await send(book=True, accept=6, code=first.json()["code"])
    assert statuses(booked) == "booked repeated booked doubtful booked unmatched paid-out repeated refused"
    await fund.do(i.RecordPayment(member="B", amount=1234, reference="w5"))
    again = await send(book=True, accept=6)
    assert statuses(again) == "repeated repeated repeated doubtful repeated repeated paid-out repeated refused"
    assert [fund.state.members[member].paid for member in "ABCYZ"] == [10 * M, 1234, 0, 2 * M, 500_000]
    assert fund.state.margin_calls[0].closed == "met"
