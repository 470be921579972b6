import gzip
import lzma

import pytest

from desk.banking.orders import all_orders
from desk.banking.reconciling import reconcile
from desk.banking.reconciling.movements import movements
from desk.explain.history import History
from records.store import Records
from rulebook import instructions as i
from rulebook.fund.settlements import obligations
from rulebook.settling import RecordSettlement
from tests.desk.banking.books import history_of
from tests.desk.reports.support import RecordedRehearsal, case
from tests.support import PUBLISHED, PUBLISHED_BIDS, ROOT, M, bids


def check_agrees(history):
    """The movements total the books' cash, and the calls total what each member owes."""
    fund, found = history.fund, reconcile(history)
    held = -fund.accounts.get("cash", 0) - fund.accounts.get("margin-bank", 0)
    assert found.agrees and sum(each.amount for each in movements(history)) == held
    shares = [(call.number, share) for call in found.calls for share in call.shares]
    owed = {(call.number, member): amount for call in fund.calls for member, amount in call.owed.items()}
    assert {(number, share.member): share.owed for number, share in shares if share.owed} == owed
    assert all(share.dropped >= 0 for _, share in shares)
    assert max((number or 0 for number, _ in shares), default=0) == fund.counts.get("call", 0)


@pytest.mark.parametrize("name", ["last-tear-up", "last-three-tools", "many-termination-and-recovery"])
def test_all_the_cash_that_leaves_a_members_account_is_in_the_list(name, records):
    history = history_of(case(name), records)
    own = ("last-resort", "payable", "deposit")
    out = [m for entry in history.journal for m in entry.movements if "cash" in m.credit]
    left = sum(amount for m in out for account, amount in m.debit.items() if account.startswith(own))
    kinds = {entry.number: entry.kind for entry in history.journal}
    listed = [order for order in all_orders(history) if order.id and kinds[order.entry] != "settlement"]
    assert sum(order.amount for order in listed) == left > 0
    check_agrees(history)


@pytest.mark.parametrize("name", ["1-more/every-instruction.db.xz", "2/records.db.gz"])
def test_the_journal_of_an_earlier_release_makes_no_order_and_reconciles(name, tmp_path):
    packed = (ROOT / "tests" / "released" / name).read_bytes()
    (tmp_path / "old.db").write_bytes((lzma if name.endswith("xz") else gzip).decompress(packed))
    records = Records(tmp_path / "old.db")
    histories = [History(records, id_) for id_ in records.fund_ids()]
    for history in histories:
        assert [order for order in all_orders(history) if not order.debit] == []
        check_agrees(history)
    records.close()
    assert any(history.charges for history in histories)


def test_a_winner_is_listed_from_its_award_and_ordered_once_it_has_settled(records):
    fund = RecordedRehearsal.opened(PUBLISHED)
    fund.book(i.ReportDefault(member="D"))
    fund.do(i.DecideAuction(default="D", portfolios=[{"id": "P1", "nav": -35 * M}], cut_short="no time"))
    for member, pairs in PUBLISHED_BIDS.items():
        fund.do(i.SubmitBids(default="D", portfolio="P1", round=1, member=member, bids=bids(*pairs)))
    fund.move_clock("2026-03-02T14:00")
    fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    fund.do(RecordSettlement(default="D", member="A"))
    history = history_of(fund, records)
    listed = [order for order in all_orders(history) if not order.debit]
    (auction,) = (entry for entry in history.journal if entry.kind == "auction")
    assert sum(order.amount for order in listed) == auction.movements[0].credit["cash"]
    assert [order.party for order in listed if order.id] == ["A"] and len(listed) > 1
    assert [each.amount for each in reconcile(history).outstanding] == [-order.amount for order in listed]
    check_agrees(history)


@pytest.mark.parametrize("name", ["settle-winner-fails", "settle-random-4"])
def test_a_failed_winner_is_owed_nothing_and_the_others_explain_the_proceeds(name, records):
    history = history_of(case(name), records)
    standing = [owed for owed in obligations(history.fund) if owed.standing != "failed"]
    assert len(standing) < len(list(obligations(history.fund)))
    kinds = {entry.number: entry.kind for entry in history.journal}
    to_winners = [o for o in all_orders(history) if not o.debit and kinds.get(o.entry, "settlement") == "settlement"]
    assert sum(order.amount for order in to_winners) == -sum(owed.pays for owed in standing if owed.pays < 0)
    assert not [each for each in movements(history) if getattr(each.what, "fact", "") == "proceeds-differ"]
    check_agrees(history)
