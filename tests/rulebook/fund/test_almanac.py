"""A house's deadlines, across its holidays and its daylight saving."""

from datetime import date, time

import pytest

from desk.drills.format import parse_time
from rulebook import almanac
from rulebook.editions import Rules
from rulebook.house import House
from rulebook.occ.parameters import ChargeRules
from rulebook.revisions import Revision
from tests.rulebook.fund.housed import NORDIC, HousedFund
from tests.support import M


def due(at, house=NORDIC, **more):
    fund = HousedFund(house, at, **more)
    fund.default("X", 35 * M)
    return fund.state.calls[0].due


@pytest.mark.parametrize(
    ("charged", "called_for"),
    [
        ("2026-03-27T16:00+01:00", "2026-03-30T09:00+02:00"),
        ("2026-04-02T16:00+02:00", "2026-04-07T09:00+02:00"),
        ("2026-06-02T00:30+02:00", "2026-06-03T09:00+02:00"),
        ("2026-07-02T16:00+02:00", "2026-07-03T09:00+02:00"),
    ],
    ids=["the clocks go forward", "Easter", "still yesterday in Chicago", "a holiday of the NYSE only"],
)
def test_a_call_is_due_on_the_houses_next_business_day(charged, called_for):
    assert due(charged) == parse_time(called_for)


def test_a_deadline_in_a_skipped_hour_is_read_on_the_old_clock_and_in_a_repeated_one_is_the_first():
    sundays = Rules(
        charges=ChargeRules(call_time=time(2, 30)), calendar={"open": [date(2026, 3, 29), date(2026, 10, 25)]}
    )
    assert due("2026-03-28T12:00+01:00", rules=sundays) == parse_time("2026-03-29T03:30+02:00")
    assert due("2026-10-24T12:00+02:00", rules=sundays) == parse_time("2026-10-25T02:30+02:00")


def test_a_period_whose_midnight_is_skipped_ends_at_the_first_moment_of_the_next_day():
    fund = HousedFund(House(time_zone="America/Santiago", calendars=("CL",)), "2026-08-21T12:00-04:00")
    fund.default("X", 35 * M)
    assert fund.state.period.ends_at == parse_time("2026-09-06T01:00-03:00")


def test_a_fund_records_the_years_about_it_and_not_those_that_a_drill_leaps():
    fund = HousedFund()
    fund.move_clock("2040-01-10T12:00+01:00")
    calendar = fund.state.rules.calendar
    assert list(calendar.recorded) == list(calendar.zone.recorded) == [2025, 2026, 2027, 2039, 2040, 2041]
    assert date(2026, 4, 6) in calendar.recorded[2026]


def test_an_earlier_revision_records_nothing():
    fund = HousedFund(revision=Revision(Revision.CLOSED_DAYS_ARE_RECORDED - 1))
    fund.move_clock("2026-06-03T12:00+02:00")
    assert not fund.state.rules.calendar.recorded


def test_a_holiday_that_a_newer_library_knows_is_taken_up_and_the_operators_are_told(monkeypatch):
    fund = HousedFund()
    fund.default("X", 35 * M)
    published, new = almanac.published_days, date(2026, 6, 3)
    monkeypatch.setattr(almanac, "published_days", lambda codes, year: published(codes, year) + (new,) * (year == 2026))
    fund.default("Y", 35 * M)
    assert [call.due.day for call in fund.state.calls] == [3, 4]
    [told] = fund.told(None, "calendar-updated")
    assert "opened or closed: 2026-06-03." in told
