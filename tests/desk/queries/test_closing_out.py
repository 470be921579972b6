"""Accounts and hedges from files, and the portfolios that are made of them."""

import pytest

from desk.errors import InputError
from desk.files import ReadOptions, Upload
from desk.files.accounts import read_accounts
from desk.queries.accounts import stored_positions
from desk.queries.auctions import store_portfolios
from desk.queries.closing_out import account_terms, for_auction, hedge_terms, of_account
from rulebook import closeout as c
from rulebook import instructions as i
from tests.rulebook.procedure.tree import Tree, decision

ACCOUNTS = "Account,Type,Collateral\nhouse,Firm,100\nmakers,Market maker,50\n"
POSITIONS = "account,desk,series,quantity,multiplier,mark\nhouse,x,A,-2,10,3\nhouse,y,B,1,10,5\nmakers,y,C,1,10,7\n"


def upload(text):
    return Upload("file.csv", text.encode())


def terms(records, accounts, positions=None, case=None):
    rows = read_accounts(upload(accounts), "D", ReadOptions()) if accounts else []
    return account_terms(records, case, rows, positions and upload(positions), ReadOptions())


@pytest.fixture
def tree(records):
    made = Tree()
    made.do(i.ReportDefault(member="D", accounts=terms(records, ACCOUNTS, POSITIONS)))
    return made


def hedge(tree, records, row, account="house"):
    file = hedge_terms(records, "pure", "D", upload(f"series,quantity,multiplier,mark\n{row}\n"), None, ReadOptions())
    return tree.do(c.RecordHedge(default="D", amount=1, reason="x", account=account, **file)).entry


@pytest.mark.parametrize(
    ("accounts", "positions", "problem"),
    [
        ("id,type\na,client\n", None, r"row 2, column B \(type\): 'client' is no type"),
        ("id,type\na,firm\na,customer\n", None, "row 3.*already in row 2"),
        ("id,type,collateral\na,firm,-1\n", None, "row 2.*must not be negative"),
        ("id,type,member\na,firm,E\n", None, "row 2.*is E's, not D's"),
        ("id,type\nhouse,firm\n", POSITIONS, "positions of account 'makers', which is not among"),
        (
            "id,type,nav\nhouse,firm,5\nmakers,firm,\n",
            POSITIONS,
            r"row 2.*given as \$5.00, but its positions give −\$10",
        ),
    ],
)
def test_a_wrong_file_is_refused_with_its_place(records, accounts, positions, problem):
    with pytest.raises(InputError, match=problem):
        terms(records, accounts, positions)


def test_a_correction_keeps_what_it_leaves_out(tree, records):
    case = tree.state.cases["D"]
    assert [(each.type, each.nav) for each in case.accounts.values()] == [("firm", -10), ("market_maker", 70)]
    assert terms(records, "id,type\nmakers,customer\n", case=case) == [
        case.accounts["makers"].terms.but(type="customer")
    ]
    (moved,) = terms(records, None, "account,series,quantity,multiplier,mark\nmakers,C,2,10,7\n", case)
    assert (moved.collateral, moved.nav) == (50, 140)


def test_a_file_that_names_accounts_cannot_pass_customers_positions_off_as_the_firm_s(tree, records):
    case, file = tree.state.cases["D"], upload(POSITIONS)
    for column in (None, "desk"):
        with pytest.raises(InputError, match="would mix house, makers"):
            of_account(case, store_portfolios(records, file, ReadOptions(), column), None, file, column)
    cut = of_account(case, store_portfolios(records, file, ReadOptions(), "Account"), None, file, "Account")
    assert [each.account for each in cut] == ["house", "makers"]


def test_a_hedge_joins_the_portfolio_that_holds_its_series_unless_it_is_reversed(tree, records):
    kept, undone = hedge(tree, records, "B,2,10,6", None), hedge(tree, records, "A,2,10,3")
    tree.do(i.Reverse(entry=undone, reason="never traded"))
    file = upload(POSITIONS.rpartition("makers")[0])
    cut = of_account(case := tree.state.cases["D"], store_portfolios(records, file, ReadOptions(), "desk"), None, file)
    first, second = for_auction(records, "pure", case, cut)
    assert (first, second.hedges, second.nav) == (cut[0], (kept,), 150)
    assert stored_positions(records, second.positions) == (("B", 3, 10, 5),)
    assert for_auction(records, "pure", case, cut, hedges_included=True)[1] == cut[1].but(hedges=(kept,))
    tree.do(decision(first, second))


def test_a_hedge_with_another_multiplier_cannot_join(tree, records):
    hedge(tree, records, "C,1,100,7", "makers")
    with pytest.raises(InputError, match="multiplier of 10 in one file and 100"):
        for_auction(records, "pure", tree.state.cases["D"], [], ["makers"])
