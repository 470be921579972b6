"""Loading the day's marks and snapshots: the preview, the alert, the forecast and wrong files."""

import pytest

from desk.audit.positions import faults_of, markings_in
from desk.drills.format import parse_time
from desk.errors import InputError
from desk.forecasts.losses import forecast
from desk.forecasts.today import Today
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook import settling as s
from rulebook.fund.losses import ChargeDetail
from tests.desk.queries.book_tree import HEADER, Desk
from tests.desk.queries.test_open_book import ACCOUNTS, POSITIONS
from tests.rulebook.procedure.tree import accepted, decision
from tests.support import M


@pytest.fixture
def desk():
    return Desk(ACCOUNTS, POSITIONS.replace("100,100", "100,30"))


def on_members(desk, **asked):
    found = forecast(Today(desk.records, "pure"), {"D": 0}, **asked)
    return sum(found.details["D"].charge.on_members.values())


def test_a_preview_says_what_changes_and_marking_books_no_cost(desk):
    before = desk.state
    found = desk.preview("series,mark\nCALL,31\nPUT,20\nOTHER,1\n")
    assert (desk.state, found.nav_before, found.nav_after, found.marks_changed) == (before, -32 * M, -33_100_000, 1)
    assert [(each.series, each.before, each.after) for each in found.marks] == [("CALL", 30, 31)]
    desk.do(found.instruction)
    assert (desk.state.accounts, desk.view.nav) == (before.accounts, found.nav_after)
    assert "has changed since" in desk.refusal(found.instruction)


def test_a_snapshot_empties_an_account_that_it_leaves_out_and_says_so(desk):
    found = desk.preview(HEADER + "house,CALL,-9000,100,30\n", True)
    assert "leaves no position in account clients" in found.warnings[0]
    assert (found.quantities_changed, found.quantities[-1].series) == (3, "PUT")
    desk.do(found.instruction)
    assert desk.book.navs() == {"house": -27 * M}


def test_operators_are_alerted_once_when_the_book_reaches_the_members(desk):
    own = 40 * M + desk.state.balance("D")
    for day, mark in enumerate((own / M * 9 / 10, own / M, 500), 3):
        desk.move_to(f"2026-03-0{day}T17:00")
        desk.mark(f"CALL,{mark}\nPUT,20\n")
        assert len(desk.told(None, "book-reaches-members")) == (day > 3)
        assert desk.view.days[-1].on_members == on_members(desk, at_marks=True)
    assert [day.on_members for day in desk.view.days[:2]] == [0, own / 10]
    assert [day.resources + day.nav for day in desk.view.days] == [own / 10, 0, own - 500 * M - 19 * M]
    assert on_members(desk, discount="0") == 519 * M - own
    assert on_members(desk) == 0


def test_the_forecast_at_marks_is_what_is_then_booked(desk):
    desk.do(desk.hedging("house", "CALL,1000,100,30\n", 3 * M))
    desk.do(decision(*desk.portfolios("house")))
    desk.sell("house", {"A": 80}, -60)
    desk.mark("CALL,400\nPUT,20\n", discount="5")
    expected = on_members(desk, at_marks=True)
    assert expected == desk.view.days[0].on_members > 0
    desk.sell("house", {}, close_out_cost=75_600_000)
    desk.do(c.RecordCost(default="D", account="clients", amount=40_950_000, reason="closed out", closes=True))
    assert on_members(desk, at_marks=True) == expected
    charge = ChargeDetail.model_validate(desk.entry(desk.do(i.RecordLoss(default="D")).entry).detail).charge
    assert sum(charge.on_members.values()) == expected


def test_a_winner_that_fails_after_the_charge_brings_its_contracts_back_and_its_payment_out(desk):
    desk.do(decision(*desk.portfolios("house")))
    desk.sell("house", {"A": 60, "B": 40}, -50)
    desk.do(i.RecordLoss(default="D"))
    desk.do(s.RecordSettlement(default="D", member="A"))
    desk.snapshot("house,CALL,-4000,100,30\n", transfers="settled")
    assert desk.book.navs() == {}
    desk.do(s.DeclareFailure(default="D", member="B", reason="it did not take its positions"))
    desk.mark("CALL,100\n", discount="0")
    assert (desk.held("house"), desk.view.nav) == ({"CALL": -4000}, -40 * M)
    assert desk.view.days[0].on_members == on_members(desk, at_marks=True) == 20 * M - desk.state.balance("D")


