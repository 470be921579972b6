"""A fund with no server whose desk can read files: it answers the questions that the book asks of the records."""

import csv
import io
from decimal import Decimal
from hashlib import sha256
from unittest.mock import patch

from desk.files import ReadOptions, Upload
from desk.files.accounts import read_accounts
from desk.queries.accounts import accounts_view, case_in
from desk.queries.closing_out import account_terms, for_auction, hedge_terms
from desk.queries.from_book import with_book
from desk.queries.marking import Loading, prepare
from desk.queries.open_book import open_book
from desk.queries.snapshots import Coverage
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook.money import rounded
from rulebook.procedure.auction import view
from rulebook.procedure.stepping import take_steps
from tests.rulebook.procedure import tree
from tests.support import bids

OPTIONS = ReadOptions()
HEADER = "account,series,quantity,multiplier,mark\n"


def upload(text):
    return Upload("file.csv", text.encode())


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))


def worth(rows):
    return rounded(sum((int(r["quantity"]) * Decimal(r["multiplier"]) * Decimal(r["mark"]) for r in rows), Decimal(0)))


class Shelf:
    """In place of the records."""

    def __init__(self, desk):
        self._desk, self.files, self.held = desk, {}, {}

    def fund(self, _):
        return self._desk.state

    def default(self, _, member):
        return next((state.default for state in self._states("Default") if state.default.member == member), None)

    def auctions(self, _, default=None):
        return [view(state.auction) for state in self._states("Auction")]

    def auction(self, fund, default, portfolio):
        return next((each for each in self.auctions(fund) if each.portfolio.id == portfolio), None)

    def rounds(self, _, default, portfolio):
        return [held for (id_, _), held in sorted(self.held.items()) if id_ == portfolio]

    def journal(self, _, kind, case):
        return [entry for entry in self._desk.journal if (entry.kind, entry.case) == (kind, case)]

    def entries(self, _, numbers):
        return [self._desk.entry(number) for number in numbers]

    def file(self, hashed):
        return self.files.get(hashed)

    def put_file(self, data):
        self.files[hashed := sha256(data).hexdigest()] = data
        return hashed

    def put_files(self, files):
        return [self.put_file(data) for data in files]

    def _states(self, kind):
        return [state for id_, state in self._desk.states.items() if self._desk.kinds[id_] == kind]


class Desk(tree.Tree):
    """D is suspended with these accounts, as (type, collateral) by id, and with these rows of positions."""

    def __init__(self, accounts, positions, **report):
        self.records = Shelf(self)
        super().__init__()
        listed = "id,type,collateral\n" + "".join(f"{id_},{t},{amount}\n" for id_, (t, amount) in accounts.items())
        stated = read_accounts(upload(listed), "D", OPTIONS) if accounts else []
        terms = account_terms(self.records, None, stated, positions and upload(HEADER + positions), OPTIONS)
        self.do(i.ReportDefault(member="D", accounts=terms, **report))

    def step(self, workflow, *contents):
        def keeping_rounds(*arguments):
            outcome = take_steps(*arguments)
            self.records.held |= {(held.portfolio.id, held.number): held for held in outcome.work.rounds}
            return outcome

        with patch.object(tree, "take_steps", keeping_rounds):
            return super().step(workflow, *contents)

    def send(self, instruction, *by):
        return super().send(with_book(self.records, "pure", instruction), *by)

    @property
    def case(self):
        return case_in(self.state, "D")

    @property
    def book(self):
        return open_book(self.records, "pure", self.case)

    @property
    def view(self):
        return accounts_view(self.records, self.state, "D")

    def line(self, id_):
        return next(line for line in self.view.accounts if line.id == id_)

    def held(self, account):
        return {position.series: position.quantity for position in self.book.positions(account)}

    def hedging(self, account, rows, amount, header="series,quantity,multiplier,mark\n"):
        file = hedge_terms(self.records, "pure", "D", upload(header + rows), None, OPTIONS, account)
        return c.RecordHedge(default="D", account=account, amount=amount, reason="a hedge", **file)

    def set_positions(self, rows, **more):
        terms = account_terms(self.records, self.case, [], upload(HEADER + rows), OPTIONS)
        return c.RecordAccounts(default="D", accounts=terms, **more)

    def preview(self, text, is_snapshot=False, as_of=None, discount=None, **coverage):
        loading = Loading(upload(text), is_snapshot, as_of, Coverage(**coverage), discount)
        return prepare(self.records, self.state, "D", loading, OPTIONS)

    def mark(self, rows, **more):
        return self.do(self.preview("series,mark\n" + rows, **more).instruction)

    def snapshot(self, rows, **more):
        return self.do(self.preview(HEADER + rows, True, **more).instruction)

    def portfolios(self, *accounts, **more):
        return for_auction(self.records, "pure", self.case, [], accounts, **more)

    def auction(self, portfolio):
        return self.records.auction("pure", "D", portfolio)

    def sell(self, portfolio, shares, price=-1, **outcome):
        """`shares` are each bidder's percentage of the round."""
        current = self.auction(portfolio).round
        place = {"default": "D", "portfolio": portfolio, "round": current.number}
        for member, percent in shares.items():
            self.do(i.SubmitBids(**place, member=member, bids=bids((str(percent), price))))
        self.do(i.MoveClock(to=max(current.closes_at, self.state.now)))
        if 80 <= sum(shares.values()) < 100:
            outcome |= {"accept_price": price * 10**6, "reason": "too few bids"}
        return self.do(i.ProposeOutcome(**place, **outcome))
