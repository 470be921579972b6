"""Made-up batches."""

from datetime import UTC, datetime
from decimal import Decimal

from sqlalchemy import select

from records import schema
from records.batch import Batch
from rulebook.fund.state import PeriodRecord
from rulebook.journal import NO_ENTRY, Entry, Movement
from rulebook.messages import Receipt
from rulebook.notices import NoticeSet
from rulebook.output import Output

AT = datetime(2026, 3, 2, 14, tzinfo=UTC)


def batch(number=1, amount="10.01", member="A", text="Paid.", entry=None, **more):
    """An entry, a notice, a receipt and a document."""
    paid = Decimal(amount)
    movement = Movement(rule="1005", what=text, debit={"cash": paid}, credit={f"deposit:{member}": paid})
    about = {"at": AT, "kind": "payment", "case": member, "key": f"{member}-{number}", "by": member}
    booked = Entry(
        number=entry or number,
        cause=text,
        approved_by=None,
        movements=[movement],
        detail={},
        previous=NO_ENTRY,
        **about,
    )
    receipt = Receipt(id=f"m{number}", instruction={"text": text}, status="accepted", text=text, member=member, **about)
    notice_set = NoticeSet(at=AT, kind="call-reduced", case=member, facts={}, each={member: {"amount": amount}})
    period = PeriodRecord(id="1", first_day=AT.date(), last_day=AT.date(), top_ups={member: paid})
    output = Output(entries=[booked.hashed()], receipts=[receipt], notice_sets=[notice_set])
    return Batch(fund="f", workflow="f/fund", number=number, output=output, periods=[period], **more)


def counts(records):
    return [len(read("f")) for read in (records.journal, records.notices, records.receipts, records.periods)]


def contents(engine, tables=schema.metadata.sorted_tables):
    with engine.connect() as connection:
        return {table.name: connection.execute(select(table).order_by(*table.primary_key)).all() for table in tables}