def test_a_failure_before_the_auctions_end_is_counted_once(desk):
    desk.do(decision(*desk.portfolios("house")))
    desk.sell("house", {"A": 50, "B": 30}, -60)
    desk.do(s.DeclareFailure(default="D", member="B", reason="it did not take its positions"))
    desk.mark("CALL,100\nPUT,20\n", discount="0")
    assert desk.view.days[0].on_members == on_members(desk, at_marks=True) == 40 * M - desk.state.balance("D")


def test_marks_that_put_an_account_in_deficit_end_its_porting(desk):
    porting = accepted(desk)
    desk.snapshot(POSITIONS)
    assert desk.case.accounts["clients"].receivers == ["A"]
    assert "in deficit at these marks" in desk.mark("CALL,320\nPUT,20\n").warnings[0]
    assert "NAV −$31,000,000.00" in desk.refusal(porting)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("series,mark\nCALL,31\n", "no row for series 'PUT', of which account clients holds 500"),
        ("series,mark\nCALL,31\nPUT,\n", r"row 3, column B \(mark\): is empty"),
        ("series,mark\nCALL,31\nPUT,2\nCALL,32\n", "row 4.*'CALL' is marked at 32 here and at 31 in row 2"),
        ("series,mark,as of\nCALL,31,2026-03-02\nPUT,2,2026-03-02\n", "row 2: .* older than the last snapshot"),
        ("series,mark,as of\nCALL,31,2026-03-04\nPUT,2,2026-03-03\n", "row 3.*not the day of the rows before"),
        ("series,mark,as of\nCALL,31,2026-03-09\nPUT,2,2026-03-09\n", "row 2: .* still to come"),
        (HEADER + "house,CALL,-1,100,31\nclients,CALL,-1,100,32\n", "row 3.*marked at 32 here and at 31 in row 2"),
        (HEADER + "house,CALL,-1,100,\n", r"row 2, column E \(mark\): is empty"),
        (HEADER + "nobody,CALL,-1,100,31\n", "row 2.*D has no account 'nobody'"),
        (HEADER + ",CALL,-1,100,31\n", r"row 2, column A \(account\): is empty"),
        (HEADER[:-1] + ",business date\nhouse,CALL,-1,100,31,2026-03-02\n", "row 2: .* older than the last snapshot"),
        ("series,quantity,multiplier,mark\nCALL,-1,100,31\n", "needs an account column"),
    ],
)
def test_a_wrong_file_is_refused_by_its_row_and_changes_nothing(desk, text, problem):
    desk.move_to("2026-03-04T17:00")
    desk.snapshot(POSITIONS, as_of=parse_time("2026-03-03T16:00"))
    before = desk.state, dict(desk.records.files)
    with pytest.raises(InputError, match=problem):
        desk.preview(text, "quantity" in text)
    assert (desk.state, desk.records.files) == before


def test_the_fund_itself_refuses_marks_that_are_older_than_the_last(desk):
    desk.move_to("2026-03-04T17:00")
    desk.mark("CALL,31\nPUT,20\n")
    late = desk.preview("series,mark\nCALL,32\nPUT,20\n").instruction.but(as_of=parse_time("2026-03-03T16:00"))
    assert "load a later file" in desk.refusal(late)


def test_the_audit_works_each_marking_out_again(desk):
    desk.mark("CALL,31\nPUT,20\n")
    ((_, marking),) = markings_in(desk.journal)
    assert list(faults_of(marking, desk.records.file)) == []
    wrong = marking.but(navs=marking.navs | {"house": 1})
    assert [fault[1:] for fault in faults_of(wrong, desk.records.file)] == [("1", "-31000000.00")]
    assert "missing" in next(faults_of(marking, {}.get))[0]
