"""A fund that `backstop serve` runs, taken through every instruction by the commands, the API and the pages."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx

from .declared import describe_requests
from .shell import EXAMPLES, PATIENCE, wait_until
from .visiting import Visitor, receiving

API, PAGES = "/api/funds/{fund}", "/funds/{fund}"
P1 = {"default": "D", "portfolio": "P1"}
FILES = {
    "rules.toml": "[sizing]\ncash_requirement = 100000000\n",
    "change.toml": "[sizing]\nfixed_amount = 1000000\n",
    "members.csv": "id,name,required,otc_risk_margin\n"
    "A,Firm A,120000000,20\nB,,80000000,12\nC,,90000000,4\nD,,25000000,50\nF,,20000000,8\nZ,,20000000,0\n",
    "risks.csv": "id,total_risk,open_interest,volume\nA,24,0,1\nB,16,0,1\nC,18,0,1\nD,5,0,1\nF,4,0,1\nZ,4,0,1\n",
    "later.csv": "id,total_risk,open_interest,volume\nA,24,0,1\nB,16,0,1\nC,18,0,1\nD,5,0,1\nF,4,0,1\nZ,9,0,1\n",
    "holdings.csv": "member,asset,kind,market_value,maturity,priced_on,currency,rate,haircut\n"
    "B,Note,government,20000000,2029-06-30,2026-01-05,,,\nB,,cash,1000000,,,EUR,1.1,8\nB,,cash,50000000,,,,,\n",
    "cash.csv": "date,member,cash\n2026-02-27,A,2000000\n2026-02-27,C,1000000\n",
    "earned.csv": "date,interest\n2026-02-27,9000\n",
}


def tour(shell):
    for name, text in FILES.items():
        Path(name).write_text(text)
    with serving() as http, receiving(shell.description) as (receiver, posted):
        fund = Fund(shell, http)
        keep_up(fund)
        call_margin(fund)
        consult(fund)
        bid(fund)
        decide(fund)
        hooks = [shell.json(f"webhook add {receiver} {whose}") for whose in ("", "--member C")]
        before = fund.told("", "C")
        charge(fund)
        cool_off(fund)
        look_back(fund)
        wait_until(lambda: len({body["id"] for body in posted}) == fund.told("", "C") - before, "the webhooks")
        shell.json("webhook list")
        shell.json(f"webhook remove {hooks[0]['id']}")
        shell.json("demo")
        shell.json(f"drill {EXAMPLES}/nasdaq-2018.json --home .backstop")
        shell.json("audit export --fund main --output bundle.zip")
        shell.json("backup backup")
    look_after(shell)


@contextmanager
def serving():
    with ExitStack() as stack:
        web, temporal, ui = (
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in "123"
        )
    command = [Path(sys.executable).with_name("backstop"), "serve"]
    command += f"--port {web} --temporal-port {temporal} --ui-port {ui}".split()
    with open("serve.log", "w") as log, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as server:
        try:
            assert server.stdout.readline(), Path("serve.log").read_text()
            with httpx.Client(base_url=f"http://127.0.0.1:{web}", trust_env=False, timeout=PATIENCE) as http:
                yield http
        finally:
            server.terminate()
            server.communicate()


class Fund:
    def __init__(self, shell, http):
        self.shell, self.send = shell, shell.send
        self.send("fund open members.csv --drill-at 2026-03-02T08:00 --parameters rules.toml --title Tour")
        self.nobody = Visitor(shell.description, http, {})
        self.approver, self.a, self.b = (
            Visitor(shell.description, http, {"Authorization": f"Bearer {shell.json(f'token issue {who}')['token']}"})
            for who in ("operator-2 --role operator", "trader-a --member A", "trader-b --member B")
        )
        self.desk, self.portal = self.approver.signed_in(), self.a.signed_in()

    def approve(self, proposed):
        return self.approver.post("approvals", {"proposal": proposed["proposal"], "figures": proposed["figures"]})

    def book(self, *lines):
        return [self.approve(self.send(line)) for line in lines][-1]

    def peek(self, name=""):
        return self.approver.call(f"GET {API}{name}", observed=False).json()

    def reach(self, default, phase, name="/defaults"):
        """Wait until a default, or with `name` each of its auctions, is in a phase."""

        def reached():
            own = [each["phase"] for each in self.peek(name) if default in (each.get("member"), each.get("default"))]
            return set(own) == {phase}

        wait_until(reached, f"{default} to reach {phase}")

    def told(self, *members):
        return sum(len(self.shell.peek(f"notices {member}")) for member in members)

    def look(self):
        """At what is different at each stage. Call it only when every workflow has recorded its news."""
        self.shell.json("status")
        self.shell.json("fund daily")
        for name in ("", "/defaults", "/auctions", "/rounds"):
            self.approver.get(API + name)
        self.a.get(f"{API}/member")
        self.approver.get(f"{API}/member", member="C")
        self.desk.get(PAGES)
        self.portal.get(f"{PAGES}/member")


def keep_up(fund):
    proposed = fund.send("calendar 2026-03-20 --closed")
    fund.shell.json(f"approve {proposed['proposal']} --by operator-2", status=2)
    fund.shell.json(f"approve {proposed['proposal']} --figures {proposed['figures']} --by operator-2")
    fund.book(
        "fund admit N --name Newcomer --initial 2000000 --initial-until 2026-03-04",
        "fund resize risks.csv --size 360000000",
        "fund adjust A --amount 3000000 --reason concentration",
        "fund raise size 8000000 --authority executive-chairman --reason election",
        "fund raise cash 5000000 --authority executive-chairman --reason liquidity",
        "fund review 1 --end --reason calm",
        "fund revalue holdings.csv",
        "fund credit-interest cash.csv earned.csv --undocumented C",
    )
    fund.send("pay A 30000000 --reference wire-1", "pay A 30000000 --reference wire-1")
    fund.send("pay nobody 1", status=1)
    fund.book(
        "fund withdraw A 1000000", "fund resize later.csv --size 360000000 --cause rule-change --parameters change.toml"
    )
    fund.book("fund leave Z", "termination refund Z --deductions 25000")


def call_margin(fund):
    fund.send("margin-call issue C 3000000 --reason stress")
    paid = fund.send("margin-call pay 1 1000000")
    fund.book(f"reverse {paid['entry']} --reason 'it never came'")
    fund.send("clock 2026-03-02T10:00")
    fund.reach("C", "suspension")
    fund.look()
    fund.send("reject suspension-1 --reason 'a wrong price'")
    fund.book("margin-call cancel 1 --reason 'a wrong price'")
    fund.send("clock 2026-03-09T08:00")


def consult(fund):
    report = {"member": "D", "margin": "40000000", "reason": "it missed settlement", "consultation_minutes": 90}
    reported = fund.approver.post("defaults", report, headers={"Idempotency-Key": "report-1"})
    fund.shell.json(f"approve {reported['proposal']} --figures {reported['figures']} --by operator-1")
    fund.send("advise D 'Hedge first.' --member C --topic hedge")
    fund.b.post("advice", {"default": "D", "member": "B", "text": "Sell it whole."})
    fund.portal.submit(f"{PAGES}/advice", default="D", topic="auction", text="Sell it today.")
    fund.send("answer D 1 2 --accept")
    fund.look()
    fund.desk.get(f"{PAGES}/default", id="D")
    fund.shell.json("committee D")
    fund.send("answer D 3 --reject --reason 'not today'")


def bid(fund):
    positions = EXAMPLES / "published" / "positions.csv"
    fund.approver.call(f"POST {API}/portfolios", content=positions.read_bytes(), params={"filename": "positions.csv"})
    fund.send(f"decide D --positions {positions} --cut-short 'no time'")
    fund.reach("D", "bidding", "/auctions")
    fund.send("bid D --member F 5@40000000")
    fund.book("default F --margin 1000000")  # which strikes its bid, and changes the others' terms
    wait_until(lambda: fund.peek("/auctions")[0]["round"]["struck"], "the bid of F to be struck")
    outlier = P1 | {"round": 1, "member": "B", "bids": [{"percent": "30", "price": "-200000000", "on_behalf_of": "K"}]}
    receipt = fund.b.post("bids", outlier)
    fund.b.post("bids", outlier | {"round": 2}, status=409)
    fund.b.get(f"{API}/receipts/{{id}}", path=receipt)
    typed = P1 | {"round": 1, "percent": "85", "price": "-40000000", "on_behalf_of": ""}
    fund.portal.get(f"{PAGES}/bid", **P1)
    fund.portal.submit(f"{PAGES}/bid/review", 200, **typed)
    fund.portal.submit(f"{PAGES}/bid", **typed)
    fund.reach("F", "consultation")
    fund.look()
    fund.a.get(f"{API}/positions", **P1)
    fund.approver.get(f"{API}/bundle", 409)
    fund.shell.json("auction D")
    fund.shell.json("receipts")


def decide(fund):
    fund.send("clock 2026-03-09T09:30")
    fund.reach("D", "decision", "/auctions")
    fund.approver.post("rejections", {"proposal": fund.send("outcome D")["proposal"], "reason": "an outlier"})
    proposed = fund.send("outcome D --accept-price -40000000 --reason 'an outlier' --close-out-cost 9000000")
    fund.look()
    fund.desk.get(f"{PAGES}/auction", **P1)
    fund.shell.json("auction D")
    fund.approve(proposed)
    fund.reach("D", "loss")
    fund.shell.json("auction D")


def charge(fund):
    fund.book(
        "borrowing take repo 20000000 --assets 22000000 --purpose default --default D",
        "borrowing take daylight 3000000 --purpose same-day-settlement",
        "loss D --amount 2000000 --nature cross-guaranty-payment",
        "house-money D 10000000 --approval 'resolution 7' --source current-earnings",
    )
    fund.send("borrowing repay repo 15000000", "add-funds D 5000000")
    wrong = fund.book("loss D --amount 200000000")
    fund.book(f"reverse {wrong['entry']} --reason 'too little'")
    proposed = fund.send("loss D --amount 800000000 --expected-receipt 8000000 --reason 'the close-out'")
    fund.reach("D", "charge")
    fund.look()
    fund.approve(proposed)
    fund.reach("D", "cooling-off")
    fund.look()


def cool_off(fund):
    fund.send("termination notice C", "termination opened-position C", "termination notice N")
    fund.send("termination closed-out N", "clock 2026-03-11T10:00")
    fund.b.post("termination", {"member": "B"})
    fund.portal.submit(f"{PAGES}/termination")
    fund.desk.submit(f"{PAGES}/decision", default="F", no_auction="on")
    fund.reach("F", "loss")
    fund.book("loss F --amount 400000000", "recover D 25000000 --cross-guaranty", "recover D 40000000")
    fund.book("release C 1000000 --to member", "release C 1000000 --to deposit")
    fund.reach("D", "cooling-off")
    fund.reach("F", "open-loss")
    fund.look()
    fund.book("borrowing charge daylight", "other-loss bank 15000000 --nature bank-failure --reason 'a bank failed'")
    fund.book("last-resort house --approval 'Minute 7'")
    fund.approver.post("instructions", {"kind": "move-clock", "to": "2026-04-09T10:00:00-05:00"})
    fund.desk.submit(f"{PAGES}/instruct/{{kind}}", path={"kind": "record-payment"}, member="A", amount="1000")
    for default in "DF":
        fund.reach(default, "closed")
    fund.look()


def look_back(fund):
    staff, desk = fund.approver, fund.desk
    for line in ("journal", "receipts", "notices", "explain C", *(f"notices {member}" for member in "ABCDNZ")):
        fund.shell.json(line)
    for member in "ABCDNZ":
        staff.get(f"{API}/notices", member=member)
    for name in ("journal", "receipts", "proposals", "notices"):
        staff.get(f"{API}/{name}")
    for name in ("post-mortem", "workbook"):
        staff.get(f"{API}/{name}", default="D")
    for name in ("explanations", "statement", "statement-workbook"):
        fund.a.get(f"{API}/{name}")
    fund.a.get(f"{API}/transfers", **P1)
    for template in ("/api/me", "/api/funds", "/metrics", "/healthz", f"{API}/bundle"):
        staff.get(template)
    fund.a.get("/api/me")
    staff.call(
        "POST /api/codec/decode", json={"payloads": [{"metadata": {"encoding": "anNvbi9wbGFpbg=="}, "data": "MQ=="}]}
    )
    fund.nobody.get("/api/me", 401)
    fund.a.get(API, 403)
    staff.get(API, 404, {"fund": "none"})
    staff.post("instructions", {"kind": "record-payment"}, 422)

    openapi = fund.nobody.call("GET /openapi.json", observed=False).json()
    describe_requests(fund.shell.description, openapi)
    fund.shell.description.state("GET /openapi.json", "version", openapi["openapi"].partition(".")[0])
    fund.nobody.get("/login")
    fund.nobody.get("/static/{name}", path={"name": "desk.css"})
    for name in ("members", "journal", "receipts", "pulse"):
        desk.get(f"{PAGES}/{name}")
    desk.get(f"{PAGES}/receipts/{{id}}", path=fund.peek("/receipts")[0])
    for link in desk.get(f"{PAGES}/instruct").text.split("/instruct/")[1:]:
        desk.get(f"{PAGES}/instruct/{{kind}}", path={"kind": link.partition('"')[0]})
    desk.submit("/logout")
    fund.shell.json("token revoke trader-b")
    fund.shell.json("token list")


def look_after(shell):
    shell.json("restore backup --home restored")
    os.environ["BACKSTOP_ENCRYPTION_KEYS"] = shell.run("key new").strip()
    shell.json("key list")
    del os.environ["BACKSTOP_ENCRYPTION_KEYS"]
    shell.run("key forget 00000000", status=2)
    shell.json("catch-up --home restored")
    shell.json("status --fund main", status=3)
