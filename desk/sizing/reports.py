"""Requirements written to a file and read back, and set against deposits in the daily reports."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from desk.errors import InputError
from desk.files import ReadOptions, csv_bytes, read_models
from desk.sizing.columns import REQUIREMENT_COLUMNS
from rulebook.occ.sizing.allocation import Allocation
from rulebook.occ.sizing.collateral import Deposit, Valued, deposits
from rulebook.occ.sizing.report import MemberReport, Requirement, member_report


def requirements_file(allocation: Allocation) -> bytes:
    rows = [(line.id, line.required, line.adjustment, line.cash) for line in allocation.members]
    return csv_bytes([column.name for column in REQUIREMENT_COLUMNS], rows)


def daily_reports(holdings: Sequence[Valued], requirements: Path, options: ReadOptions) -> list[MemberReport]:
    """A report for every member with a requirement. A deposit from anyone else is refused, never dropped."""
    required = read_models(requirements, Requirement, REQUIREMENT_COLUMNS, options, unique=("id",))
    held = deposits(holdings)
    if unknown := sorted(held.keys() - {member.id for member in required}):
        raise InputError(f"{requirements.name}: has no row for member {key}, which has holdings" for key in unknown)
    return [member_report(member, held.get(member.id, Deposit())) for member in required]


def holding_notes(holdings: Sequence[Valued]) -> Iterator[str]:
    for item in holdings:
        name = f"{item.holding.member}, {item.holding.asset or item.holding.kind}"
        if item.refused:
            yield f"{name}: not accepted, for its custodian's stake in the member (Rule 1002, Interpretation .01)."
        if item.stale:
            yield f"{name}: priced on {item.holding.priced_on}, so a new valuation is overdue (Rule 1002(a)(ii))."
