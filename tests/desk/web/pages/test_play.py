"""`backstop play` in headless Chromium, as a newcomer plays it, and the yearly test's pages."""

import asyncio
import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.async_api import async_playwright, expect

from desk.hosting.ports import free_port
from tests.desk.web.pages.test_browser import QUIET, check, sign_in  # noqa: F401
from tests.support import BACKSTOP, ONE, START, Driver

pytestmark = pytest.mark.browser
MOST_CLICKS = 24


@pytest.fixture
async def page(tmp_path, request):
    """At the link that the command prints first. When the command is stopped, it must leave nothing behind."""
    port, faults = free_port(), []
    command = (BACKSTOP, "play", "--no-browser", "--port", str(port), *getattr(request, "param", ()))
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    playing = await asyncio.create_subprocess_exec(*command, stdout=-1, cwd=tmp_path, env=environment)
    try:
        link = re.search(r"http\S+", (await asyncio.wait_for(playing.stdout.readline(), 120)).decode())[0]
        assert link == f"http://127.0.0.1:{port}/"
        async with async_playwright() as playwright:
            browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
            opened = await browser.new_page(viewport={"width": 1366, "height": 860})
            opened.set_default_timeout(90_000)
            opened.on("pageerror", lambda error: faults.append(str(error)))
            opened.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
            await opened.goto(link)
            yield opened
            await browser.close()
    finally:
        playing.terminate()
        await playing.wait()
    assert (faults, playing.returncode, list(tmp_path.iterdir())) == ([], 0, [])


async def click(page, target):
    async with page.expect_navigation():
        await (page.get_by_role("button", name=target, exact=True) if isinstance(target, str) else target).click()


async def do_as_told(page):
    """The guide's button, or where it has none, the form that it points to."""
    told = page.locator("#guide :is(button, a)")
    await click(page, told if await told.count() else page.locator("main form button.primary").first)


@pytest.mark.parametrize("page", [["--catastrophe"]], indirect=True)
@pytest.mark.exhaustive
async def test_a_catastrophe_ends_with_no_open_loss_by_doing_as_told(page):
    told = []
    while not page.url.endswith("/play/end"):
        told.append(await page.locator("#guide").inner_text())
        if "Members can volunteer" in told[-1] or "Offers close" in told[-1]:
            await click(page, "Member BIRCH")
            await page.locator("[name=contracts], [name=amount]").first.fill("12000")
            await click(page, page.locator(":is(#volunteer, #voluntary) button"))
            await expect(page.locator("main")).to_contain_text(re.compile(r"You have (volunteered |offered \$)12,000"))
            await check(page, f"catastrophe-portal-{len(told)}")
            await click(page, "Operator")
        if "would bear the tear-up" in told[-1] or "Haircut today" in told[-1]:
            await check(page, f"catastrophe-{len(told)}")
        await do_as_told(page)
        assert len(told) < 2 * MOST_CLICKS, told
        assert await page.locator("#receipt.bad, [role=alert]").count() == 0
    await expect(page.locator("#audit")).to_contain_text("The audit verifies")
    tools = "A tear-up ended 990,000 contracts.*withheld.*voluntary payments.*haircutting.*the house.*No loss is left"
    await expect(page.locator(".story")).to_contain_text(re.compile(tools))
    await page.goto(page.url.replace("/play/end", "/last-resorts"))
    await expect(page.locator("main")).to_contain_text(re.compile("No loss is open.*The book is matched", re.DOTALL))


