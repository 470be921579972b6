"""Every route, with every role, with another member's ids and with no token, against a table written out here."""

import re

import pytest
from fastapi.routing import iter_route_contexts

from desk.drills.format import parse_time
from desk.files import ReadOptions, Upload
from desk.queries.auctions import store_portfolios
from desk.queries.tear_up_drafts import Draft
from desk.web.policy import WHO_MAY
from records.exercises import Exercise, Exercises
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook.banking import ReleaseOrders
from tests.desk.web.support import POSITIONS, Caller, submission
from tests.rulebook.fund.banked import DETAILS
from tests.support import ONE, PUBLISHED_BIDS, M

# O operator, U auditor, S system, A the member whose ids the request bears, B another member, - nobody signed in.
AUCTION = "default=D&portfolio=P1"
TABLE = """
GET  /openapi.json                                    OUSAB-
GET  /static/{name}                                   OUSAB-
GET  /healthz                                         OUSAB-
GET  /metrics                                         OUS
POST /api/codec/decode                                OU
GET  /login                                           OUSAB-
POST /login                                           OUSAB-
GET  /                                                OUAB
GET  /funds/{fund}                                    OUAB
GET  /funds/{fund}/pulse                              OUAB
GET  /funds/{fund}/receipts?member=A                  OUA
GET  /funds/{fund}/receipts/{id}                      OUA
GET  /funds/{fund}/member?member=A                    OUA
GET  /funds/{fund}/members                            OU
GET  /funds/{fund}/default?id=D                       OU
GET  /funds/{fund}/auction?AUCTION                    OU
GET  /funds/{fund}/forecast?member=D&amount=90000000  OU
GET  /funds/{fund}/journal                            OU
GET  /funds/{fund}/instruct                           O
GET  /funds/{fund}/instruct/{kind}                    O
POST /funds/{fund}/instruct/{kind}                    O
POST /funds/{fund}/decision                           O
GET  /funds/{fund}/bank-statement                     O
POST /funds/{fund}/bank-statement                     O
GET  /funds/{fund}/orders                             OU
POST /funds/{fund}/orders                             O
GET  /funds/{fund}/reconciliation                     OU
POST /funds/{fund}/reconciliation                     OU
POST /funds/{fund}/resume                             O
GET  /funds/{fund}/signers                            OU
POST /funds/{fund}/signers                            O
POST /funds/{fund}/signers/passkey                    O
POST /funds/{fund}/sign                               O
GET  /api/funds/{fund}/signers                        OU
GET  /funds/{fund}/bid?AUCTION                        AB
POST /funds/{fund}/bid/review                         AB
POST /funds/{fund}/bid                                AB
GET  /funds/{fund}/phoned-bid?AUCTION&member=A        O
POST /funds/{fund}/phoned-bid/review                  O
POST /funds/{fund}/phoned-bid                         O
POST /funds/{fund}/advice                             A
POST /funds/{fund}/termination                        A
POST /funds/{fund}/settlement                         A
GET  /funds/{fund}/last-resorts                       OU
POST /funds/{fund}/last-resorts                       O
POST /funds/{fund}/voluntary-offer                    AB
POST /funds/{fund}/volunteer                          AB
GET  /api/me                                          OUSAB
GET  /api/funds                                       OUSAB
GET  /api/funds/{fund}                                OU
POST /api/funds/{fund}/instructions                   O
POST /api/funds/{fund}/defaults                       OS
POST /api/funds/{fund}/amendments                     O
POST /api/funds/{fund}/approvals                      O
POST /api/funds/{fund}/rejections                     O
POST /api/funds/{fund}/resume                         O
POST /api/funds/{fund}/portfolios                     O
POST /api/funds/{fund}/bank-statements                O
GET  /api/funds/{fund}/orders                         OU
GET  /api/funds/{fund}/payment-file?file={file}       O
GET  /api/funds/{fund}/reconciliation                 OU
POST /api/funds/{fund}/reconciliation                 OU
POST /api/funds/{fund}/bids                           A
POST /api/funds/{fund}/advice                         A
POST /api/funds/{fund}/termination                    A
POST /api/funds/{fund}/settlement                     A
GET  /api/funds/{fund}/receipts?member=A              OUA
GET  /api/funds/{fund}/receipts/{id}                  OUA
GET  /api/funds/{fund}/proposals                      OU
GET  /api/funds/{fund}/defaults                       OU
GET  /api/funds/{fund}/auctions                       OU
GET  /api/funds/{fund}/rounds                         OU
GET  /api/funds/{fund}/settlement                     OU
GET  /api/funds/{fund}/journal                        OU
GET  /api/funds/{fund}/forecast?loss=D=90000000       OU
GET  /api/funds/{fund}/headroom?default=D             OU
GET  /api/funds/{fund}/consequences?AUCTION           OU
GET  /api/funds/{fund}/outlook?member=A               OUA
GET  /api/funds/{fund}/notices?member=A               OUA
GET  /api/funds/{fund}/member?member=A                OUA
GET  /api/funds/{fund}/explanations?member=A          OUA
GET  /api/funds/{fund}/statement?member=A             OUA
GET  /api/funds/{fund}/statement-workbook?member=A    OUA
GET  /api/funds/{fund}/claim?member=D                 OU
GET  /api/funds/{fund}/claim-workbook?member=D        OU
GET  /api/funds/{fund}/positions?AUCTION              OUAB
GET  /api/funds/{fund}/transfers?AUCTION&member=A     OUA
GET  /api/funds/{fund}/post-mortem?default=D          OU
GET  /api/funds/{fund}/workbook?default=D             OU
GET  /api/funds/{fund}/bundle                         OU
GET  /funds/{fund}/permissions                        OU
GET  /funds/{fund}/security-log                       OU
GET  /api/funds/{fund}/security-log                   OU
POST /logout                                          OUAB
"""
ROWS = [line.split() for line in TABLE.replace("AUCTION", AUCTION).strip().splitlines()]
EXERCISE_TABLE = """
GET  /invitation                                      OUSAB-
POST /invitation                                      OUSAB-
GET  /funds/{fund}/exercise                           OU
POST /funds/{fund}/exercise                           O
POST /funds/{fund}/exercise/invitations               O
POST /funds/{fund}/exercise/script                    O
POST /funds/{fund}/exercise/payment                   AB
GET  /funds/{fund}/scorecard?member=A                 OUA
GET  /funds/{fund}/scorecard-workbook?member=A        OUA
"""
IN_A_TEST = [line.split() for line in EXERCISE_TABLE.strip().splitlines()]
OF_ACCOUNTS = """
GET  /funds/{fund}/accounts?default=D                           OU
POST /funds/{fund}/porting                                      O
GET  /funds/{fund}/record-accounts?default=D                    O
POST /funds/{fund}/record-accounts                              O
GET  /funds/{fund}/hedge?default=D                              O
POST /funds/{fund}/hedge                                        O
GET  /funds/{fund}/marks?default=D                              O
POST /funds/{fund}/marks                                        O
POST /api/funds/{fund}/marks?default=D                          O
POST /funds/{fund}/offer-answer                                 AB
GET  /api/funds/{fund}/accounts?default=D                       OU
POST /api/funds/{fund}/accounts-file?default=D                  O
POST /api/funds/{fund}/hedged-portfolios                        O
GET  /api/funds/{fund}/offers?member=A                          OUA
POST /api/funds/{fund}/offer-answers                            A
GET  /api/funds/{fund}/account-positions?default=D&account=on   OUA
GET  /api/funds/{fund}/ported-positions?default=D&member=A      OUA
GET  /api/funds/{fund}/committee-positions?default=D            OUAB
"""
ACCOUNT_ROWS = [line.split() for line in OF_ACCOUNTS.strip().splitlines()]
OF_LAST_RESORTS = """
GET  /api/funds/{fund}/open-losses                                              OUAB
POST /api/funds/{fund}/voluntary-offers                                         A
POST /api/funds/{fund}/gains-file                                               O
POST /api/funds/{fund}/tear-up-announcement?default=D&until=2026-04-01T09:00Z   O
POST /api/funds/{fund}/volunteers                                               A
POST /api/funds/{fund}/tear-up-holdings?default=D                               O
GET  /api/funds/{fund}/tear-ups?default=D                                       OU
GET  /api/funds/{fund}/tear-up-series?default=D                                 OUAB
GET  /api/funds/{fund}/ended-contracts?default=D&member=A                       OUA
"""
RESORT_ROWS = [line.split() for line in OF_LAST_RESORTS.strip().splitlines()]
BODIES = {
    "instructions": {"kind": "record-payment", "member": "A", "amount": "1"},
    "decode": {"payloads": []},
    "defaults": {"member": "E"},
    "amendments": {"default": "D", "portfolio": "P1", "cancel": True, "reason": "none"},
    "approvals": {"proposal": "none", "figures": "none"},
    "rejections": {"proposal": "none", "reason": "none"},
    "resume": {},
    "bids": submission("A"),
    "advice": {"default": "D", "member": "A", "text": "Hedge"},
    "termination": {"member": "A"},
    "settlement": {"default": "D", "member": "A"},
}
FILES = {"portfolios": POSITIONS, "bank-statements": "reference,amount\nw1,1\n"}
FILES["reconciliation"] = FILES["bank-statements"]
FORM = {"default": "D", "portfolio": "P1", "round": 1, "member": "A", "text": "Hedge", "amount": 1, "no_auction": "yes"}
FORM["ticked"] = "PAY-1-1"
FORM["line"] = '{"row": 2, "amount": "1"}'
FORM["unsigned"] = '{"key": "k", "instruction": {"kind": "give-notice", "member": "A"}}'


