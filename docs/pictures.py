"""Retake every picture in the manual: `make pictures`. It needs Chromium, and takes about three minutes."""

import asyncio
import hashlib
import json
import re
import shutil
import tempfile
from contextlib import asynccontextmanager
from pathlib import Path

from playwright.async_api import async_playwright

from benchmarks.common import BACKSTOP, own_environment
from desk.client.gateway import Gateway
from desk.hosting.connection import connect
from desk.hosting.ports import LOOPBACK, free_port
from desk.hosting.server import Server
from records.store import Records
from rulebook import instructions as i
from rulebook.fund.step import Opening
from tests.desk.web.pages.test_browser import QUIET
from tests.desk.web.pages.test_play import MOST_CLICKS, do_as_told
from tests.support import ONE, PUBLISHED, PUBLISHED_BIDS, TWO, Driver, M

IMAGES = Path(__file__).with_name("images")
PAUSE_SECONDS = 3
"""Between people's acts, so that the timeline's rows stand apart."""


@asynccontextmanager
async def running(*arguments):
    command = BACKSTOP, *map(str, arguments)
    process = await asyncio.create_subprocess_exec(*command, stdout=-1, stderr=-3, env=own_environment())
    try:
        await process.stdout.readline()
        yield
    finally:
        process.terminate()
        await process.wait()


async def of_the_play(browser):
    page = await browser.new_page(viewport={"width": 1366, "height": 960})
    async with running("play", "--no-browser", "--port", port := free_port()):
        await page.goto(f"http://{LOOPBACK}:{port}/")
        for _ in range(MOST_CLICKS):
            if "paying late" in await page.locator("#guide").inner_text():
                break
            await do_as_told(page)
        await page.get_by_role("link", name="Desk", exact=True).click()
        await page.screenshot(path=IMAGES / "play.png")
        await page.get_by_role("link", name=re.compile("^Default of")).first.click()
        await page.screenshot(path=IMAGES / "desk.png")


async def published_example(gateway):
    """On the live clock, so the window is a real minute."""
    await gateway.open_fund(Opening(id="main", by=ONE, members=PUBLISHED))
    fund = Driver(gateway, "main")

    async def do(instruction):
        await asyncio.sleep(PAUSE_SECONDS)
        receipt = await fund.do(instruction)
        if receipt.proposal:
            await asyncio.sleep(PAUSE_SECONDS)
            await fund.approve(receipt, TWO)

    await do(i.ReportDefault(member="D", margin=40 * M))
    portfolios = (i.Portfolio(id="P1", nav=-35 * M),)
    await do(i.DecideAuction(default="D", portfolios=portfolios, minutes=1, cut_short="the market is moving"))
    for member, pairs in PUBLISHED_BIDS.items():
        await fund.bid(member, *pairs)
    await fund.auction_phase("D", "decision")
    await do(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await do(i.RecordLoss(default="D"))
    await fund.phase("D", "cooling-off")


async def timeline(browser, ui_port, workflow, path):
    """Returns the names of the activities in the picture."""
    page = await browser.new_page(viewport={"width": 1500, "height": 2400})
    await page.goto(f"http://{LOOPBACK}:{ui_port}/namespaces/default/workflows/{workflow.replace('/', '%2F')}")
    await page.get_by_text("record_suspension").first.wait_for()
    await page.get_by_role("button", name="Descending").click()
    heading = page.get_by_role("heading", name="Timeline")
    await asyncio.sleep(1)
    rows = page.get_by_text(re.compile(r"\w+ • "))
    top, bottom = (
        (await heading.bounding_box())["y"],
        max([(await row.bounding_box())["y"] for row in await rows.all()]),
    )
    await page.screenshot(path=path, clip={"x": 260, "y": top - 20, "width": 1240, "height": bottom - top + 130})
    return sorted({re.search(r"(\w+) • ", text)[1] for text in await rows.all_text_contents()})


async def of_temporal(browser):
    port, ui_port, picture = free_port(), free_port(), IMAGES / "temporal-ui.png"
    with tempfile.TemporaryDirectory() as home:
        ports = "--port", free_port(), "--temporal-port", port, "--ui-port", ui_port
        async with running("serve", "--home", home, *ports):
            client = await connect(Server({"target_host": f"{LOOPBACK}:{port}"}))
            await published_example(Gateway(client, Records(Path(home, "records.db")), 90))
            await asyncio.sleep(2 * PAUSE_SECONDS)
            names = await timeline(browser, ui_port, "main/default/D", picture)
    described = {"sha256": hashlib.sha256(picture.read_bytes()).hexdigest(), "activities": names}
    picture.with_suffix(".json").write_text(json.dumps(described, indent=2) + "\n")


async def main():
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        await of_the_play(browser)
        await of_temporal(browser)


if __name__ == "__main__":
    asyncio.run(main())
