"""What has happened in a yearly test stays as it was, whatever its leader does next."""

import asyncio
import re
from datetime import timedelta

import pytest

from desk.drills.exercises import director, invitations, yearly
from desk.drills.exercises.scorecard import scorecard
from desk.drills.format import parse_time
from desk.errors import InputError
from desk.reports.document import Facts, Table
from desk.web.policy import WHO_MAY
from records.exercises import Exercise, Exercises
from rulebook import instructions as i
from tests.desk.drills.exercises.test_yearly import join
from tests.desk.web.conftest import web  # noqa: F401
from tests.support import ONE, START, Driver, M

SCRIPT = "at,event,member,text\nin 1 min,default,D,\nin 2 min,announcement,,Markets fall\nin 30 days,default,B,\n"


class Leader:
    def __init__(self, site, caller, drill):
        self.site, self.caller, self.drill, self.base = site, caller, drill, f"/funds/{drill.id}"
        Exercises(drill.records.engine).add(test := Exercise(fund=drill.id, kind="test", seed=1, leader=ONE))
        self.test = test

    async def post(self, form, files=None, **fields):
        return await self.caller.submit(f"{self.base}/exercise/{form}", files, **fields)

    async def invite(self, *rows):
        contacts = {"contacts": ("contacts.csv", "\n".join(("email,member,role", *rows)))}
        links = await self.post("invitations", contacts, url=self.site.url, days="7", how="file")
        return re.findall(r"http[^,]+invitation\?key=[^,]+", links.text)

    async def send(self, instruction):
        assert (await director.send(self.drill.gateway, self.drill.id, instruction, ONE, None)).taken

    async def wait(self, **length):
        await self.send(i.MoveClock(to=self.drill.state.now + timedelta(**length)))

    def record(self):
        card = scorecard(self.drill.records, self.test)
        blocks = [block for blocks in card.sections.values() for block in blocks if isinstance(block, Table | Facts)]
        tables = {block.sheet: list(block.rows) for block in blocks}
        past = {name: tables[name] for name in ("Duties", "Members", "Script", "Script refused")}
        return past | {name: value for name, value in tables["Summary"] if name.startswith(("Members", "Their"))}