async def test_the_table_the_policy_and_the_application_list_the_same_routes(web):
    served = {
        f"{method} {route.path}" for route in iter_route_contexts(web.app.routes) for method in route.methods - {"HEAD"}
    }
    assert (
        served
        == {f"{method} {path.partition('?')[0]}" for method, path, _ in ROWS + ACCOUNT_ROWS + RESORT_ROWS + IN_A_TEST}
        | {"GET /login/sso", "GET /login/sso/callback"}  # test_single_sign_on.py tries these
        == set(WHO_MAY)
    )


async def test_a_route_that_the_policy_lacks_is_served_to_nobody(web):
    web.app.get("/api/forgotten")(lambda: "secret")
    assert (await web.caller(ONE).get("/api/forgotten")).status_code == 404


async def played(fund):
    """The published example, up to its charge. Returns the id of A's receipt for its bids."""
    await fund.book(i.ReportDefault(member="D", margin=40 * M))
    portfolios = store_portfolios(fund.records, Upload("positions.csv", POSITIONS.encode()), ReadOptions())
    await fund.do(i.DecideAuction(default="D", portfolios=portfolios, cut_short="no time"))
    receipts = {member: await fund.bid(member, *pairs) for member, pairs in PUBLISHED_BIDS.items()}
    await fund.move_clock("2026-03-02T14:00")
    await fund.auction_phase("D", "decision")
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await fund.phase("D", "loss")
    await fund.book(i.RecordLoss(default="D"))
    return receipts["A"].id


