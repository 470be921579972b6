"""The yearly test's commands, in the manual's order."""

import json

from records.exercises import Exercises
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.house import House, OwnFunds
from tests.desk.cli.test_recovery import run  # noqa: F401
from tests.support import PLAIN, START, Driver, M


async def test_open_script_invite_and_score(run, gateway, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    live = await Driver.open(gateway, PLAIN, rules=Rules().of(House(own_funds=OwnFunds(before=8 * M))))
    await live.default("X", 15 * M)  # its own 10, and 5 of the house's
    await live.do(i.RecordPayment(member="A", amount=M))
    assert "no yearly test running" in str((await run("exercise script")).exception)
    assert "no phase 'lunch'" in str((await run("exercise open --target lunch=60")).exception)
    opened = await run(
        f"exercise open --id {live.id}-test --at {START} --target auction=45 --simulated-approver --json"
    )
    assert json.loads(opened.stdout)["targets"]["auction"] == 45
    drill = Driver(gateway, f"{live.id}-test")
    assert (list(drill.state.members), drill.state.balance("A")) == (list("ABCYZ"), 101 * M)
    assert drill.state.own_funds_left == OwnFunds(before=3 * M)

    (tmp_path / "events.csv").write_text("at,event,member\n2026-03-02T09:00,default,Y\n")
    for _ in range(2):
        assert (await run("exercise script events.csv")).stdout.count("The default of Y is reported") == 1
    await run(f"clock 2026-03-02T15:00 --fund {drill.id}")
    assert (drill.state.now.hour, list(drill.state.cases)) == (15, ["Y"])  # 09:00 in Chicago

    (tmp_path / "contacts.csv").write_text("email,member,name\na@a.example,A,=SUM(A1)\n")
    assert "sets BACKSTOP_SMTP_URL" in str(
        (await run("exercise invite contacts.csv --url https://h.example --mail")).exception
    )
    assert Exercises(gateway.records.engine).invitations(drill.id) == []
    await run("exercise invite contacts.csv --url https://h.example -o links.csv")
    links = tmp_path / "links.csv"
    assert "a@a.example,'=SUM(A1),A,member,https://h.example/invitation?key=" in links.read_text()
    assert links.stat().st_mode & 0o077 == 0

    await run("exercise scorecard -o card.html")
    assert "Invited, and never signed in: A." in (tmp_path / "card.html").read_text()

    assert "is not invited" in str((await run("exercise withdraw b@a.example")).exception)
    await run("exercise withdraw A@a.example")
    assert Exercises(gateway.records.engine).invitations(drill.id) == []
