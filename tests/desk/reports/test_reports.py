"""Post-mortems, workbooks and statements."""

import io
import json
import re
import zipfile
from decimal import Decimal
from html.parser import HTMLParser

import openpyxl
import pytest

from desk.errors import InputError
from desk.reports import post_mortem, statement, statement_workbook, workbook
from desk.reports.defaults import choose_default
from rulebook import instructions as i
from rulebook.fund.state import Founder
from rulebook.words import dollars
from tests.desk.reports.support import FUND, RecordedRehearsal, case, crowd, published, scenario
from tests.support import CASES, Driver, M

SCRIPT, FORMULA, RICH = "<script>alert(1)</script>", "=1+1", "<r><t>x</t></r>"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(re.sub(r"<style>.*?</style>", "", html, count=1, flags=re.S))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes
        self.text += "" if tag == "span" else " "

    def handle_data(self, data):
        self.text += data


def sheets(data):
    """Each sheet's rows, by their headers."""
    found = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(data)):
        headers, *rows = sheet.iter_rows(min_row=4, values_only=True)
        found[sheet.title] = [dict(zip(headers, row, strict=True)) for row in rows]
    return found


def summary(data):
    return {row["Item"]: row["Value"] for row in sheets(data)["Summary"]}


@pytest.mark.parametrize(
    "name",
    ["one-failed-round", "one-gain", "one-second-auction", "one-two-portfolios", "many-late-loss", "many-two-periods"],
)
def test_the_page_and_the_workbook_hold_a_cases_expected_charges(name, records):
    case(name).write(records)
    for default in json.loads((CASES / f"{name}.expected.json").read_text())["defaults"]:
        page = Page(post_mortem(records, FUND, default["member"]))
        rows = sheets(workbook(records, FUND, default["member"])).get("Charges", [])
        for layer in ("priority", "proportionate"):
            expected = [(m, Decimal(x)) for charge in default["charges"] for m, x in charge[layer].items()]
            cells = [(row["Member"], row[layer.title()]) for row in rows if row[layer.title()]]
            assert sorted(cells) == sorted((member, float(amount)) for member, amount in expected)
            assert all(dollars(amount) in page.text for _, amount in expected)


def test_a_page_needs_nothing_else_and_a_drill_is_marked_everywhere(records):
    case("one-published-10m").write(records)
    for html in (post_mortem(records, FUND, "D"), statement(records, FUND, "C")):
        page = Page(html)
        assert not page.tags & {"script", "link", "img"}
        assert all(value.startswith("#") for name, value in page.attributes if name in ("href", "src"))
        assert "DRILL" in page.text
        assert "−$75,000,000.00" in page.text and "<" not in page.text
    for data in (workbook(records, FUND, "D"), statement_workbook(records, FUND, "C")):
        assert all(sheet["A1"].value.startswith("DRILL") for sheet in openpyxl.load_workbook(io.BytesIO(data)))


def test_names_that_look_like_markup_or_formulas_stay_text(records, tmp_path):
    text = json.dumps(published())
    for old, new in (("D", SCRIPT), ("C", FORMULA), ("E", RICH), ("P1", '"><script>')):
        text = text.replace(json.dumps(old), json.dumps(new))
    data = json.loads(text)
    data["members"][2]["name"] = SCRIPT
    RecordedRehearsal.played(scenario(tmp_path, data)).write(records)
    for html in (post_mortem(records, FUND, SCRIPT), statement(records, FUND, FORMULA)):
        page = Page(html)
        assert "script" not in page.tags
        assert SCRIPT in page.text and FORMULA in page.text
    book = workbook(records, FUND, SCRIPT)
    assert {row["Member"] for row in sheets(book)["Members"]} == {"A", "B", SCRIPT, FORMULA, RICH}
    for data in (book, statement_workbook(records, FUND, FORMULA)):
        with zipfile.ZipFile(io.BytesIO(data)) as parts:
            assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


def test_a_statement_holds_nothing_of_another_member(records, tmp_path):
    outturn = RecordedRehearsal.played(scenario(tmp_path, crowd(12) | {"title": "M003 is the weakest"})).write(records)
    page, book = Page(statement(records, FUND, "M007")), sheets(statement_workbook(records, FUND, "M007"))
    for text in (page.text, str(book)):
        assert set(re.findall(r"M\d{3}", text)) == {"M000", "M007"}
        assert set(re.findall(r"Clearing (\d+) LLC", text)) <= {"7"}
    others = [member for id_, member in outturn.fund.members.items() if id_ not in ("M000", "M007")]
    for member in others:
        assert not any(dollars(own) in page.text for own in (member.required, member.otc_risk_margin, member.called))
    balances = [row["Balance"] for row in book["Accounts"] if row["Account"] == "Fund balance"]
    assert balances[-1] == float(outturn.fund.balance("M007"))
    assert sum(row["Amount"] for row in book["Payments"]) == float(outturn.fund.members["M007"].paid)