async def released(fund):
    for details in DETAILS[:2]:
        await fund.book(details)
    recovery = await fund.book(i.RecordRecovery(case="D", amount=50 * M))
    return f"FILE-{(await fund.book(ReleaseOrders(orders=(f'PAY-{recovery.entry}-1',)))).entry}"


@pytest.mark.long
async def test_each_route_admits_exactly_those_in_the_table(web, fund):
    ids = {"fund": fund.id, "id": await played(fund), "name": "desk.css", "kind": "record-payment"}
    ids["file"] = await released(fund)
    people = {
        "O": (ONE, "operator"),
        "U": ("auditor-1", "auditor"),
        "A": ("a", "member", "A"),
        "B": ("b", "member", "B"),
    }
    others = {"S": web.caller("risk-system", "system"), "-": Caller(web.http, {})}
    by_token = {letter: web.caller(*who) for letter, who in people.items()} | others
    by_cookie = {letter: await web.signed_in(*who) for letter, who in people.items()} | others
    wrong, token = [], web.token("visitor", "auditor")
    for method, template, allowed in ROWS:
        path = template.format(**ids)
        is_api = path.startswith("/api/")
        for letter, caller in (by_token if is_api else by_cookie).items():
            content = {"data": FORM | {"csrf": caller.csrf or "", "token": token}} if method == "POST" else {}
            if is_api and content:
                name = path.rpartition("/")[2]
                content = {"content": FILES[name]} if name in FILES else {"json": BODIES[name]}
            answer = await caller.request(method, path, **content)
            web.http.cookies.clear()
            if verdict(answer, path) != expected(letter, allowed, template):
                wrong.append((method, template, letter, answer.status_code))
    assert wrong == []


async def test_the_last_resorts_routes_admit_exactly_those_in_their_table(web, fund):
    files = {"tear-up-announcement": POSITIONS, "gains-file": "member,amount\nA,1\n"}
    files["tear-up-holdings"] = "member,series,quantity\nA,SPX-C-6000,5\n"
    bodies = {"voluntary-offers": {"member": "A", "amount": "1"}}
    bodies["volunteers"] = {"default": "D", "member": "A", "contracts": []}
    await fund.suspend("D")
    series = Upload("series.csv", POSITIONS.encode())
    draft = Draft(fund.records, fund.state, "D", None, ReadOptions(), series)
    await fund.book(draft.proposal(Upload("holdings.csv", files["tear-up-holdings"].encode())))
    await fund.do(draft.announcement(parse_time("2026-04-01T09:00")))
    people = {"O": (ONE,), "U": ("auditor-1", "auditor"), "A": ("a", "member", "A"), "B": ("b", "member", "B")}
    callers = {letter: web.caller(*who) for letter, who in (people | {"S": ("risk-system", "system")}).items()}
    for letter, caller in (callers | {"-": Caller(web.http, {})}).items():
        for method, template, allowed in RESORT_ROWS:
            path = template.format(fund=fund.id)
            name = path.partition("?")[0].rpartition("/")[2]
            answer = await caller.request(method, path, content=files.get(name), json=bodies.get(name))
            assert verdict(answer, path) == expected(letter, allowed, template), (template, letter, answer.text)


