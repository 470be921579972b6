"""Putting a wrong invitation right, and what a guest's sign-in opens."""

import re

import pytest

from desk.drills.exercises import yearly
from desk.drills.exercises.scene import Scene
from desk.hosting import backups
from desk.hosting.home import Home
from desk.web.policy import WHO_MAY
from records.access import Holder
from records.exercises import Event, Exercise, Exercises, Invitation
from tests.desk.drills.exercises.test_yearly import join
from tests.desk.web.conftest import web  # noqa: F401
from tests.support import ONE, TWO


@pytest.mark.long
async def test_a_person_invited_for_the_wrong_member_is_put_out_and_invited_again(web, fund):  # noqa: F811
    test = await yearly.open_test(fund.gateway, fund.id, ONE, id_=f"{fund.id}-test")
    base, leader = f"/funds/{test.fund}", await web.signed_in(ONE)
    form = f"{base}/exercise/invitations"

    async def invite(rows):
        contacts = {"contacts": ("contacts.csv", f"email,member,role\n{rows}\n")}
        return (await leader.submit(form, contacts, url=web.url, days="7", how="file")).text

    used, unused, staff = re.findall(
        r"http[^,]+", await invite("desk@b.example,A,\ntypo@c.example,C,\nsecond@house.example,,operator")
    )
    guest, second = await join(web, used), await join(web, staff)
    assert "withdraw that invitation first" in await invite("desk@b.example,B,")
    for other in (second, await web.signed_in(TWO)):
        assert (await other.submit(form, withdraw="desk@b.example")).status_code == 403
    assert (await guest.get(f"/api{base}/member")).status_code == 200

    for email in ("desk@b.example", "typo@c.example"):
        assert email not in (await leader.submit(form, withdraw=email)).text
    assert (await guest.get(f"/api{base}/member")).status_code == 401
    assert (await web.http.get(unused)).status_code == 410
    assert Scene.read(fund.records, test).simulates("A")

    guest = await join(web, re.search(r"http[^,]+", await invite("desk@b.example,B,"))[0])
    assert (await guest.get("/api/me")).json()["member"] == "B"
    assert "desk@b.example" in (await web.member("A").get(f"{base}/scorecard")).text
    assert "desk@b.example" not in (await web.member("C").get(f"{base}/scorecard")).text
    assert "second@house.example" in (await leader.get(f"{base}/scorecard")).text

    for method, path in (route.split() for route in WHO_MAY if "{fund}" in route):
        for caller in (guest, second):
            answer = await caller.request(method, path.format(fund=fund.id, id="a", kind="retire"))
            assert answer.status_code in (401, 403, 404), (method, path)


def test_a_backup_keeps_a_test_with_its_script_and_its_links(tmp_path):
    home, restored, at = Home(tmp_path / "home"), Home(tmp_path / "restored"), "2100-01-01T00:00:00Z"
    guest = Holder(name="a@a.example", role="member", member="A", fund="test")
    with home.records(create=True) as records:
        store = Exercises(records.engine)
        store.add(test := Exercise(fund="test", kind="test", seed=1, leader=ONE))
        store.script("test", [Event(at=at, non_payer="A")])
        (secret,) = store.invite("test", [Invitation(holder=guest, email=guest.name, url="http://h", expires=at)])
        events = store.events("test")
    home.temporal_file.touch()
    backups.back_up(home, tmp_path / "backup")
    backups.restore(tmp_path / "backup", restored)
    with restored.records() as records:
        store = Exercises(records.engine)
        assert (store.of("test"), store.events("test"), store.by_secret(secret).holder) == (test, events, guest)
