import pytest

from rulebook.calendar import Calendar, central
from rulebook.occ.sizing.deadlines import deadline, leaves_before_amendment
from tests.rulebook.occ.sizing.support import RULES, moment


@pytest.mark.parametrize(
    ("kind", "notice", "due"),
    [
        ("deficit", "2026-03-02T16:30", "2026-03-02T17:30:00-06:00"),
        ("deficit", "2026-11-01T01:30-05:00", "2026-11-01T01:30:00-06:00"),
        ("margin-call", "2026-03-02T10:15", "2026-03-02T11:15:00-06:00"),
        ("resizing", "2026-03-02T23:59", "2026-03-04T09:00:00-06:00"),
        ("resizing", "2026-03-03T00:00", "2026-03-05T09:00:00-06:00"),
        ("resizing", "2026-03-05T08:00", "2026-03-09T09:00:00-05:00"),
        ("amendment", "2026-04-02T08:00", "2026-04-07T09:00:00-05:00"),  # Good Friday closes the NYSE
        ("cash-increase", "2026-10-09T08:00", "2026-10-13T17:00:00-05:00"),  # Columbus Day closes the Fed
        ("adjustment", "2026-03-02T10:00", "2026-03-02T11:00:00-06:00"),
    ],
)
def test_each_kind_of_deficit_has_its_own_deadline(kind, notice, due):
    assert central(deadline(kind, central(moment(notice)), RULES, Calendar())).isoformat() == due


@pytest.mark.parametrize(
    ("notice", "due"),
    [
        ("2026-02-27T10:00", "2026-02-27T11:00"),
        ("2026-03-02T10:00", "2026-03-03T09:00"),
        ("2026-03-03T10:00", "2026-03-03T11:00"),
        ("2026-01-02T10:00", "2026-01-05T09:00"),
    ],
)
def test_an_adjustment_beside_the_monthly_sizing_is_deferred_only_from_the_first_business_day(notice, due):
    assert deadline("adjustment", moment(notice), RULES, Calendar(), with_monthly_sizing=True) == moment(due)


@pytest.mark.parametrize(
    ("terminated", "closed_out", "leaves"),
    [
        ("2026-03-03T23:59", "2026-03-03T23:59", True),
        ("2026-03-03T10:00", "2026-03-04T00:00", False),
        ("2026-03-04T00:00", "2026-03-03T10:00", False),
        ("2026-03-03T10:00", None, False),
    ],
)
def test_a_member_escapes_a_rule_change_only_by_leaving_before_its_effective_date(terminated, closed_out, leaves):
    closed = closed_out and moment(closed_out)
    assert leaves_before_amendment(moment("2026-03-02T08:00"), moment(terminated), closed, RULES, Calendar()) is leaves