async def test_the_yearly_tests_routes_admit_exactly_those_in_their_table(web, fund):
    Exercises(fund.records.engine).add(Exercise(fund=fund.id, kind="test", seed=1, leader=ONE))
    people = {"O": (ONE,), "U": ("auditor-1", "auditor"), "A": ("a", "member", "A"), "B": ("b", "member", "B")}
    callers = {letter: await web.signed_in(*who) for letter, who in people.items()}
    for letter, caller in (callers | {"S": web.caller("risk-system", "system"), "-": Caller(web.http, {})}).items():
        for method, template, allowed in IN_A_TEST:
            content = {"data": {"csrf": caller.csrf or ""}} if method == "POST" else {}
            answer = await caller.request(method, path := template.format(fund=fund.id), **content)
            found = "let in" if answer.status_code in (410, 422) else verdict(answer, path)  # the forms are empty
            assert found == expected(letter, allowed, template), (method, template, letter)


async def test_the_accounts_routes_admit_exactly_those_in_their_table_and_show_an_account_to_its_receiver_alone(
    web, fund
):
    file = fund.records.put_file(POSITIONS.encode())
    types = {"house": "firm", "on": "customer", "gone": "customer"}
    terms = [{"id": id_, "type": type_, "collateral": "7654321", "positions": file} for id_, type_ in types.items()]
    await fund.book(i.ReportDefault(member="D", accounts=terms))
    await fund.do(c.OfferAccounts(default="D", accounts=("on", "gone"), members=("A",)))
    await fund.do(c.AnswerOffer(default="D", member="A", accounts=("gone",), accept=True))
    await fund.until(lambda: fund.state.cases["D"].porting.heard)
    await fund.book(c.PortAccounts(default="D", member="A", accounts=("gone",)))
    people = {"O": (ONE,), "U": ("auditor-1", "auditor"), "A": ("a", "member", "A"), "B": ("b", "member", "B")}
    others = {"S": web.caller("risk-system", "system"), "-": Caller(web.http, {})}
    by_token = {letter: web.caller(*who) for letter, who in people.items()} | others
    by_cookie = {letter: await web.signed_in(*who) for letter, who in people.items()} | others
    reply = {"default": "D", "member": "A", "accounts": ["on"], "accept": True}
    for method, template, allowed in ACCOUNT_ROWS:
        is_api = (path := template.format(fund=fund.id)).startswith("/api/")
        for letter, caller in (by_token if is_api else by_cookie).items():
            content = {"json": reply} if is_api else {"data": {"csrf": caller.csrf or "", "default": "D"}}
            answer = await caller.request(method, path, **content if method == "POST" else {})
            found = "let in" if method == "POST" and answer.status_code == 422 else verdict(answer, path)
            hidden = letter == "B" and "account-positions" in path
            assert found == (404 if hidden else expected(letter, allowed, template)), (method, template, letter)
    for letter, sees in (("A", True), ("B", False)):
        assert ("7654321" in (await by_token[letter].get(f"/api/funds/{fund.id}/member")).text) is sees
    advised_on = await by_token["B"].get(f"/api/funds/{fund.id}/committee-positions", default="D")
    assert [line.partition(",")[0] for line in advised_on.text.splitlines()[1:]] == ["house"]


def verdict(answer, path):
    """The rules may still refuse an instruction that was let in."""
    if answer.status_code == 303 and answer.headers["location"].startswith("/login"):
        return "signed out" if path == "/logout" else "sign in"
    acted = answer.request.method == "POST" and answer.status_code == 409
    return "let in" if answer.status_code in (200, 303) or acted else answer.status_code


def expected(letter, allowed, template):
    if template == "/logout" and letter != "S":
        return "signed out"
    if letter in allowed:
        return "let in"
    if letter == "-":
        return 401 if template.startswith("/api/") else "sign in"
    hidden = template.endswith("{id}") and (letter == "B" or template.startswith("/api/"))
    return 404 if hidden else 403


async def test_with_no_token_a_malformed_body_is_not_even_read(web):
    for method, template, _ in ROWS:
        if template.startswith("/api/"):
            answer = await web.http.request(method, re.sub(r"{\w+}", "x", template), content=b"{")
            assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
