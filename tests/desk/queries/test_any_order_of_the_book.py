"""Random snapshots, hedges, marks, portings, sales and failures. No contract is lost, and every view gives one NAV."""

from collections import Counter
from contextlib import suppress
from decimal import Decimal
from random import Random

import pytest

from desk.audit.positions import faults_of, markings_in
from desk.errors import InputError
from desk.forecasts.today import Today
from desk.queries.accounts import offers_to, positions_file, transfer_file
from desk.queries.auctions import positions_on_offer, transfers
from desk.queries.from_book import nav_at_marks
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook import settling as s
from rulebook.fund.porting import portable
from tests.desk.queries.book_tree import Desk, rows_of, worth
from tests.rulebook.procedure.tree import decision
from tests.support import M

SERIES = {"CALL": 100, "PUT": 100, "FUTURE": 50}
ACCOUNTS = {"house": ("firm", 40 * M), "funds": ("customer", 5 * M), "makers": ("market_maker", M)}
BIDDERS = "A", "B", "C", "E"


def contracts(rows):
    return Counter({row["series"]: int(row["quantity"]) for row in rows})


class Default:
    """`entered` is every contract that an account has ever had. The test keeps it, and never reads it from the book."""

    def __init__(self, seed):
        self.roll, self.hedges, self.shown = Random(seed), [], 0
        self.marks = self.new_marks()
        self.entered = {id_: Counter({series: self.roll.randint(-900, 400) for series in SERIES}) for id_ in ACCOUNTS}
        self.desk = Desk(ACCOUNTS, self.rows(self.entered))
        self.place = self.desk.records, "pure"

    def new_marks(self):
        return {series: Decimal(self.roll.randint(1, 4000)) / 100 for series in SERIES}

    def rows(self, held):
        return "".join(f"{id_},{x},{n},{SERIES[x]},{self.marks[x]}\n" for id_ in held for x, n in held[id_].items())

    def free(self):
        return [account.id for account in self.desk.case.to_close_out]

    def won(self, account):
        """By the winners' own transfer files."""
        taken, auction = Counter(), self.desk.auction(account)
        for member in BIDDERS if auction else ():
            with suppress(InputError):
                taken.update(contracts(rows_of(transfers(*self.place, auction, member))))
        return taken

    def hedge(self):
        if accounts := [id_ for id_, each in self.desk.case.accounts.items() if not (each.ported_to or each.receivers)]:
            account, series, size = self.roll.choice(accounts), self.roll.choice([*SERIES]), self.roll.randint(1, 300)
            entry = self.desk.do(self.desk.hedging(account, f"{series},{size},{SERIES[series]},7\n", 1)).entry
            self.hedges.append((entry, account, series, size))
            self.entered[account][series] += size
            return True
        return None

    def mark(self):
        if self.desk.book.navs():
            self.marks = self.new_marks()
            return self.desk.mark("".join(f"{series},{mark}\n" for series, mark in self.marks.items()))
        return None

    def snapshot(self):
        """It lags behind the hedges and the transfers, may list a ported account, and may show an exercise."""
        self.marks, self.shown = self.new_marks(), self.roll.randint(self.shown, len(self.hedges))
        for id_ in self.free()[:1]:
            self.entered[id_][self.roll.choice([*SERIES])] += self.roll.randint(-5, 5)
        held, moved = {id_: Counter(each) for id_, each in self.entered.items()}, self.roll.choice(["none", "all"])
        for _, account, series, size in self.hedges[self.shown :]:
            held[account][series] -= size
        for id_ in ACCOUNTS:
            held[id_].subtract(self.won(id_) if moved == "all" else {})
            if self.desk.case.accounts[id_].ported_to and self.roll.random() < 0.5:
                del held[id_]
        through = self.hedges[self.shown - 1][0] if self.shown else 0
        return self.desk.snapshot(self.rows(held), through_hedge=through, transfers=moved)

    def port(self):
        for id_ in portable(self.desk.case)[:1]:
            if self.desk.case.accounts[id_].receivers:
                self.desk.do(c.AnswerOffer(default="D", member="A", accounts=[id_], accept=True))
                return self.desk.do(c.PortAccounts(default="D", member="A", accounts=[id_]))
            self.desk.do(c.OfferAccounts(default="D", accounts=[id_], members=["A"]))
        return None

    def offer(self):
        if free := self.free():
            (portfolio,) = self.desk.portfolios(self.roll.choice(free))
            return self.desk.do(decision(portfolio).but(minutes=self.roll.randint(30, 90)))
        return None

    def sell(self):
        for auction in (each for each in self.desk.records.auctions("pure") if each.phase in ("bidding", "decision")):
            able = [member for member in auction.participants if member not in auction.round.barred]
            sizes = self.roll.choice([(100,), (67, 33), (47, 34), (83,)]) if auction.phase == "bidding" else ()
            bidders = self.roll.sample(able, min(len(able), len(sizes)))
            receipt = self.desk.sell(auction.portfolio.id, dict(zip(bidders, sizes, strict=False)))
            after = self.desk.auction(auction.portfolio.id)
            if after.phase == "bidding" and after.failures == auction.failures == ():
                assert after.round.nav == worth(rows_of(positions_on_offer(*self.place, after)))
            return receipt
        return None

    def fail(self):
        return self._of_a_winner(s.DeclareFailure, reason="it did not pay")

    def settle(self):
        return self._of_a_winner(s.RecordSettlement)

    def _of_a_winner(self, model, **more):
        if awaited := [(award, member) for award in self.desk.case.awards for member in award.awaited]:
            award, member = self.roll.choice(awaited)
            return self.desk.do(model(default="D", member=member, portfolio=award.portfolio, round=award.round, **more))
        return None

    def amend(self):
        for auction in (each for each in self.desk.records.auctions("pure") if each.phase == "bidding"):
            id_ = auction.portfolio.id
            nav = nav_at_marks(*self.place, "D", id_)
            receipt = self.desk.attempt(i.AmendAuction(default="D", portfolio=id_, nav=nav, reason="new marks"))
            assert receipt.taken or "nothing to amend" in receipt.text
            auction = self.desk.auction(id_)
            assert auction.round.nav == worth(rows_of(positions_on_offer(*self.place, auction)))
            is_all = all(entry in auction.portfolio.hedges for entry, account, *_ in self.hedges if account == id_)
            if is_all and not any(each.is_waiting for each in auction.failures):
                assert auction.round.nav == self.desk.line(id_).nav
            return receipt
        return None

    def check(self):
        desk, case = self.desk, self.desk.case
        lines, forecast = {line.id: line for line in desk.view.accounts}, Today(*self.place).at_marks("D", None).navs
        offered = {each.id: each.nav for offer in offers_to(desk.state, "A") for each in offer.accounts}
        for id_, account in case.accounts.items():
            file = rows_of(positions_file(*self.place, case, [account]))
            held = contracts(file)
            held.update(self.won(id_))
            assert held == self.entered[id_]
            if account.ported_to:
                moved = [row for row in rows_of(transfer_file(desk.records, case, "A")) if row["account"] == id_]
                assert (contracts(moved), worth(moved), desk.held(id_)) == (held, offered[id_], {})
            else:
                assert all(Decimal(row["mark"]) == self.marks[row["series"]] for row in file)
                assert worth(file) == lines[id_].nav == forecast.get(id_, 0) == offered.get(id_, worth(file))
                assert lines[id_].is_open == bool(file)
        assert desk.view.nav == sum(forecast.values())


@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 16), marks=pytest.mark.long)], ids=["few", "more"])
def test_contracts_are_conserved_and_every_view_gives_one_nav(seeds):
    acts, done = ["hedge", "mark", "snapshot", "port", "offer", "sell", "fail", "settle", "amend"], Counter()
    for seed in seeds:
        default = Default(seed)
        for act in default.roll.choices(acts, [2, 2, 3, 3, 2, 4, 3, 1, 2], k=24):
            done[act] += bool(getattr(default, act)())
            default.check()
            if act in ("mark", "snapshot") and default.desk.view.days:
                assert default.desk.view.days[-1].nav == default.desk.view.nav
        for _, marking in markings_in(default.desk.journal):
            assert not list(faults_of(marking, default.desk.records.file))
    assert all(done[act] for act in acts), done
