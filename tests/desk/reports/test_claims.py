"""The statement of claim, and what the post-mortem says of the authorities."""

import io

import openpyxl
import pytest

from desk import reports
from desk.drills.members import founders, read_members
from desk.errors import InputError
from desk.explain.history import History
from desk.files import ReadOptions, Upload
from desk.reports.claims import claim_lines
from records.store import Records
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.estate import RecordTold
from rulebook.money import total
from tests.desk.reports.support import ALL_CASES, FUND, RecordedRehearsal, case
from tests.rulebook.fund.test_estates import LEI
from tests.support import PLAIN, M


@pytest.fixture
def records(tmp_path):
    yield (opened := Records(tmp_path / "records.db", throwaway=True))
    opened.close()


@pytest.mark.parametrize("name", [name for name in ALL_CASES if name.startswith(("accounts", "last", "settle"))][::2])
def test_the_lines_total_what_others_have_borne_and_not_got_back(records, name):
    fund = case(name).write(records).fund
    for id_, each in fund.cases.items():
        lines = claim_lines(History(records, FUND), id_)
        assert total(line.amount for line in lines) == each.claims.total - fund.account("loss", id_)


def test_the_claim_gives_each_entry_and_names_no_other_member(records):
    played = RecordedRehearsal.opened(tuple(each.but(name=f"Firm {each.id}", lei=LEI) for each in PLAIN))
    played.suspend("X", margin=5 * M)
    played.book(i.Reverse(entry=played.book(i.RecordLoss(default="X", amount=99 * M)), reason="a slip"))
    charge = played.book(i.RecordLoss(default="X", amount=60 * M))
    recovery = played.book(i.RecordRecovery(case="X", amount=7 * M))
    played.do(RecordTold(default="X", whom="house-supervisor", name="=Duty <officer>"))
    played.write(records)
    sheet = openpyxl.load_workbook(io.BytesIO(reports.claim_workbook(records, FUND, "X")))["Lines"]
    lines = [(row[0], row[-1] / 10**6) for row in sheet.values if isinstance(row[0], int)]
    assert lines == [(charge, 60), (charge, -5), (charge, -10), (recovery, -7)]
    page = reports.claim(records, FUND, "X")
    assert all(text in page for text in ("$38,000,000.00", "DEMAND-2-X", LEI))
    assert "Firm A" not in page
    post_mortem = reports.post_mortem(records, FUND, "X")
    assert all(text in post_mortem for text in ("=Duty &lt;officer&gt;", "Not recorded as told", LEI))
    with pytest.raises(InputError, match="A is not in default"):
        reports.claim(records, FUND, "A")


def test_a_members_file_keeps_its_leis_and_warns_of_a_wrong_one():
    warnings, text = [], f"id,required,LEI\nA,1,{LEI}\nB,1,n/a\nC,1,\n"
    rows = read_members(Upload("members.csv", text.encode()), ReadOptions(warn=warnings.append))
    assert [each.lei for each in founders(rows, None, Rules(), "members.csv")] == [LEI, "", ""]
    assert ["member B: n/a is no LEI" in each for each in warnings] == [True]
