"""The yearly test from end to end, on a real server and with real mail: the copy, the links, the script, the scores."""

import asyncio
import csv
import email
import email.policy
import io
import re
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import openpyxl
import pytest
from aiosmtpd.controller import Controller

from desk.audit.bundle import read_bundle
from desk.audit.verify import verify
from desk.drills.exercises import chores, director, invitations, mailing, yearly
from desk.drills.exercises.scene import Scene, is_simulated
from desk.drills.format import parse_time
from desk.errors import InputError, Unreachable
from desk.files import ReadOptions, Upload
from desk.hosting.ports import free_port
from records.access import SESSION_SECONDS, Access, Holder
from records.exercises import Exercise, Exercises
from rulebook import instructions as i
from rulebook.closeout import OfferAccounts, RecordAccounts
from rulebook.fund.state import Founder
from rulebook.occ.accounts import AccountTerms
from rulebook.words import house_time
from tests.desk.web.conftest import web  # noqa: F401
from tests.desk.web.support import Caller
from tests.support import ONE, START, TWO, Driver, M

# M001 to M012 bid in auctions. M001 defaults.
MEMBERS = tuple(
    Founder(id=f"M{n:03}", required=(120 - n) * M, otc_risk_margin=10 * M if n <= 12 else 0) for n in range(1, 111)
)
KEEN, SHY, IDLE, ABSENT = "M002", "M003", "M004", "M005"
SCRIPT = """at,event,member,margin,text
2026-03-02T08:30,default,M001,40000000,Scripted secret
2026-03-02T08:45,announcement,,,Markets <b>fall</b>
2026-03-02T09:00,missed payment,M050,,
"""


def contacts(*members):
    return "email,member\n" + "".join(f"desk@{member.lower()}.example,{member}\n" for member in members)


@pytest.fixture
def inbox(monkeypatch):
    """An SMTP server on loopback. It refuses one address."""
    mails = []

    class Handler:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address == "desk@m099.example":
                return "550 no such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), hostname="127.0.0.1", port=free_port(), ready_timeout=30)
    server.start()
    monkeypatch.setenv(mailing.SMTP_URL, f"smtp://127.0.0.1:{server.port}")
    monkeypatch.setenv(mailing.MAIL_FROM, "drill@house.example")
    yield mails
    server.stop()


async def join(site, link):
    for _ in range(2):  # a mail scanner's visit, and the person's
        assert "Join the test now" in (await site.http.get(link)).text
    key = link.partition("key=")[2]
    answer = await site.http.post("/invitation", data={"key": key})
    site.http.cookies.clear()
    assert (await site.http.post("/invitation", data={"key": key})).status_code == 410
    guest = Caller(site.http, {"Cookie": answer.headers["set-cookie"].partition(";")[0]})
    guest.csrf = re.search(r'name="csrf" value="(\w+)"', (await guest.get(answer.headers["location"])).text)[1]
    return guest


def sheets(answer):
    book = openpyxl.load_workbook(io.BytesIO(answer.content))
    rows = {sheet.title: list(sheet.iter_rows(min_row=4, values_only=True)) for sheet in book}
    return {name: [dict(zip(table[0], row, strict=True)) for row in table[1:]] for name, table in rows.items()}


def is_about(cell, moment):
    return abs(cell - house_time(moment).replace(tzinfo=None)) < timedelta(seconds=1)


