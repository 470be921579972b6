"""Real records of a fund with bank details, in which A owes 10 million, B 6, C 4, Y 2 and Z 3 by 09:00 on March 3."""

from desk.explain.history import History
from rulebook import instructions as i
from tests.desk.reports.support import FUND, RecordedRehearsal
from tests.rulebook.fund.banked import DETAILS
from tests.support import M


def banked():
    fund = RecordedRehearsal.opened()
    fund.default("X", 35 * M)
    for details in DETAILS:
        fund.book(details)
    return fund


def recover(fund):
    """The ids of the orders that pay A 1 million, B 0.6 and C 0.4. Two more, for Y and Z, lack bank details."""
    entry = fund.book(i.RecordRecovery(case="X", amount=25 * M / 10, reference="estate 1"))
    return [f"PAY-{entry}-{place}" for place in (1, 2, 3)]


def history_of(fund, records):
    fund.write(records)
    return History(records, FUND)
