"""A failed winner's very contracts come back to the book, and none is lost or sold twice."""

from desk.queries.auctions import positions_on_offer, transfers
from desk.queries.sealing import _sealed
from rulebook import instructions as i
from rulebook.fund.open_book import may_hold_positions
from rulebook.settling import DeclareFailure, RecordSettlement
from tests.desk.queries.book_tree import Desk, rows_of
from tests.rulebook.procedure.tree import decision
from tests.support import M


def at_auction():
    desk = Desk({"clients": ("customer", 10 * M)}, "clients,CALL,-1001,100,100\nclients,PUT,7,100,20\n")
    desk.do(decision(*desk.portfolios("clients")))
    return desk


def contracts(data):
    return {row["series"]: int(row["quantity"]) for row in rows_of(data)}


def on_offer(desk):
    return contracts(positions_on_offer(desk.records, "pure", desk.auction("clients")))


def taken(desk, winner):
    return contracts(transfers(desk.records, "pure", desk.auction("clients"), winner))


def fail(desk, member, **more):
    desk.do(DeclareFailure(default="D", member=member, reason="no transfer", **more))


def test_the_contracts_wait_for_the_next_round_and_the_account_is_open_until_they_are_gone():
    desk = at_auction()
    desk.sell("clients", {"A": 55, "B": 30})
    lot, rest = taken(desk, "B"), on_offer(desk)
    fail(desk, "B")
    assert on_offer(desk) == rest and desk.held("clients") == {each: lot[each] + rest[each] for each in lot}
    desk.sell("clients", {}, close_out_cost=M)
    assert on_offer(desk) == desk.held("clients") == lot
    desk.sell("clients", {"E": 100})
    assert (taken(desk, "E"), desk.held("clients")) == (lot, {})
    assert not may_hold_positions(desk.case, desk.case.accounts["clients"])
    fail(desk, "E")
    assert desk.held("clients") == lot and may_hold_positions(desk.case, desk.case.accounts["clients"])
    fail(desk, "A", close_out_cost=M)
    assert on_offer(desk) == desk.held("clients") == lot


def test_contracts_that_a_snapshot_showed_as_gone_come_back_once():
    desk = at_auction()
    desk.sell("clients", {"A": 85})
    desk.snapshot("clients,CALL,-150,100,100\nclients,PUT,1,100,20\n")
    fail(desk, "A")
    assert desk.held("clients") == {"CALL": -1001, "PUT": 7}
    desk.snapshot("clients,CALL,-1001,100,100\nclients,PUT,7,100,20\n")
    assert desk.held("clients") == {"CALL": -1001, "PUT": 7}


def test_a_snapshot_can_show_only_the_sales_that_are_settled():
    desk = at_auction()
    desk.sell("clients", {"A": 55, "B": 30})
    held, lot = desk.held("clients"), taken(desk, "B")
    desk.do(RecordSettlement(default="D", member="A"))
    desk.snapshot("".join(f"clients,{each},{held[each] + lot[each]},100,50\n" for each in held), transfers="settled")
    assert desk.held("clients") == held


def test_after_a_cancellation_only_the_failed_share_is_offered_and_the_void_bids_stay_sealed():
    desk = at_auction()
    desk.sell("clients", {"A": 55, "B": 30})
    lot = taken(desk, "B")
    desk.do(i.AmendAuction(default="D", portfolio="clients", cancel=True, reason="wrong positions"))
    fail(desk, "B")
    assert on_offer(desk) == lot
    desk.sell("clients", {"E": 100})
    assert taken(desk, "E") == lot and _sealed([desk.auction("clients")]) == {("D", "clients", 2)}
