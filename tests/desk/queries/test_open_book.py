"""One book: what went wrong while each page and file added the positions up in its own way."""

import pytest

from desk.errors import InputError
from desk.queries.accounts import all_for, committee_file, offers_to, stored_positions, transfer_file
from desk.queries.auctions import positions_on_offer, store_portfolios
from desk.queries.closing_out import for_auction, of_account
from desk.queries.from_book import nav_at_marks
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook.messages import fingerprint
from tests.desk.queries.book_tree import HEADER, OPTIONS, Desk, rows_of, upload, worth
from tests.rulebook.procedure.tree import accepted, decision
from tests.support import M

ACCOUNTS = {"house": ("firm", 40 * M), "clients": ("customer", 30 * M)}
POSITIONS = "house,CALL,-10000,100,100\nclients,CALL,-1000,100,100\nclients,PUT,500,100,20\n"


@pytest.fixture
def desk():
    return Desk(ACCOUNTS, POSITIONS)


def on_offer(desk, portfolio):
    return [(p.series, p.quantity) for p in stored_positions(desk.records, portfolio.positions)]


@pytest.mark.parametrize("flag", [False, True])
def test_a_hedge_that_the_end_of_day_positions_hold_is_not_added_again(desk, flag):
    hedge = desk.do(desk.hedging("house", "CALL,4000,100,100\n", 40 * M)).entry
    receipt = desk.do(desk.set_positions("house,CALL,-6000,100,100\n"))
    assert desk.lines(receipt)["Hedges that the new positions hold already, by entry"] == str(hedge)
    (portfolio,) = desk.portfolios("house", hedges_included=flag)
    assert (on_offer(desk, portfolio), portfolio.nav, desk.line("house").nav) == ([("CALL", -6000)], -60 * M, -60 * M)
    desk.do(decision(portfolio))


def test_positions_that_may_or_may_not_hold_a_hedge_are_never_taken_in_silence(desk):
    hedge = desk.do(desk.hedging("house", "CALL,4000,100,100\n", 40 * M)).entry
    assert f"taken not to hold hedge {hedge}" in desk.do(desk.set_positions("house,CALL,-6100,100,100\n")).warnings[0]
    with pytest.raises(InputError, match=f"--through-hedge {hedge}"):
        desk.portfolios("house", hedges_included=True)
    with pytest.raises(InputError, match=f"do not tell whether it shows the hedge of entry {hedge}"):
        desk.snapshot(POSITIONS.replace("-10000", "-6200"))
    desk.snapshot(POSITIONS.replace("-10000", "-6200"), through_hedge=hedge)
    assert on_offer(desk, desk.portfolios("house", hedges_included=True)[0]) == [("CALL", -6200)]


def test_a_file_for_auction_that_holds_the_hedge_does_not_get_it_again(desk):
    desk.do(desk.hedging("house", "CALL,4000,100,100\n", 40 * M))
    for quantity in (-6000, -10000):
        file = upload(f"{HEADER}house,CALL,{quantity},100,100\n")
        given = of_account(desk.case, store_portfolios(desk.records, file, OPTIONS), None, file)
        assert on_offer(desk, for_auction(desk.records, "pure", desk.case, given)[0]) == [("CALL", -6000)]


def test_after_new_marks_in_round_two_the_notice_the_file_and_the_accounts_give_one_nav(desk):
    desk.do(desk.hedging("house", "CALL,3999,100,100\n", 40 * M))
    desk.do(decision(*desk.portfolios("house")))
    desk.sell("house", {"A": 50, "B": 30})
    assert "--marks" in desk.preview("series,mark\nCALL,250\nPUT,5\n").warnings[0]
    desk.mark("CALL,250\nPUT,5\n")
    amendment = i.AmendAuction(default="D", portfolio="house", nav=-250 * M, reason="new marks")
    with pytest.raises(InputError, match=r"has a NAV of −\$150,025,000.00, and not −\$250,000,000.00"):
        desk.send(amendment)
    desk.do(amendment.but(nav=nav_at_marks(desk.records, "pure", "D", "house")))
    auction = desk.auction("house")
    file = rows_of(positions_on_offer(desk.records, "pure", auction))
    assert [(row["quantity"], row["mark"]) for row in file] == [("-1200", "250")]
    assert auction.round.nav == worth(file) == desk.line("house").nav == -30 * M
    assert "NAV is −$30,000,000.00" in desk.told("C", "auction-terms")[-1].replace("of −", "is −")


def test_an_account_s_nav_has_its_hedges_and_what_is_held_apart_is_net_of_its_costs(desk):
    desk.do(desk.hedging("clients", "CALL,400,100,100\n", 4 * M))
    line = desk.line("clients")
    assert (line.nav, line.held_apart, line.row[-1]) == (-5 * M, 26 * M, 26 * M)