def test_a_page_shortens_440_bids_and_the_workbook_lists_them_all(records, tmp_path):
    RecordedRehearsal.played(scenario(tmp_path, crowd())).write(records)
    page, book = Page(post_mortem(records, FUND, "M000")), sheets(workbook(records, FUND, "M000"))
    assert "Of 440 bids" in page.text and "110 submissions of bids" in page.text
    assert len(book["Bids"]) == 440
    assert sum(str(row["What"]).startswith("Bids of") for row in book["Timeline"]) == 110


def test_a_reversed_charge_is_shown_and_left_out_of_the_totals(records):
    played = RecordedRehearsal.opened()
    played.book(i.Reverse(entry=played.default("X", 350 * M), reason="a zero too many"))
    played.book(i.RecordLoss(default="X", amount=35 * M))
    played.write(records)
    text, book = Page(post_mortem(records, FUND, "X")).text, workbook(records, FUND, "X")
    assert text.count("(REVERSED)") == 1 and "annulled" in text
    assert "Approved reversal-1" in text and "Proposed reversal-1" in text
    assert summary(book)["Loss"] == 35 * M
    assert [row["Standing"] for row in sheets(book)["Charges"] if row["Member"] == "A"] == ["reversed", "stands"]
    assert [row["Charged"] for row in sheets(book)["Cooling-off"] if row["Member"] == "A"] == [10 * M]


def test_a_loss_with_no_defaulter_has_a_post_mortem(records):
    played = RecordedRehearsal.opened()
    played.book(i.RecordOtherLoss(case="bank", nature="bank-failure", amount=26 * M, reason="it failed"))
    played.write(records)
    assert (
        "bank, a loss with no defaulter" in Page(post_mortem(records, FUND, choose_default(records, FUND, None))).text
    )
    assert summary(workbook(records, FUND, "bank"))["Proportionate charge"] == 26 * M


@pytest.mark.parametrize(("amount", "kind"), [("9999999999999.99", float), ("10000000000000.01", str)])
def test_an_amount_is_a_number_only_while_a_spreadsheet_keeps_its_cents(amount, kind, records):
    played = RecordedRehearsal.opened((Founder(id="A", required=1), Founder(id="X", required=1)))
    played.default("X", amount)
    played.write(records)
    assert summary(workbook(records, FUND, "X"))["Loss"] == kind(amount)


def test_the_default_must_be_named_where_there_are_several(records):
    case("many-termination-and-recovery").write(records)
    with pytest.raises(InputError, match="Choose from: X, Y"):
        choose_default(records, FUND, None)
    with pytest.raises(InputError, match="no default of A"):
        post_mortem(records, FUND, "A")


async def test_a_live_default_is_reported_in_each_phase_and_its_bids_stay_sealed(gateway):
    fund = await Driver.open(gateway)

    def everything():
        page = Page(post_mortem(fund.records, fund.id, "D")).text
        return page + str(sheets(workbook(fund.records, fund.id, "D")))

    proposed = await fund.do(i.ReportDefault(member="D"))
    await fund.phase("D", "suspension")
    assert "Approval of suspension-1" in everything()
    await fund.do(i.Reject(proposal=proposed.proposal, reason="the wrong member"))
    await fund.phase("D", "withdrawn")
    assert "was withdrawn" in everything() and "the wrong member" in everything()
    await fund.open_auction()
    await fund.auction_phase("D", "bidding")
    assert (await fund.bid("A", ("77.7", -47))).status == "accepted"
    assert (await fund.bid("B", ("66.6", -48), ("66.6", -48))).status == "refused"
    text = everything()
    assert "Bids of A" in text and "Bids of B" in text and "sealed until bidding closes" in text
    assert not re.search(r"77\.7|0\.777|66\.6|133\.2|4[78],?000,?000", text)
    assert "DRILL" not in text


async def test_a_closed_round_shows_its_bids_while_the_next_one_is_sealed(gateway):
    fund = await Driver.open(gateway, drill_at="2026-03-02T08:00")
    await fund.open_auction()
    await fund.auction_phase("D", "bidding")
    await fund.bid("A", ("55.5", -47))
    await fund.move_clock("2026-03-02T09:00")
    await fund.auction_phase("D", "decision")
    await fund.until(lambda: fund.records.rounds(fund.id))
    assert "There is no Clearing Price" in Page(post_mortem(fund.records, fund.id, "D")).text
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await fund.auction_phase("D", "bidding")
    assert (await fund.bid("A", ("77.7", -48), round=2)).status == "accepted"
    text = Page(post_mortem(fund.records, fund.id, "D")).text
    assert "−$47,000,000.00" in text and "The round failed" in text
    assert "48,000,000" not in text and "77.7" not in text
