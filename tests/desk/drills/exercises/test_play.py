"""A play, followed step by step as its guide says, and who may take a seat in it."""

import json
import re
from contextlib import asynccontextmanager
from decimal import Decimal

import httpx
import pytest

from desk.drills.exercises import bidders, briefs, made_up
from desk.drills.exercises.guide import END, next_step
from desk.drills.exercises.play import OPERATOR, Play
from desk.drills.scenario import load_scenario
from desk.explain.history import History
from desk.web.app import create_app
from desk.web.policy import IN_A_PLAY
from records.access import Access, Holder
from rulebook import instructions as i
from tests.support import PATIENCE, ROOT, Driver


async def follow(play, gateway, until=lambda scene: False):
    """Do what each step says, with each form as it is filled in. Returns the standing charges."""
    fund = await play.start(gateway)
    for _ in range(60):
        scene = await play.director(gateway, fund).settle()
        if (step := next_step(play, scene, OPERATOR)) is END or until(scene):
            return [booked.detail.charge for booked in History(play.records, fund).charges]
        sent = step.send
        if step.form and step.form[0] == "/auction":
            sent = [i.ProposeOutcome(round=1, **step.form[1])]
        elif step.form:
            sent = [{"report-default": i.ReportDefault, "record-loss": i.RecordLoss}[step.form[0][10:]](**step.form[1])]
        for data in step.files:
            play.records.put_file(data)
        for instruction in sent:
            await Driver(gateway, fund).do(instruction)
        if step.until:
            await play.wait_until(gateway, fund, step.until)
    raise AssertionError(f"the guide never ends: {step}")


@pytest.mark.exhaustive
async def test_the_same_seed_and_choices_give_the_same_figures(gateway):
    play = Play(gateway.records, made_up.premise(), 1)
    first, again = [await follow(play, gateway, lambda scene: scene.fund.period) for _ in range(2)]
    assert first == again and first[0].priority and first[0].proportionate and first[0].own_before
    assert [gateway.records.fund(id_).retired_at is not None for id_ in play.made] == [True, False]
    assert Play(gateway.records, play.premise, 2).brief("ELM") != play.brief("ELM")


@pytest.mark.long
async def test_the_published_example_played_by_hand_gives_the_published_figures(gateway):
    premise = briefs.premise_of(load_scenario(ROOT / "desk" / "drills" / "data" / "published.json"))
    (charge,) = await follow(play := Play(gateway.records, premise, 1), gateway)
    assert charge.priority == {"C": Decimal(3_220_000), "E": Decimal(2_254_000)}
    assert sum(charge.proportionate.values()) == 4_526_000
    alerts = gateway.records.alerts(play.current)
    assert sum(alert.kind == "debit-instruction" for alert in alerts) == 1  # one pays late
    assert not gateway.records.fund(play.current).calls


async def test_a_default_thrown_in_by_mistake_is_taken_back_by_rejecting_it(gateway):
    play = Play(gateway.records, made_up.premise(), 1)
    await follow(play, gateway, lambda scene: any(each.consultation for each in scene.defaults))
    drill, before = Driver(gateway, play.current), play.scene(play.current)
    await play.add_default(gateway, drill.id, member := play.next_to_fail(before))
    (report,) = drill.state.proposals
    await drill.do(i.Reject(proposal=report, reason="not meant"))
    after = await play.director(gateway, drill.id).settle()
    assert member in after.fund.active and not after.proposals
    assert next_step(play, after, OPERATOR).what == next_step(play, before, OPERATOR).what


def test_some_bid_keenly_some_too_little_one_far_out_and_one_not_at_all():
    members = [f"M{n}" for n in range(11)]
    assert sorted(bidders.tempers(1, members).values()) == ["absent", "far out", *["keen"] * 7, "shy", "shy"]
    assert bidders.tempers(1, members) == bidders.tempers(1, reversed(members)) != bidders.tempers(2, members)