@pytest.mark.long
async def test_110_members_of_which_three_take_part(web, gateway, inbox, tmp_path):  # noqa: F811
    live, records = await Driver.open(gateway, MEMBERS), gateway.records
    await live.do(i.RecordPayment(member="M110", amount=3 * M))
    before, drill = live.state, Driver(gateway, f"{live.id}-test")
    base = f"/funds/{drill.id}"
    leader, other = await web.signed_in(ONE), await web.signed_in(TWO)
    await leader.submit(f"/funds/{live.id}/exercise", id=drill.id, at=START, consultation="60")
    assert (drill.state.accounts, drill.state.members.keys()) == (before.accounts, before.members.keys())

    async def move_clock(to):
        await director.send(gateway, drill.id, i.MoveClock(to=parse_time(to)), ONE, None)

    people = {"contacts": ("contacts.csv", contacts(KEEN, SHY, IDLE, ABSENT, "M099"))}
    form = {"url": web.url, "days": "7", "how": "mail"}
    assert (await other.submit(f"{base}/exercise/invitations", people, **form)).status_code == 403
    sent = await leader.submit(f"{base}/exercise/invitations", people, **form)
    assert "Mailed 4 of 5" in sent.text and "desk@m099.example: the mail server refused" in sent.text
    assert "Mail failed" in (await leader.get(f"{base}/exercise")).text
    links = {mail["To"][5:9].upper(): re.search(r"http\S+", mail.get_content())[0] for mail in inbox}
    guests = {member: await join(web, links[member]) for member in (KEEN, SHY, IDLE)}
    assert "3 of 110 members have signed in" in (await other.get(f"{base}/exercise")).text
    for path in (f"/funds/{live.id}", f"/api/funds/{live.id}/member", f"/funds/{live.id}/scorecard"):
        assert (await guests[KEEN].get(path)).status_code == 404
    assert [fund["id"] for fund in (await guests[KEEN].get("/api/funds")).json()] == [drill.id]

    assert "M001 is reported" in (await leader.submit(f"{base}/exercise/script", {"events": ("e.csv", SCRIPT)})).text
    for page in ("", "/exercise", "/scorecard"):
        assert not re.search("M001 is|M050 cannot|Markets", (await other.get(base + page)).text)
    await move_clock("2026-03-02T12:00")  # it stops at the scripted default
    assert house_time(drill.state.now).strftime("%H:%M") == "08:30"
    (report,) = drill.state.proposals.values()
    assert (await drill.send(i.Approve(proposal=report.id, figures="wrong"), TWO)).status == "refused"
    await drill.do(i.Approve(proposal=report.id, figures=report.fingerprint), TWO)
    await drill.phase("M001", "consultation")

    inbox.clear()
    exercise = Exercises(records.engine).of(drill.id)
    with patch.object(mailing._Relay, "send", return_value="the mail server did not take it"):
        await asyncio.to_thread(invitations.mail_notices, records, exercise)
    for _ in range(2):
        await asyncio.gather(*(asyncio.to_thread(invitations.mail_notices, records, exercise) for _ in range(2)))
    assert sorted(mail["To"] for mail in inbox) == [f"desk@{member.lower()}.example" for member in guests]
    assert {mail.get_content().replace(f"{web.url}{base}", "").strip() for mail in inbox} == {
        "You have a notice in the default test. Read it in the portal:"
    }

    await guests[KEEN].submit(f"{base}/advice", default="M001", topic="auction", text="Sell it")
    clients = AccountTerms(id="CLIENTS", type="customer", collateral=5 * M)
    await drill.book(RecordAccounts(default="M001", accounts=(clients,)))
    await drill.do(OfferAccounts(default="M001", accounts=("CLIENTS",), members=(KEEN, IDLE, ABSENT)))
    await guests[KEEN].submit(f"{base}/offer-answer", default="M001", account="CLIENTS", accept="no")
    await move_clock("2026-03-02T10:45")
    offers = drill.state.cases["M001"].accounts["CLIENTS"].offers
    assert offers == {KEEN: "declined", IDLE: "offered", ABSENT: "accepted"}
    assert "Markets &lt;b&gt;fall" in (await guests[SHY].get(base)).text
    unanswered = tuple(records.default(drill.id, "M001").consultation.unanswered)
    await drill.do(i.AnswerAdvice(default="M001", numbers=unanswered, accept=True))
    await drill.do(i.DecideAuction(default="M001", portfolios=(i.Portfolio(id="P1", nav=-200 * M),)))
    await drill.auction_phase("M001", "bidding")
    for member, percent in ((KEEN, "40"), (SHY, "2")):
        place = {"default": "M001", "portfolio": "P1", "round": "1"}
        await guests[member].submit(f"{base}/bid", **place, percent=percent, price="-201000000", on_behalf_of="")
    assert "It bid for" not in (await leader.get(f"{base}/scorecard")).text
    await move_clock("2026-03-02T12:00")
    await drill.book(i.ProposeOutcome(default="M001", portfolio="P1", round=1))
    await drill.phase("M001", "loss")
    mistake = await drill.do(i.RecordLoss(default="M001", amount=9000 * M))
    await drill.do(i.Reject(proposal=mistake.proposal, reason="A zero too many"), TWO)
    booked = await drill.book(i.RecordLoss(default="M001", amount=900 * M))
    await guests[KEEN].submit(f"{base}/exercise/payment")
    await move_clock("2026-03-03T17:30")
    for _ in range(2):
        await guests[SHY].submit(f"{base}/exercise/payment")
    assert set(drill.state.calls[0].owed) == {IDLE, "M050"}

    receipts = {receipt.id: receipt for receipt in records.receipts(drill.id)}
    assert {r.member for r in receipts.values() if is_simulated(r.by)} & set(guests) == set()
    card = sheets(await leader.get(f"{base}/scorecard-workbook"))
    scores = {r["Member"]: (r["Advised"], r["Bid its minimum"], r["Paid in time"]) for r in card["Members"]}
    none = ("0 of 1",) * 3
    assert scores == {KEEN: ("1 of 1",) * 3, SHY: none, IDLE: none}
    assert [row["Result"] for row in card["Duties"] if row["Member"] == SHY] == ["not done", "too little", "late"]
    assert [row["Answered porting"] for row in card["Members"]] == ["1 of 1", None, "0 of 1"]
    evidence = {row["Receipt"]: row for row in card["Duties"] if row["Receipt"]}
    assert set(evidence) == {id_ for id_, receipt in receipts.items() if "@" in receipt.by}
    assert all(is_about(row["When"], receipts[id_].at) for id_, row in evidence.items())
    assert {r["Receipt"] for r in card["Refusals"]} == {r.id for r in receipts.values() if r.status == "refused"}
    assert [row["Instruction"] for row in card["Corrections"]] == ["reject"]
    phases = {row["Phase"]: row for row in card["Phases"]}
    began, decided = (
        next(r.at for r in receipts.values() if r.kind == k and r.taken) for k in ("approve", "decide-auction")
    )
    consulting = phases["Consulting the committee"]
    assert (consulting["Minutes taken"], consulting["Result"]) == (
        -((began - decided) // timedelta(minutes=1)),
        "missed",
    )
    assert phases["Auctions"]["Result"] == "met"

    # Eleven equal participants: one that wins nothing has 1.15 / 11 of the NAV at risk.
    charge = records.entries(drill.id, [booked.entry])[0].detail["charge"]
    costs = {r["Member"]: (r["Priority charge"], r["Cost of its conduct"]) for r in card["Members"]}
    assert costs[KEEN] == (0, 0)
    assert costs[IDLE][0] == float(charge["priority"][IDLE]) == 20_909_090.91
    # Without it, that amount would have been shared, and the member would have borne its part by contribution.
    part = 116 / float(sum(member.required for member in MEMBERS[1:]) / M)
    assert costs[IDLE][1] == pytest.approx(20_909_090.91 * (1 - part), abs=0.02)

    own = (await guests[SHY].get(f"{base}/scorecard")).text
    assert set(re.findall(r"\bM\d{3}\b", own)) == {SHY, "M001"} and "too little" in own
    assert (await guests[SHY].get(f"{base}/scorecard", member=KEEN)).status_code == 403
    stand_in = sheets(await leader.get(f"{base}/scorecard-workbook", member=ABSENT))
    assert {row["Result"] for row in stand_in["Duties"]} == {"simulated"}

    (path := tmp_path / "bundle.zip").write_bytes((await leader.get(f"/api{base}/bundle")).content)
    assert (await asyncio.to_thread(verify, read_bundle(path, 512))).findings == []
    assert live.state == before
    await drill.do(i.Retire(abandon=True))
    assert (await web.http.get(links[ABSENT])).status_code == 410


async def test_simulated_people_act_on_a_running_clock_and_never_in_a_live_fund(gateway, monkeypatch):
    monkeypatch.setattr(chores, "LOOK_SECONDS", 0.1)
    monkeypatch.setattr("desk.drills.exercises.people._PROMPTLY", timedelta(seconds=0.5))
    live, records = await Driver.open(gateway), gateway.records
    test = await yearly.open_test(gateway, live.id, ONE, id_=f"{live.id}-test", simulated_approver=True)
    # No command writes such a row. Even with one, nobody is simulated.
    Exercises(records.engine).add(wrong := test.but(fund=live.id))
    drill, acting = Driver(gateway, test.fund), asyncio.create_task(chores.keep_exercising(gateway.client, records))
    try:
        for fund in (live, drill):
            await fund.do(i.ReportDefault(member="D"))
        await drill.phase("D", "consultation")
    finally:
        acting.cancel()
    with pytest.raises(InputError, match="Simulated people act only in a drill"):
        await director.Director(gateway, wrong).settle()
    assert [receipt.by for receipt in records.receipts(live.id)] == [ONE]
    assert [receipt.by for receipt in records.receipts(drill.id)] == [ONE, "Simulated approver"]


async def test_wrong_contacts_and_events_are_named_and_change_nothing(fund, monkeypatch):
    records, store = fund.records, Exercises(fund.records.engine)
    store.add(test := Exercise(fund=fund.id, kind="test", seed=1, leader=ONE))

    def read(text, url="https://house.example"):
        return invitations.read_contacts(records, test, Upload("contacts.csv", text.encode()), ReadOptions(), url, 7)

    with pytest.raises(InputError) as refused:
        read("email,member\na@a.example,A\nA@a.example,B\nb at b.example,B\nz@z.example,Z\nc@c.example,\n")
    assert [problem.split(": ")[-1][:24] for problem in refused.value.problems] == [
        "a@a.example is listed mo",
        "'b at b.example' is not ",
        "Z is not a member of dri",
        "a member's contact needs",
    ]
    with pytest.raises(InputError, match="address at which people reach"):
        read(contacts("A"), "house.example")
    events = {
        "row 2": {"at": "in 5 min", "event": "default", "member": "D"},
        "row 3": {"at": "2020-01-01T08:00", "event": "default", "member": "A"},
    }
    with pytest.raises(InputError, match=r"row 3: .* is past"):
        yearly.add_to_script(records, test, events)
    assert store.events(fund.id) == store.invitations(fund.id) == []

    def key(people):
        table = invitations.links_file(invitations.invite(records, test, people, False)).decode("utf-8-sig")
        return next(csv.DictReader(io.StringIO(table)))["link"].partition("key=")[2]

    first, second = key(read(contacts("A"))), key(read(contacts("A")))
    expired = key([person.but(expires=datetime.now(UTC)) for person in read(contacts("B"))])
    monkeypatch.setenv(mailing.SMTP_URL, f"smtp://127.0.0.1:{free_port()}")
    monkeypatch.setenv(mailing.MAIL_FROM, "drill@house.example")
    with pytest.raises(Unreachable, match="nothing was sent"):
        invitations.invite(records, test, read(contacts("A")), True)
    assert [invitations.accept(records, each) is not None for each in (first, expired, second, second)] == [0, 0, 1, 0]
    assert set(Scene.read(records, test).signed_in) == {"A"}

    access = Access(records.engine)
    access.issue(Holder(name="staff", role="operator", fund=fund.id))
    for seconds, standing in ((SESSION_SECONDS, ["desk@a.example", "staff"]), (-61, ["staff"])):
        monkeypatch.setattr(invitations, "SESSION_SECONDS", seconds)
        invitations.revoke_lapsed(records)
        assert [token.holder.name for token in access.tokens() if not token.revoked_at] == standing
