"""Funds whose bank details are on record. Every name and number is made up, or is a standard's own example."""

from desk.drills.format import parse_time
from rulebook import banking as b
from rulebook import instructions as i
from tests.rulebook.fund.stepped import called
from tests.support import M

IBAN, ABA = "DE89 3704 0044 0532 0130 00", "123456780"
DETAILS = (
    b.SetHouseBank(name="Made-up Clearing House", number="0001", aba=ABA, creditor_id="HOUSE-1"),
    b.SetBankDetails(payee="A", name="Alder", iban=IBAN, town="Köln", country="de"),
    b.SetBankDetails(payee="B", name="Birch", number="00-42", aba=ABA, mandate="M-1", mandate_signed="2026-01-05"),
    b.SetBankDetails(payee="C", name="Cedar", number="77", bic="madeus33"),
)


def banked(**more):
    """A owes 10 million, B 6, C 4, Y 2 and Z 3, by 09:00 on 2026-06-03. Y and Z have no bank details."""
    fund = called(**more)
    for each in DETAILS:
        fund.book(each)
    return fund


def recovered(**more):
    """The fund, and the number of a recovery that owes A 1 million, B 0.6, C 0.4, Y 0.2 and Z 0.3."""
    fund = banked(**more)
    return fund, fund.book(i.RecordRecovery(case="X", amount=25 * M / 10)).entry


def overdue(fund, at="2026-06-03T10:00"):
    fund.send(i.MoveClock(to=parse_time(at)))
    return fund


def alerts(fund, kind):
    return [(n.facts["member"], n.facts.get("amount")) for n in fund.notices if (n.member, n.kind) == (None, kind)]
