"""From a real OpenID provider's sign-in page to a bundle that verifies, in Chromium. `make provider` installs it."""

import asyncio
import json
import re
import secrets
import subprocess
from contextlib import contextmanager

import pytest
from playwright.async_api import expect

from desk.audit.bundle import read_bundle
from desk.audit.signers import Expected
from desk.audit.verify import verify
from desk.hosting.ports import free_port
from desk.web.pages.single_sign_on import configured_provider
from tests.desk.web.pages.test_browser import check, press, sign_in, upload  # noqa: F401
from tests.desk.web.passkeys import Passkey, appoint, at_localhost, send
from tests.desk.web.support import POSITIONS, submission
from tests.support import PUBLISHED_BIDS, ROOT

pytestmark = pytest.mark.browser
FOLDER = ROOT / "tests" / "provider"
PROPOSER, APPROVER = "First operator", "Second approver"
PEOPLE = {
    "first": {"name": PROPOSER, "groups": ["default-team", "administrators"]},
    "second": {"name": APPROVER, "groups": ["approvers", "administrators"]},
}
GROUPS = {"default-team": ["run-default"], "approvers": ["approve", "audit"], "administrators": ["administer"]}
ELSEWHERE = re.compile(r"^https?://(?!localhost:|127\.0\.0\.1:)")


@contextmanager
def providing(port, callback, secret):
    assert (FOLDER / "node_modules").is_dir(), "Run `make provider` first"
    command = ["node", "provider.js", str(port), callback, secret, json.dumps(PEOPLE)]
    with subprocess.Popen(command, cwd=FOLDER, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any("listening" in line for line in process.stdout), "The provider did not start"
            yield
        finally:
            process.kill()


async def through_the_provider(page, login):
    await page.route(ELSEWHERE, lambda route: route.abort())  # the provider's pages ask for a font
    await press(page, "Sign in with single sign-on", "link")
    await page.locator("[name=login]").fill(login)
    await page.locator("[name=password]").fill("any")
    await press(page, "Sign-in")
    await press(page, "Continue")
    await expect(page.locator(".who")).to_contain_text(PEOPLE[login]["name"])


async def test_two_people_sign_in_enrol_passkeys_and_run_the_published_example(
    fund,
    web,
    sign_in,  # noqa: F811
    tmp_path,
    monkeypatch,
):
    web.url, port, secret, base = at_localhost(web.url), free_port(), secrets.token_hex(16), f"/funds/{fund.id}"
    settings = {"issuer": f"http://127.0.0.1:{port}", "client_id": "backstop", "url": web.url, "groups": GROUPS}
    (tmp_path / "sso.json").write_text(json.dumps(settings))
    monkeypatch.setenv("BACKSTOP_SSO", str(tmp_path / "sso.json"))
    monkeypatch.setenv("BACKSTOP_SSO_SECRET", secret)
    web.app.state.provider = configured_provider()
    with providing(port, web.app.state.provider.settings.callback, secret):
        one, two = await sign_in(), await sign_in()
        await check(one, "single-sign-on")
        await through_the_provider(one, "first")
        await through_the_provider(two, "second")
    for page in (one, two):
        await Passkey.make(page, fund.id)
    await appoint(one, two, fund.id)
    first_signers = [Expected(key.fingerprint) for key in fund.state.signers.keys]

    async def approve(figure):
        await two.goto(base)
        await expect(two.locator(".approval")).to_contain_text(figure)
        await send(two, "Approve these figures", "Accepted. Approved")

    granted = f"person={APPROVER}&approve=yes&audit=yes&administer=yes&up_to=75000000"
    await one.goto(f"{base}/instruct/set-permissions?{granted}")
    await send(one, "Propose")
    await approve("approvals up to $75,000,000.00")
    await one.goto(f"{base}/instruct/report-default?member=D&margin=40000000")
    await send(one, "Propose")
    await approve("$40,000,000.00")

    await fund.phase("D", "consultation")
    await one.goto(f"{base}/default?id=D")
    await one.get_by_label("Positions, CSV").set_input_files(upload("positions.csv", POSITIONS))
    await one.get_by_label("Reason for not waiting").fill("The market is moving")
    await press(one, "Review the terms")
    await send(one, "Open the bidding")
    await fund.auction_phase("D", "bidding")
    for member, pairs in PUBLISHED_BIDS.items():  # the web service vouches for them
        assert (await web.member(member).post(f"/api{base}/bids", submission(member, *pairs))).status_code == 200
    await one.goto(auction := f"{base}/auction?default=D&portfolio=P1")
    await send(one, "Move the clock to the close")
    await fund.auction_phase("D", "decision")
    await one.goto(auction)
    await send(one, "Propose this outcome")
    await approve("Sell 100% at −$75,000,000.00")

    await fund.phase("D", "loss")
    await one.goto(f"{base}/instruct/record-loss?default=D")
    await send(one, "Propose")
    await approve("You may approve up to $75,000,000.00")
    (charge,) = fund.records.journal(fund.id, kind="charge")
    assert (charge.by, charge.approved_by) == (PROPOSER, APPROVER)
    assert charge.detail["charge"]["priority"] == {"C": "3220000.00", "E": "2254000.00"}

    await fund.phase("D", "cooling-off")
    async with two.expect_download() as download:
        await two.get_by_role("link", name="Audit bundle").click()
    await (await download.value).save_as(tmp_path / "bundle.zip")
    verdict = await asyncio.to_thread(verify, read_bundle(tmp_path / "bundle.zip", 100), None, first_signers)
    assert verdict.findings == []
    await check(two, "permissions", f"{base}/permissions")
    await two.goto(f"{base}/security-log")
    for logged in ("Signed in as the subject first", "passkey made", "signers approved", "bundle downloaded"):
        await expect(two.locator("main")).to_contain_text(logged)