async def test_a_newcomer_finishes_a_default_by_doing_as_told(page):
    clicks = 0
    while not page.url.endswith("/play/end"):
        if folder := os.environ.get("SCREENSHOTS"):
            await page.screenshot(path=Path(folder) / f"play-{clicks:02}.png", full_page=True)
        await do_as_told(page)
        clicks += 1
        assert clicks < MOST_CLICKS
        assert await page.locator("#receipt.bad, [role=alert]").count() == 0
    await expect(page.locator("#audit")).to_contain_text("The audit verifies")
    told = await page.locator(".story").inner_text()
    assert re.search(r"moved 2 client accounts.* 19 members bore .* paid late\. The cooling-off period ended", told)
    workflow = await page.get_by_role("link", name="Follow it in the Temporal UI").get_attribute("href")
    api = workflow.replace("/namespaces/", "/api/v1/namespaces/")
    assert "COMPLETED" in await (await page.request.get(api)).text()
    await check(page, "ending")
    await click(page, page.get_by_role("link", name="Read the post-mortem"))
    await expect(page.locator("main p").first).to_have_text(told)
    firm = page.locator("table", has_text="The firm's accounts").locator(".total td").last
    await expect(firm).to_have_text(re.search(r"The close-out cost (\S+)\. ", told)[1])
    await expect(page.locator(".story tr", has_text=re.compile("(ALDER|BIRCH) has accepted"))).to_have_count(1)
    await expect(page.locator(".story tr", has_text=re.compile(r"paid \S+ on call 1, .* late"))).not_to_have_count(0)
    await expect(page.locator(".chart-waterfall")).not_to_contain_text("The house's own money")
    await expect(page.locator(".chart-waterfall tfoot")).to_contain_text(re.search(r"house bore (\S+), ", told)[1])
    await check(page, "play-post-mortem")  # last, since it drops rows from the page


async def test_other_seats_a_second_default_and_a_fresh_start(page):
    first = page.url
    await check(page, "play-start")
    await do_as_told(page)
    await click(page, "Approver")
    await click(page, "Approve these figures")
    await click(page, "Return to the operator's seat")
    await do_as_told(page)
    await click(page, "Member ALDER")
    await check(page, "play-member")
    await click(page, "Accept the ticked accounts")
    await click(page, "Operator")
    await expect(page.locator("#guide")).to_contain_text("ALDER accepts")
    await click(page, "Throw in another default")
    await expect(page.locator(".approval")).to_contain_text(re.compile("Suspend FIR.*Simulated colleague", re.S))
    await click(page, "Skip to the next deadline")
    await expect(page.locator("#clock")).to_contain_text("2026-03-02 10:05")
    await click(page, "Auditor")
    assert await page.get_by_role("link", name="Instruct").count() == 0
    await page.locator("summary", has_text="Start again").click()
    await expect(page.get_by_text("you cannot go on with it later")).to_be_visible()
    await check(page, "play-again")
    await click(page, "End it, and start a fresh one")
    assert page.url != first
    await expect(page.locator("#guide")).to_contain_text("Report its default")
    await page.goto(page.url.partition("/funds/")[0] + "/funds/play-000000")  # as a tab of an earlier run would
    await check(page, "play-over")


async def test_a_leader_opens_scripts_and_invites_from_the_desk(gateway, sign_in):  # noqa: F811
    live, leader, guest = await Driver.open(gateway), await sign_in(ONE), await sign_in()
    await leader.goto(f"/funds/{live.id}")
    await click(leader, leader.get_by_role("link", name="Yearly test"))
    await check(leader, "exercise-open")
    await leader.get_by_label("The drill's id").fill(f"{live.id}-test")
    await leader.get_by_label("Its clock starts at").fill(START)
    await click(leader, "Open the test, with me as its leader")

    await leader.get_by_label("When").fill("in 30 min")
    await click(leader, "Add to the script")
    await expect(leader.get_by_role("alert")).to_contain_text("name a member")
    await leader.locator("select[name=member]").select_option("D")
    await click(leader, "Add to the script")
    contacts = {
        "name": "contacts.csv",
        "mimeType": "text/csv",
        "buffer": b"email,member\na@a.example,A\nb@b.example,B\n",
    }
    await leader.get_by_label("Contacts").set_input_files(contacts)
    async with leader.expect_download() as links:
        await leader.get_by_role("button", name="Download the links").click()
    link = re.search(r"http[^,]+", Path(await (await links.value).path()).read_text())[0]
    await check(guest, "invitation", link)
    await click(guest, "Join the test now")
    await expect(guest.locator("h1")).to_have_text("Member A")

    await check(leader, "exercise", f"/funds/{live.id}-test/exercise")
    await expect(leader.locator("main")).to_contain_text("1 of 5 members have signed in")
    await leader.get_by_text("Withdraw an invitation").click()
    await leader.locator("select[name=withdraw]").select_option("a@a.example")
    await check(leader, "test-withdraw")
    await click(leader, "Withdraw it")
    await expect(leader.locator("main")).to_contain_text("0 of 5 members have signed in")
    await click(leader, "Take out")
    await expect(leader.locator("main")).to_contain_text("Nothing is scripted")
    await check(leader, "scorecard", f"/funds/{live.id}-test/scorecard")