def test_an_account_with_only_a_hedge_is_not_closed_out():
    desk = Desk(ACCOUNTS, "house,CALL,-10,100,100\nclients,PUT,-500,100,20\n")
    desk.do(desk.hedging("clients", "PUT,200,100,20\n", 400_000))
    desk.do(decision())
    assert desk.lines(desk.do(i.RecordLoss(default="D")))["Accounts that still hold positions"] == "clients"
    assert (desk.line("clients").standing, desk.held("clients")) == ("positions still open", {"PUT": -300})
    with pytest.raises(InputError, match="No account of D is closed out"):
        all_for(desk.state, "D", "return")
    giving_back = c.ReturnSurplus(default="D", accounts=["clients"], to="the trustee")
    proposed = desk.send(giving_back)
    assert "still holds positions" in proposed.warnings[0]
    desk.do(i.Reject(proposal=proposed.proposal, reason="not yet"))

    cost = desk.do(c.RecordCost(default="D", account="clients", amount=M, reason="on the exchange", closes=True)).entry
    desk.do(i.Reverse(entry=cost, reason="a slip"))
    assert desk.held("clients") == {"PUT": -300}
    desk.do(c.RecordCost(default="D", account="clients", amount=M, reason="on the exchange", closes=True))
    desk.do(i.RecordLoss(default="D"))
    assert (desk.line("clients").standing, desk.held("clients")) == ("closed out", {})
    assert desk.do(giving_back).warnings == ()


def test_a_sold_account_that_held_more_than_was_offered_is_not_closed_out(desk):
    file = upload(f"{HEADER}clients,CALL,-1000,100,100\n")
    desk.do(decision(*of_account(desk.case, store_portfolios(desk.records, file, OPTIONS), None, file)))
    desk.sell("P1", {"A": 100})
    desk.do(i.RecordLoss(default="D"))
    assert (desk.line("clients").standing, desk.held("clients")) == ("positions still open", {"PUT": 500})
    assert "still holds" in desk.send(c.ReturnSurplus(default="D", accounts=["clients"], to="the trustee")).warnings[0]


def test_a_hedge_that_looks_like_a_slip_draws_a_warning_and_one_for_another_account_is_refused(desk):
    first = desk.do(desk.hedging("house", "PUT,200,100,180\n", 3_700_000))
    assert first.warnings == ()
    twice, too_dear = desk.do(desk.hedging("house", "PUT,200,100,180\n", 37 * M)).warnings
    assert f"Entry {first.entry} has booked a hedge with the same positions" in twice
    assert "cost $37,000,000.00, but its positions are worth $3,600,000.00" in too_dear
    for account in ("house", None):
        with pytest.raises(InputError, match=r"row 2, column A \(account\): this row is for account 'clients'"):
            desk.hedging(account, "clients,PUT,1,100,20\n", 1, HEADER)
    with pytest.raises(InputError, match=r"row 2, column C \(multiplier\): the account holds this series with 100"):
        desk.hedging("house", "CALL,1,10,100\n", 1)


def test_a_file_may_still_list_a_ported_account(desk):
    desk.mark("CALL,110\nPUT,20\n")
    porting = accepted(desk)
    assert offers_to(desk.state, "A")[0].accounts[0].nav == -10 * M
    assert desk.lines(desk.do(porting))["NAV of the positions that move"] == "−$10,000,000.00"
    later = POSITIONS.replace("100,100", "100,120")
    desk.do(desk.set_positions(later))
    assert "still lists the ported clients" in desk.preview(HEADER + later, True).warnings[0]
    desk.snapshot(later.replace("120", "130"))
    assert (desk.view.nav, desk.held("clients")) == (-130 * M, {})
    assert worth(rows_of(transfer_file(desk.records, desk.case, "A"))) == -10 * M
    file = upload(HEADER + later)
    cut = of_account(desk.case, store_portfolios(desk.records, file, OPTIONS, "account"), None, file, "account")
    assert [each.id for each in cut] == ["house"]


def test_a_hedge_of_no_account_is_found_in_any_of_the_firm_s():
    desk = Desk({"one": ("firm", M), "two": ("firm", M)}, "one,CALL,-10,100,1\ntwo,CALL,-5,100,1\n")
    desk.do(desk.hedging(None, "CALL,4,100,1\n", 400))
    assert (desk.view.nav, desk.view.firm_nav) == (-1100, 400)
    desk.snapshot("one,CALL,-10,100,1\ntwo,CALL,-1,100,1\n")
    assert (desk.view.nav, desk.view.firm_nav) == (-1100, 0)
    assert worth(rows_of(committee_file(desk.records, "pure", desk.case))) == -1100


def test_with_no_accounts_the_file_that_was_offered_is_the_book():
    desk = Desk({}, None)
    desk.do(decision(*store_portfolios(desk.records, upload(HEADER + "x,CALL,-1000,100,350\n"), OPTIONS)))
    assert desk.view.nav == -35 * M
    desk.sell("P1", {"A": 80})
    desk.do(desk.preview("series,quantity,multiplier,mark\nCALL,-200,100,400\n", True).instruction)
    assert (desk.held(""), desk.view.nav) == ({"CALL": -200}, -8 * M)
    desk.sell("P1", {}, close_out_cost=9 * M)
    assert desk.book.navs() == {}


def test_the_rest_of_a_cancelled_auction_can_be_offered_from_the_book(desk):
    desk.do(decision(*desk.portfolios("house")))
    with pytest.raises(InputError, match="is at auction"):
        desk.portfolios("house")
    desk.sell("house", {"A": 80})
    desk.do(i.AmendAuction(default="D", portfolio="house", cancel=True, reason="no bids"))
    desk.do(decision(*desk.portfolios("house")))
    assert desk.held("house") == {"CALL": -2000}
    desk.sell("house-2", {"B": 100})
    assert desk.held("house") == {}


def test_what_the_desk_adds_from_the_book_does_not_make_another_instruction():
    plain = c.ReturnSurplus(default="D", accounts=["clients"], to="the trustee")
    assert fingerprint(plain) == fingerprint(plain.but(from_book=("clients",))) != fingerprint(plain.but(to="another"))
