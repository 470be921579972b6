"""Making passkeys and signing with them, in Chromium."""

import pytest
from playwright.async_api import expect

from rulebook import instructions as i
from rulebook.signers import Signature
from tests.desk.hosting.support import findings
from tests.desk.web.pages.test_browser import check, press, sign_in, upload  # noqa: F401
from tests.desk.web.passkeys import Passkey, appoint, at_localhost, send
from tests.support import ONE, TWO, Driver, M

pytestmark = pytest.mark.browser


async def test_two_people_make_passkeys_and_sign_every_kind_of_form(gateway, web, sign_in, tmp_path):  # noqa: F811
    fund, web.url = await Driver.open(gateway), at_localhost(web.url)
    one, two, base = await sign_in(ONE), await sign_in(TWO), f"/funds/{fund.id}"
    await expect(one.get_by_text("This live fund has no signers")).to_be_visible()
    _, of_two = await Passkey.make(one, fund.id), await Passkey.make(two, fund.id)
    await check(two, "signers-offered")
    await appoint(one, two, fund.id)
    await expect(two.get_by_text("loses their only key")).to_be_visible()
    await check(two, "signers-desk")

    await one.goto(f"{base}/instruct/record-other-loss?case=Bank&nature=bank-failure&amount=9000000&reason=It+failed")
    await send(one, "Propose")
    await of_two.touched(False)
    await two.goto(base)
    await press(two, "Approve these figures")
    await expect(two.locator("#sign")).to_contain_text("$9,000,000.00")
    await check(two, "sign")
    assert len(fund.records.journal(fund.id)) == 1
    await of_two.touched(True)
    await two.goto(base)
    await send(two, "Approve these figures", "Accepted. Approved")
    approved = fund.records.receipts(fund.id)[-1]
    assert (approved.entry, approved.signature.signer) == (2, fund.state.signers.of(TWO)[0].fingerprint)
    reused = Signature.model_validate(approved.signature.model_dump())
    forged = await gateway.send(fund.id, i.RecordPayment(member="A", amount=M), TWO, approved.key, reused)
    assert forged.answer.fact == "unsigned.not-this"

    await one.goto(f"{base}/bank-statement")
    lines = "".join(f"w{member},{fund.state.owed(member)},CALL-1-{member}\n" for member in "ABC")
    await one.locator("main input[type=file]").set_input_files(upload("bank.csv", f"reference,amount,details\n{lines}"))
    await press(one, "Preview")
    await one.get_by_role("button", name="Book the ticked").click()
    await expect(one.get_by_role("status").last).to_contain_text("Accepted: 3.")
    await check(one, "signed")
    paid = [receipt for receipt in fund.records.receipts(fund.id, status="accepted") if receipt.member]
    assert ([fund.state.owed(member) for member in "ABC"], len({r.signature.value for r in paid})) == ([0, 0, 0], 1)
    assert await findings(fund, tmp_path) == []
