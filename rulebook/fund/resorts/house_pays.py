"""The house pays an open loss with its own money. A write-off is the house paying the rest."""

from decimal import Decimal

from rulebook.fund.books import Books
from rulebook.fund.resorts.tool import Taken, Taking, Tool, check_something_is_open
from rulebook.last_resorts import PayOpenLoss


def takes(books: Books, payment: PayOpenLoss, open_: Decimal) -> Taken:
    check_something_is_open(open_)
    taking = Taking(house=min(open_, payment.amount or open_), most=payment.amount)
    return Taken(taking, {"stockholders": payment.stockholder_approval})


TOOL = Tool("house-payment", PayOpenLoss, takes, stage="book_house_payment", record="record_house_payment")
