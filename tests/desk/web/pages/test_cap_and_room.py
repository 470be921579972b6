"""The cap limits calls and the room limits charges. Each is given under its own name, with its own figure."""

import re

from tests.support import ONE, PLAIN, Driver, M


def words(answer):
    return " ".join(re.sub(r"<[^>]+>", " ", answer.text).split())


async def test_the_cap_and_the_room_are_worded_apart(web, gateway):
    fund = await Driver.open(gateway, PLAIN)
    await fund.default("X", 50 * M)
    base, member, desk = f"/funds/{fund.id}", await web.signed_in("a", member="A"), await web.signed_in(ONE)
    # A has 100m on deposit, and bears 16m. Its cap is twice the deposit, and its room is 100m + 200m − 16m.
    cap, room = "$200,000,000.00", "$284,000,000.00"

    portal, statement = words(await member.get(base)), words(await member.get(f"/api{base}/statement"))
    assert f"Your cap on calls in this period {cap}" in portal
    assert f"Your room: the most that you can still be charged in it {room}" in portal
    assert f"called for at most {cap}, which is your cap. Your charges can exceed the cap by your required" in portal
    assert f"Your cap on calls in it {cap}" in statement and f"Your room for further charges in it {room}" in statement
    assert "Your cap limits what you can be called for in a cooling-off period. Your room limits what" in statement
    for page in ("", "/members"):
        shown = words(await desk.get(base + page))
        assert all(each in shown for each in ("Cap on calls", "Room for charges", "it can be more than the cap"))
