"""With every citation replaced, nothing that a member receives or sees cites OCC.

The pages and routes come from the application, so a new one is walked without being listed.
"""

import asyncio
import html
import json
import re
from contextlib import closing, nullcontext

import pytest
from typer.testing import CliRunner

from desk.audit.bundle import read_bundle
from desk.audit.export import export
from desk.audit.verify import verify
from desk.cli.main import app
from desk.drills.exercises import invitations, mailing, yearly
from desk.files.house import read_house
from desk.hosting.home import Home
from desk.web import forms
from records.access import Holder
from records.exercises import Invitation
from records.security import SecurityLog
from records.store import Records
from records.webhooks import Webhooks
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.words import speaking_for
from rulebook.words.citations import CITATIONS
from tests.activities.test_webhooks import receiver, settled
from tests.desk.test_houses import walk_pages
from tests.desk.web.support import serving
from tests.support import ONE, START, Driver, M

OF_OCC = re.compile(r"\bRules? \d|\d{4}\([a-z]\)|Interpretation|Auction Procedures|\bOCC\b|\bocc-|[Ss]tockholders")
TYPED = "Rule 1111"
"""An operator types this as a reason. Backstop itself cites it only in a tear-up."""
QUERIES = {"portfolio": "P1"}


@pytest.fixture
def records(tmp_path):
    """In a home, where the commands find them."""
    (home := Home(tmp_path / "home")).make()
    with closing(Records(home.records_file)) as opened:
        yield opened


@pytest.fixture
async def web(server, records):
    async with serving(records, lambda: server) as running:
        yield running


def write_house(folder):
    lines = [f'"{key}" = "Article {n}"' for n, key in enumerate(CITATIONS, 1)]
    lines += ["[notices]", 'call = "Kindly make good {amount:$}.[ It is due by {due:@}.]"']
    (folder / "wording.toml").write_text("\n".join(lines))
    (folder / "house.toml").write_text('wording = "wording.toml"')
    return read_house(folder / "house.toml")


def of_occ(said):
    found = {place: OF_OCC.search(html.unescape(text).replace(TYPED, "")) for place, text in said.items()}
    return {place: at.string[max(0, at.start() - 60) : at.end() + 40] for place, at in found.items() if at}


async def seen_by(member, web, fund):
    said = await walk_pages(web, fund, "D", member, QUERIES, staff=False)
    return {f"{member}: {place}": text for place, text in said.items() if "openapi" not in place}


def command(records, fund, *words):
    home = str(records.engine.url.database).rpartition("/")[0]
    return CliRunner().invoke(app, [*words, "--home", home, "--fund", fund.id], catch_exceptions=False).output


@pytest.mark.long
async def test_nothing_that_a_member_receives_or_sees_cites_occ(gateway, web, tmp_path, monkeypatch):
    house = write_house(tmp_path)
    fund = await Driver.open(gateway, drill_at=START, rules=Rules().of(house))
    async with receiver() as (url, heard):
        hook, _ = Webhooks(fund.records.engine).add(fund.id, url, "C", drill=True)
        await fund.open_auction()
        await fund.bid("A", ("100", -190))
        said = {f"bidding, {place}": text for place, text in (await seen_by("A", web, fund)).items()}
        await fund.move_clock("2026-03-02T14:00")
        await fund.auction_phase("D", "decision")
        await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
        await fund.phase("D", "loss")
        await fund.auction_ended("D")
        await fund.book(i.RecordLoss(default="D", amount=200 * M))
        await fund.book(i.RecordOtherLoss(case="bank", amount=M, nature="bank-failure", reason=TYPED))
        await fund.move_clock("2026-03-04T14:00")
        await fund.book(i.RecordRecovery(case="D", amount=5 * M))
        await fund.send(i.GiveNotice(member="C"), "C-trader")
        await settled(fund, hook, len(fund.records.notices(fund.id, member="C")))
    said["webhooks"] = "\n".join(json.dumps(json.loads(body), ensure_ascii=False) for _, _, body in heard)
    for member in ("C", "D"):
        said |= await seen_by(member, web, fund)
    said["daily report"] = await asyncio.to_thread(command, fund.records, fund, "fund", "daily", "--member", "C")
    with speaking_for(house):
        for kind in filter(forms.has_form, forms.MODELS):
            said[f"form {kind}"] = " ".join([forms.about(kind), *(f.label + f.hint for f in forms.fields_of(kind))])

    test, mails = await yearly.open_test(gateway, fund.id, ONE, id_=f"{fund.id}-test"), []
    monkeypatch.setattr(mailing, "mail_server", lambda: nullcontext(lambda *mail: mails.extend(mail)))
    holder = Holder(name="c@example.org", role="member", member="C", fund=test.fund)
    guest = Invitation(email=holder.name, holder=holder, url=web.url, expires="2100-01-01T00:00Z")
    invitations.invite(fund.records, test, [guest], by_mail=True)
    said["mail"] = " ".join(mails)

    assert of_occ(said) == {}
    assert not any("stockholder" in text.lower() for place, text in said.items() if place.startswith("form"))
    base, api = f"/funds/{fund.id}", f"/api/funds/{fund.id}"
    citing = [f"C: {path}" for path in (base, *(f"{api}/{each}" for each in ("notices", "explanations", "statement")))]
    citing += [f"C: {api}/statement-workbook", f"D: {api}/claim", f"D: {api}/claim-workbook"]
    citing = [*(f"{place}, 200 to member" for place in citing), "webhooks", "daily report"]
    assert [place for place in citing if "Article" not in said[place]] == []
    assert f"bidding, A: {base}/bid, 200 to member" in said and "DRILL" in said["mail"]
    assert "Kindly make good $" in said["webhooks"] and TYPED in said[f"C: {api}/statement, 200 to member"]
    assert fund.records.house(test.fund).wording.citations == house.wording.citations
    (tmp_path / "bundle.zip").write_bytes(await export(gateway.client, gateway.records, fund.id))
    assert (await asyncio.to_thread(verify, read_bundle(tmp_path / "bundle.zip", 100))).findings == []


async def test_an_open_fund_gets_a_wording_between_a_proposal_and_its_approval(gateway, web, tmp_path, monkeypatch):
    for module in ("records.wordings", "desk.web.site"):
        monkeypatch.setattr(f"{module}.REMEMBERED_SECONDS", 0)
    write_house(tmp_path)
    fund, member = await Driver.open(gateway, drill_at=START), await web.signed_in("c", member="C")
    await fund.suspend("D")
    proposed = await fund.do(i.RecordLoss(default="D", amount=200 * M))
    assert "Rule 1006(a)" in (await member.get(f"/funds/{fund.id}")).text + fund.notices("suspension", "D")[0].text

    def change(*words):
        return asyncio.to_thread(command, fund.records, fund, "fund", "wording", *words, "--by", ONE)

    assert f"replaces {len(CITATIONS)} of {len(CITATIONS)} citations" in await change(str(tmp_path / "wording.toml"))
    assert (await fund.approve(proposed)).status == "accepted"
    assert fund.notices("call", "C")[0].text.startswith("Kindly make good")
    assert "Rule 1006(a)" in fund.notices("suspension", "D")[0].text
    assert "Rule 1006(h)" not in (await member.get(f"/funds/{fund.id}")).text
    assert "uses Backstop's own words" in await change("--remove")
    assert "Rule 1006(h)" in (await member.get(f"/funds/{fund.id}")).text
    assert [event.kind for event in SecurityLog(fund.records.engine).events()].count("wording-changed") == 2