@asynccontextmanager
async def visitor(app, address="127.0.0.1", **headers):
    """In this process, so that a visitor can seem to come from anywhere with no traffic at all."""
    transport = httpx.ASGITransport(app, client=(address, 50000))
    options = {"base_url": "http://127.0.0.1:8000", "headers": headers, "follow_redirects": True}
    async with httpx.AsyncClient(transport=transport, **options) as http:
        yield http


def field(name, page):
    return re.search(rf'name="{name}" value="([^"]+)"', page.text)[1]


async def test_a_seat_is_only_for_a_fund_that_play_made_and_only_on_loopback(gateway, server):
    records = gateway.records
    play, live = Play(records, made_up.premise(), 1), await Driver.open(gateway)
    earlier = await Play(records, play.premise, 1).start(gateway)
    base, app = f"/funds/{await play.start(gateway)}", create_app(records, lambda: server, PATIENCE, play)
    async with visitor(app) as player:
        assert (await player.get(f"/api{base}")).status_code == 401
        desk = await player.get("/")
        assert (desk.url.path, "Report its default" in desk.text) == (base, True)
        form = {"csrf": field("csrf", desk), "seat": "member:ALDER"}
        assert (await player.post(f"{base}/play/seat", data={"seat": "auditor"})).status_code == 403
        assert "Member ALDER · Alder" in (await player.post(f"{base}/play/seat", data=form)).text
        assert (await player.get(f"{base}/journal")).status_code == 403
        assert (
            await player.post(f"/api{base}/termination", content=json.dumps({"member": "ALDER"}))
        ).status_code == 401
        for fund, heading in ((live.id, "<h1>Sign in"), (earlier, "<h1>This drill is over")):
            assert heading in (await player.get(f"/funds/{fund}")).text
            assert heading in (await player.post(f"/funds/{fund}/play/seat", data=form)).text
            assert (await player.get(f"/api/funds/{fund}/member")).status_code == 401
        cookie = {"cookie": f"backstop_seat={player.cookies['backstop_seat']}"}

    for stranger in ({"address": "192.0.2.1"}, {"host": "elsewhere.example"}, {"x-forwarded-for": "192.0.2.1"}):
        async with visitor(app, **stranger, **cookie) as http:
            assert {(await http.get(path)).url.path for path in ("/", base)} == {"/login"}
            assert (await http.post(f"{base}/play/seat", data=form)).url.path == "/login"

    token = Access(records.engine).issue(Holder(name="Player (operator)", role="operator", fund=play.current))[1]
    for served in (app, create_app(records, lambda: server)):
        async with visitor(served, authorization=f"Bearer {token}") as http:
            for method, path in (route.format(fund=play.current).split() for route in IN_A_PLAY):
                assert (await http.request(method, path)).status_code == 404
    async with visitor(served, **cookie) as http:
        assert (await http.get(base)).url.path == "/login"


async def test_a_restart_goes_on_with_the_same_play_and_never_asks_for_a_token(gateway, server):
    premise = briefs.premise_of(load_scenario(ROOT / "desk" / "drills" / "data" / "published.json"))

    def browser(play):
        transport = httpx.ASGITransport(create_app(play.records, lambda: server, PATIENCE, play))
        return httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1")

    first, same, other = (Play(gateway.records, premise, seed) for seed in (29, 29, 30))
    base = f"/funds/{await first.start(gateway)}"
    async with browser(first) as tab:
        form = {"csrf": re.search(r'name="csrf" value="(\w+)"', (await tab.get(base)).text)[1], "seat": "auditor"}
    assert [play.resume() for play in (same, other, Play(gateway.records, made_up.premise(), 29))] == [1, 0, 0]
    async with browser(same) as tab:
        assert (await tab.post(f"{base}/play/seat", data=form)).status_code == 303
        assert (await tab.get("/")).headers["location"] == base
    await other.start(gateway)
    async with browser(other) as tab:
        for old in (base, "/funds/play-000000"):
            assert "Go to the new drill" in (await tab.get(f"{old}/journal")).text
            assert "was not sent" in (await tab.post(f"{old}/play/seat", data=form)).text
            assert "This drill is over" in (await tab.get(f"{old}/pulse")).json()["trouble"]
            assert (await tab.get(f"/api{old}/bundle")).status_code == 401