@pytest.mark.long
async def test_nothing_that_a_leader_does_changes_what_has_happened(web, gateway):  # noqa: F811
    drill = await Driver.open(gateway, drill_at=START)
    leader = Leader(web, await web.signed_in(ONE), drill)
    people = [f"desk@{member.lower()}.example,{member}," for member in "ABC"]
    a, b, c, staff = [await join(web, link) for link in await leader.invite(*people, "second@house.example,,operator")]
    await leader.invite("never@e.example,E,")
    for _ in range(2):
        await leader.post("script", {"events": ("events.csv", SCRIPT)})
    await drill.book(i.ReportDefault(member="D"))  # ahead of the script, whose own report is then refused
    await drill.phase("D", "consultation")
    await drill.do(i.DecideAuction(default="D", cut_short="no time"))
    await leader.wait(minutes=1)
    advice = {"default": "D", "topic": "auction", "text": "Sell it"}
    await leader.wait(minutes=5)
    await a.submit(f"{leader.base}/advice", **advice)
    await leader.wait(hours=4)
    await b.submit(f"{leader.base}/advice", **advice)
    await drill.book(i.RecordLoss(default="D", amount=100 * M))
    await a.submit(f"{leader.base}/exercise/payment")
    await leader.post("invitations", withdraw="desk@a.example")  # after it has paid, and before that was due
    await leader.send(i.MoveClock(to=parse_time("2026-03-04T12:00")))
    await b.submit(f"{leader.base}/exercise/payment")

    past = leader.record()
    results = [(row[0], row[2]) for row in past["Duties"]]
    assert results == [("A", "done")] * 2 + [("B", "late")] * 2 + [("C", "not done")] * 2
    assert [row[1] for row in past["Script"]] == ["Announcement: Markets fall"]
    assert ["default of D" in row[1] for row in past["Script refused"]] == [True]
    page = (await leader.caller.get(f"{leader.base}/scorecard")).text
    assert all(f'<strong class="shortfall">{result}</strong>' in page for result in ("late", "not done", "2 of 6"))

    async def come_back():
        await join(web, *await leader.invite(people[2]))

    store = Exercises(drill.records.engine)
    actions = [
        lambda: leader.invite(*people[1:]),
        lambda: leader.post("script", {"events": ("events.csv", SCRIPT)}),
        lambda: leader.post("script", at="2026-03-02T09:00", event="missed-payment", member="C"),
        lambda: leader.post("script", at="in 0 min", event="missed-payment", member="B"),
        lambda: leader.post("script", drop=str(store.events(drill.id)[1].number)),
        lambda: leader.post("script", drop=str(store.events(drill.id)[-1].number)),
        *(lambda who=who: leader.post("invitations", withdraw=who) for who in ("desk@b.example", "desk@c.example")),
        lambda: leader.post("invitations", withdraw="never@e.example"),
        lambda: leader.wait(hours=1),  # and a simulated person pays what C left unpaid
        come_back,
    ]
    forms = {route.rpartition("/")[2] for route in WHO_MAY if route.startswith("POST /funds/{fund}/exercise/")}
    assert forms == {"invitations", "script", "payment"}, "a new form needs its actions here"
    for number, action in enumerate(actions):
        await action()
        assert leader.record() == past, number
    assert (drill.state.owed("C"), len(store.events(drill.id))) == (0, 3)
    assert (await c.get(f"/api{leader.base}/member")).status_code == 401

    assert (await staff.get(f"{leader.base}/scorecard")).status_code == 200
    await leader.send(i.Retire(abandon=True))
    assert (await staff.get(f"/api{leader.base}/bundle")).status_code == 401
    ended = leader.record()
    assert ended | {"Script": ended["Script"][:1]} == past  # the end also discloses the bar on B's payments
    for form, fields in (
        ("script", {"at": "in 0 min", "event": "announcement", "text": "Too late"}),
        ("script", {"drop": "1"}),
        ("invitations", {"withdraw": "desk@c.example"}),
    ):
        assert "has ended" in (await leader.post(form, **fields)).text
    assert (await leader.invite(people[0]), leader.record()) == ([], ended)

    following = Leader(web, leader.caller, await Driver.open(gateway, drill_at=START))
    await join(web, *await following.invite("second@house.example,A,"))


async def test_a_double_click_signs_in_and_scripts_once(web, fund):  # noqa: F811
    leader = Leader(web, await web.signed_in(ONE), fund)
    (link,) = await leader.invite("desk@a.example,A,")
    own, other = [dict(re.findall(r'name="(key|page)" value="(.+?)"', (await web.http.get(link)).text)) for _ in "12"]
    answers = await asyncio.gather(*(web.http.post("/invitation", data=own) for _ in range(2)))
    assert [answer.status_code for answer in answers] == [303, 303]
    for form in (other, {"key": own["key"]}):
        assert (await web.http.post("/invitation", data=form)).status_code == 410
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("records.exercises._SECOND_CLICK", timedelta(0))
        assert invitations.accept(fund.records, own["key"], own["page"]) is None

    event = {"row 2": {"at": "in 5 min", "event": "announcement", "text": "Markets fall"}}
    adding = (asyncio.to_thread(yearly.add_to_script, fund.records, leader.test, event) for _ in range(4))
    assert sum(map(len, await asyncio.gather(*adding))) == 1

    await fund.do(i.Retire())  # by a sender that signs nobody out, so the worker's chore must
    invitations.revoke_lapsed(fund.records)
    assert [token.holder.name for token in web.access.tokens() if not token.revoked_at] == [ONE]
    with pytest.raises(InputError, match="has ended"):
        yearly.add_to_script(fund.records, leader.test, event)
