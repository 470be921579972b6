"""A statement booked on a fund that is stepped in memory."""

import asyncio
from types import SimpleNamespace

from desk.banking import statement
from desk.banking.reading import read_lines
from desk.files import ReadOptions, Upload
from desk.queries.trial import Trial
from tests.support import ONE


def read(data, layouts=(), **options):
    return read_lines(Upload("bank", data.encode() if isinstance(data, str) else data), ReadOptions(**options), layouts)


def trial_on(fund):
    records = SimpleNamespace(
        steps=SimpleNamespace(keys=lambda _, wanted: fund.keys(wanted)),
        entries=lambda _, numbers: list(filter(None, map(fund.entry, numbers))),
    )
    return Trial(records, "pure", "Fund", "pure/fund", fund.whole)


def preview(fund, data):
    return statement.tried_on(trial_on(fund), read(data, fund.state.upkeep.bank_layouts), ONE)


def book(fund, data, accept=(), leave=()):
    async def send(payment):
        return fund.send(payment)

    return asyncio.run(statement.book(preview(fund, data), accept, send, leave))


def statuses(shown):
    return " ".join(item.status for item in shown.items)


def paid(fund):
    return {id_: member.paid for id_, member in fund.state.members.items() if member.paid}
