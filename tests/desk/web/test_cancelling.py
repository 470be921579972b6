"""A cancelled round's bids stay sealed everywhere, and the API marks the bids that an operator enters."""

import io
import zipfile

import pytest
from structlog.testing import capture_logs

from rulebook import instructions as i
from rulebook.occ.auction import Bid
from tests.desk.hosting.support import findings
from tests.desk.web.support import submission
from tests.support import ONE, TWO, M
from tests.workflows.test_sealing import BID, GIVEAWAYS, in_temporal

PLACE = {"default": "D", "portfolio": "P1"}


@pytest.mark.long
async def test_bids_of_a_round_that_is_reopened_and_then_cancelled_stay_sealed(web, bidding, tmp_path):
    api, base, one, desk = f"/api/funds/{bidding.id}", f"/funds/{bidding.id}", web.caller(ONE), await web.signed_in(TWO)
    pages = [f"{base}{path}" for path in ("", "/receipts", "/default?id=D", "/auction?default=D&portfolio=P1")]
    pages += [f"{api}/{path}" for path in ("rounds", "auctions", "receipts", "proposals", "post-mortem?default=D")]

    async def leaks(*more):
        answers = {path: await desk.get(path) for path in (*pages, *more)}
        assert {answer.status_code for answer in answers.values()} == {200}
        texts = {path: answer.text for path, answer in answers.items()} | {"Temporal": await in_temporal(bidding)}
        with zipfile.ZipFile(io.BytesIO((await desk.get(f"{api}/workbook", default="D")).content)) as workbook:
            texts["workbook"] = " ".join(workbook.read(name).decode() for name in workbook.namelist())
        return {path for path, text in texts.items() if any(each in text for each in GIVEAWAYS)}

    async def amend(**change):
        proposed = (await one.post(f"{api}/amendments", PLACE | {"reason": "a slip"} | change)).json()
        await bidding.do(i.Approve(proposal=proposed["proposal"], figures=proposed["figures"]), TWO)

    async def close(at):
        await bidding.move_clock(at)
        await bidding.auction_phase("D", "decision")

    for_client = Bid(percent=1, price=-M, on_behalf_of="C")
    await bidding.do(BID.but(bids=(*BID.bids, for_client)))
    await bidding.bid("B", ("40", -30))
    await bidding.book(i.ReportDefault(member="C"))  # which rewrites A's bids in the auction's state
    own = (await (await web.signed_in("a", member="A")).get(base)).text
    assert "for 63.4567%" in own and "for 1%" not in own
    await close("2026-03-02T09:00")
    assert f"{api}/rounds" in await leaks()
    with capture_logs() as logged:
        early = await bidding.do(i.ProposeOutcome(**PLACE, round=1))
        await bidding.do(i.Reject(proposal=early.proposal, reason="a member could not bid"))
        await amend(extend_minutes=30)
    assert {"propose-outcome", "reject"} <= {line.get("kind") for line in logged}
    assert not any(each in str(logged) for each in GIVEAWAYS)
    assert await leaks() == set()

    await close("2026-03-02T09:30")
    proposed = await bidding.do(i.ProposeOutcome(**PLACE, round=1))
    assert "41,234,567" in proposed.text
    await bidding.do(i.Reject(proposal=proposed.proposal, reason="wait"))
    await bidding.do(i.ProposeOutcome(**PLACE, round=1))
    await amend(cancel=True)
    await bidding.until(lambda: bidding.records.default(bidding.id, "D").to_decide)
    assert await leaks(f"{api}/proposals?status=lapsed", f"{api}/proposals?status=rejected") == set()
    again = await one.post(f"{api}/instructions", proposed.instruction, proposed.key)
    assert again.json()["status"] == "repeated" and not any(each in again.text for each in GIVEAWAYS)
    assert (await desk.get(f"{api}/bundle")).status_code == 409

    typed = {"default": "D", "portfolio": "P1", "nav": "-35m"}
    assert "Decide what follows the cancelled P1" in (await desk.get(f"{base}/default", id="D")).text
    assert "P1-2 (in place of the cancelled P1)" in (await desk.submit(f"{base}/decision", **typed)).text
    await bidding.auction_phase("D", "bidding", "P1-2")
    assert "Cancelled" in (await (await web.signed_in("a", member="A")).get(base)).text
    assert await findings(bidding, tmp_path) == []


async def test_the_token_and_not_the_sender_says_whether_bids_were_phoned_in(web, bidding):
    api = f"/api/funds/{bidding.id}"
    await web.caller(ONE).post(f"{api}/instructions", submission("A", ("50", -40)) | {"kind": "submit-bids"})
    await web.member("B").post(f"{api}/bids", submission("B", ("50", -40)) | {"phoned_in": True})
    view = bidding.records.auction(bidding.id, "D", "P1")
    assert (view.bidders, view.round.phoned_in) == (("A", "B"), {"A": ONE})
    assert [len(bidding.notices("bids-entered", member)) for member in "AB"] == [1, 0]
