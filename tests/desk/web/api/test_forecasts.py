"""Forecasts over HTTP: that they record nothing, that sealed bids move nothing, and the publishing of a sweep."""

import random
import re

import pytest

from rulebook import instructions as i
from rulebook.publishing import PublishSweep
from tests.desk.web.test_policy import ROWS
from tests.support import ONE, PUBLISHED, M, bids

# These list instructions or count steps, and so show that a member has bid again. `test_secrecy` checks that they
# show no price or size.
TELL_OF_ANY_INSTRUCTION = ("receipts", "post-mortem", "/workbook", "pulse", "metrics")
OF_NO_FUND = ("healthz", "openapi", "static", "login", "security-log")
OF_THE_REQUEST = re.compile(r'form:\w+|data-mark="\w*"')


async def answers(callers, fund, only=""):
    ids = {"fund": fund.id, "kind": "record-loss", "file": "FILE-1"}
    wanted = [path for method, path, _ in ROWS if method == "GET" and re.search(only, path)]
    paths = [
        path.format_map(ids)
        for path in wanted
        if not any(name in path for name in TELL_OF_ANY_INSTRUCTION + OF_NO_FUND)
    ]
    paths += [path.replace("P1", "P2") for path in paths if "P1" in path]
    found = {(who, path): await caller.get(path) for who, caller in callers.items() for path in paths}
    assert all(answer.status_code < 500 for answer in found.values())
    return {key: (answer.status_code, OF_THE_REQUEST.sub("", answer.text)) for key, answer in found.items()}


@pytest.mark.long
async def test_no_forecast_page_or_route_changes_with_an_open_rounds_bids(web, fund):
    async def bid(member, portfolio, round, *pairs):
        made = i.SubmitBids(default="D", portfolio=portfolio, round=round, member=member, bids=bids(*pairs))
        await fund.do(made, member)

    await fund.book(i.ReportDefault(member="D", margin=40 * M))
    offered = tuple(i.Portfolio(id=id_, nav=-35 * M) for id_ in ("P1", "P2"))
    await fund.do(i.DecideAuction(default="D", portfolios=offered, cut_short="no time"))
    for portfolio in ("P1", "P2"):
        await bid("B", portfolio, 1, ("85", -40), ("15", -900))
    await fund.move_clock("2026-03-02T09:00")
    await fund.auction_phase("D", "decision", "P2")
    await fund.book(i.ProposeOutcome(default="D", portfolio="P2", round=1, accept_price=-40 * M, reason="outlying"))
    # P1 now awaits its outcome, and the second round of P2 is open.
    callers = {"operator": await web.signed_in(ONE), "A": await web.signed_in("a", member="A")}
    forecasts = r"forecast|headroom|consequences|outlook|/bid"
    with_no_bids, seen, draw = await answers(callers, fund, forecasts), [], random.Random(0)
    for _ in range(2):
        for member in "BCE":
            sizes = (f"{draw.randint(1, 250_000) / 10_000:.4f}" for _ in range(draw.randint(1, 4)))
            await bid(member, "P2", 2, *((size, draw.randint(-900, 9)) for size in sizes))
        seen.append(await answers(callers, fund))
    assert seen[0] == seen[1] == seen[1] | with_no_bids
    shown = "".join(text for status, text in seen[0].values() if status == 200)
    parts = ("Who would pay under each choice", "Waterfall of D", "loss the layers can bear", "If you win half")
    assert all(part in shown for part in (*parts, "What you have borne", '"break_even":"-5773333333.33"'))


async def test_a_forecast_records_nothing_and_wrong_input_keeps_what_was_typed(web, fund):
    auditor, path = await web.signed_in("auditor-1", "auditor"), f"/funds/{fund.id}/forecast"
    before = fund.state, fund.records.receipts(fund.id), fund.records.notices(fund.id)
    (default,) = (await auditor.get(f"/api{path}", loss="D=25,000,100")).json()["defaults"]
    assert default["charges"][0]["proportionate"] == {"A": "31.36", "B": "20.91", "C": "24.05", "E": "23.68"}
    assert (await auditor.get(f"/api{path}", loss="Q=1")).status_code == 422
    refused = await auditor.get(path, member=["D", "A"], amount=["12x", "7"])
    assert (refused.status_code, 'value="12x"' in refused.text, "The loss of" in refused.text) == (422, True, True)
    assert before == (fund.state, fund.records.receipts(fund.id), fund.records.notices(fund.id))


async def test_a_published_sweep_tells_each_member_its_own_figure_and_a_stale_one_is_refused(web, fund):
    required = {member.id: member.required for member in PUBLISHED}
    sweep = PublishSweep(cases=495_000, required=required, worst_charge={"A": 123 * M, "B": 77 * M})
    for wrong in ({"required": required | {"E": M}}, {"worst_charge": {"E": M, "Q": M}}):
        assert "Sweep the running fund again" in (await fund.send(sweep.but(**wrong))).text
    await fund.do(sweep)
    member = await web.signed_in("a", member="A")
    page = (await member.get(f"/funds/{fund.id}")).text
    assert "$123,000,000.00" in page and "495,000 cases" in page and "77,000,000" not in page
    own = (await web.member("C").get(f"/api/funds/{fund.id}/outlook")).json()["sweep"]
    assert (own["worst_charge"], own["required"]) == ("0.00", "92000000.00")
