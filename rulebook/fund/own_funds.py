"""The house's own funds. What is left of each is the balance of its account, `own-funds:TRANCHE`."""

from rulebook.fund.books import Books, accounts
from rulebook.house import OwnFunds
from rulebook.occ.waterfall import OWN_FUNDS


def commit(books: Books, funds: OwnFunds) -> None:
    books.spread(OWN_FUNDS, "own-funds-committed", debit="house", credit=accounts("own-funds", dict(funds)))
