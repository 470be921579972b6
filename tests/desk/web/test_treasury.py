"""From a recovery and overdue calls to the bank and back, through the pages and the API of a real fund."""

import re

import pytest

from rulebook import instructions as i
from tests.rulebook.fund.banked import DETAILS
from tests.rulebook.fund.support import audited
from tests.support import ONE, PLAIN, START, TWO, Driver, M


@pytest.mark.long
async def test_orders_go_to_the_bank_and_its_statement_settles_them(web, gateway, tmp_path):
    fund = await Driver.open(gateway, PLAIN, START)
    await fund.default("X", 35 * M)
    for details in DETAILS:
        await fund.book(details)
    entry = (await fund.book(i.RecordRecovery(case="X", amount=25 * M / 10, reference="estate"))).entry
    await fund.move_clock("2026-03-04T10:00")
    base, one, two = f"/funds/{fund.id}", await web.signed_in(ONE), await web.signed_in(TWO)
    api = web.caller(ONE)

    async def release(**ticked):
        await one.submit(f"{base}/orders", back=f"{base}/orders", **ticked)
        shown = dict(re.findall(r'name="(proposal|figures)" value="([\w-]+)"', (await two.get(f"{base}/orders")).text))
        await two.submit(f"{base}/instruct/approve", **shown)
        return fund.state.counts["entry"]

    assert "To pay out" in (await one.get(base)).text
    assert "Set them for Y" in (await one.get(f"{base}/orders")).text
    assert "Tick at least one" in (await one.submit(f"{base}/orders")).text
    payments = await release(ticked=[f"PAY-{entry}-1", f"PAY-{entry}-2"])
    debits = await release(ticked=["A", "C"], debit="yes")
    assert "has been sent already" in (await one.submit(f"{base}/orders", ticked=f"PAY-{entry}-1")).text
    file = await one.get(f"/api{base}/payment-file", file=f"FILE-{payments}")
    assert "<CtrlSum>1600000.00</CtrlSum>" in file.text and "DRILL" in file.headers["content-disposition"]
    assert (await api.get(f"/api{base}/payment-file", file="FILE-1")).status_code == 404

    statement = f"""Value date,Bank reference,Amount,Details
2026-03-04,b1,-1000000,PAY {entry} 1
2026-03-04,b2,10000000,DEBIT-{debits}-1 CALL-1-A
2026-03-02,b3,6000000,CALL-1-B
2026-03-04,b4,-25,Fee
"""
    await api.request("POST", f"/api{base}/bank-statements", content=statement, params={"book": True})
    listed = (await api.get(f"/api{base}/orders")).json()["orders"]
    assert [order["status"] for order in listed if order["file"]] == ["settled", "sent", "settled", "sent"]
    assert "in time for the deadline" in fund.notices("payment-booked", "B")[0].text
    asking = [
        alert["facts"]["member"]
        for alert in (await api.get(f"/api{base}")).json()["alerts"]
        if alert["kind"] == "debit-instruction"
    ]
    assert asking == ["Y", "Z"]

    bank = (await api.request("POST", f"/api{base}/reconciliation", content=statement)).json()["bank"]
    assert (len(bank["matched"]), [line["reference"] for line in bank["bank_only"]]) == (3, ["b4"])
    page = (await one.submit(f"{base}/reconciliation", files={"statement": ("s.csv", statement)})).text
    assert "Lines matched: 3." in page and "Paid in time" in page and "Only on the statement" in page
    assert (await one.submit(f"{base}/reconciliation", files={"statement": ("s.csv", "x")})).status_code == 422
    portal = (await (await web.signed_in("b", member="B")).get(base)).text
    assert f"PAY-{entry}-2" in portal and f"PAY-{entry}-1" not in portal and "Alder" not in portal
    await audited(fund, tmp_path)
