"""No form, page or link leaves a person with raw text, or with nowhere to go."""

import html
import re

from desk.errors import InputError
from desk.web import forms
from desk.web.plain import plainly
from rulebook import instructions as i
from tests.desk.web.pages.test_instruct import PLACE, words
from tests.desk.web.support import Caller
from tests.desk.web.test_policy import ACCOUNT_ROWS, RESORT_ROWS, ROWS
from tests.support import ONE, TWO, M

BROWSER = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}
RAW = re.compile(
    r"^[a-z_.]+: |: is missing|: must |`|\w\.\.(\s|$)|\^\[|[{\[]\"|should (be|have|match)|Field required|unable to",
    re.MULTILINE,
)


def test_every_form_names_its_problems_in_plain_words():
    found = set()
    for kind in filter(forms.has_form, forms.MODELS):
        for text in ("", "?", "-1", "x" * 3000):
            try:
                forms.read(kind, {field.name: text for field in forms.fields_of(kind)})
            except InputError as error:
                found |= set(map(plainly, error.problems))
    assert [problem[:200] for problem in found if RAW.search(problem)] == []
    assert "“Recommendation” is empty. Fill it in." in found
    assert plainly("bids.csv: row 2: price: is missing") == "bids.csv: row 2: price: is missing"
    assert plainly("Refused: it is the firm..") == "Refused: it is the firm."


async def test_every_link_and_every_empty_form_gives_a_browser_a_plain_page_with_a_way_back(web, bidding):
    receipt = await bidding.bid("A", ("25", -40))
    ids = {"fund": bidding.id, "id": receipt.id, "kind": "record-loss", "file": "none"}
    operator, member, base = await web.signed_in(ONE), await web.signed_in("a", member="A"), f"/funds/{bidding.id}"
    wrong, headers = [], BROWSER | {"Referer": f"{web.url}{base}"}
    for method, template, allowed in ROWS + ACCOUNT_ROWS + RESORT_ROWS:
        is_form = method == "POST" and template.startswith("/funds/") and not template.endswith("resume")
        if not (is_form or (method == "GET" and "{fund}" in template)) or "pulse" in template:
            continue
        caller, path = member if "A" in allowed else operator, template.format_map(ids)
        answer = await caller.request(method, path, headers, data={"csrf": caller.csrf} if is_form else None)
        if answer.status_code == 303 or (answer.is_success and "html" not in answer.headers["content-type"]):
            continue
        text = html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]+>", "\n", answer.text))
        if raw := RAW.search(text):
            wrong.append((path, text[max(0, raw.start() - 40) : raw.end() + 40]))
        if f'href="{base}"' not in answer.text or (is_form and f'data-returns-to="{base}"' not in answer.text):
            wrong.append((path, "no way back"))
    assert wrong == []
    assert "you would receive $10,000,000.00 for 25%" in words(await member.get(f"{base}/receipts/{receipt.id}"))

    stranger, statement = Caller(web.http, {}), f"/api{base}/statement"
    assert (await stranger.get(statement)).json()["problems"]
    sent_to = (await stranger.request("GET", statement, headers)).headers["location"]
    assert f'name="next" value="{statement}"' in (await stranger.get(sent_to)).text
    old_tab = await member.request("POST", f"{base}/bid", headers, data=PLACE | {"csrf": operator.csrf})
    assert old_tab.status_code == 403 and "nothing was sent" in old_tab.text and "Go back to the form" in old_tab.text


async def test_the_desk_and_the_portal_say_what_comes_next(web, bidding):
    fund, base = bidding, f"/funds/{bidding.id}"
    operator, member = await web.signed_in(TWO), await web.signed_in("a", member="A")
    late = await fund.send(i.DecideAuction(default="D"))
    refusal = words(await operator.get(f"{base}/receipts/{late.id}"))
    assert "amend or cancel it" in refusal and "The default of D" in refusal
    await fund.book(i.AmendAuction(default="D", portfolio="P1", cancel=True, reason="Wrong book"))
    await fund.until(lambda: fund.records.default(fund.id, "D").to_decide)
    assert "Decide what follows the cancelled auction" in words(await operator.get(base))
    assert "Decide whether to offer it again" in words(await operator.get(f"{base}/auction", **PLACE))
    await fund.do(i.DecideAuction(default="D", portfolios=()), key="after-the-cancellation")
    await fund.phase("D", "loss")

    loss = await fund.do(i.RecordLoss(default="D", amount=100 * M))
    await fund.do(i.RecordMargin(default="D", amount=M))
    stale = await operator.submit(f"{base}/instruct/approve", proposal=loss.proposal, figures=loss.figures)
    assert "This is what changed:" in stale.text and re.search(r"<li>[^<]*totalled", stale.text)
    await fund.approve(loss.but(figures=fund.state.proposals[loss.proposal].fingerprint))
    await fund.do(i.GiveNotice(member="A"))
    await fund.move_clock("2026-03-04T10:00")
    await fund.book(i.RecordRecovery(case="D", amount=10 * M))
    desk, portal = words(await operator.get(base)), words(await member.get(base))
    assert "Record the close-out of A" in desk and "Release the share of A" in desk
    assert "Next, close out" in portal and "is held for you" in portal
    await fund.do(i.RecordPositions(member="A", event="closed-out"))
    await fund.move_clock("2026-03-19T10:00")
    await fund.until(lambda: fund.state.members["A"].status == "gone")
    assert re.search("Your refund.*already out of this balance", words(await member.get(base)), re.DOTALL)
