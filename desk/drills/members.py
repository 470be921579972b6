"""A fund's founding members, from a file or a scenario."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from desk.drills.format import MemberRow
from desk.errors import InputError
from desk.files import ReadOptions, Source, read_models
from desk.files.kinds import MEMBER_COLUMNS
from rulebook.editions import Rules
from rulebook.facts import RuleError
from rulebook.fund.authorities import checked_lei
from rulebook.fund.state import Founder
from rulebook.money import ZERO
from rulebook.occ.sizing.allocation import Measures, allocate
from rulebook.upkeep import MOST_MEMBERS

_MEASURES = {"total_risk", "open_interest", "volume"}


def read_members(source: Source, options: ReadOptions) -> list[MemberRow]:
    rows = read_models(source, MemberRow, MEMBER_COLUMNS, options, max_rows=MOST_MEMBERS, unique=("id",))
    if not rows:
        raise InputError(f"{source.name}: has no members under its header")
    return [row.but(lei=_lei(row, source, options)) if row.lei else row for row in rows]


def _lei(row: MemberRow, source: Source, options: ReadOptions) -> str | None:
    """No figure depends on it, so a wrong one does not refuse the file."""
    try:
        return checked_lei(row.lei or "")
    except RuleError as error:
        options.warn(f"{source.name}: member {row.id}: {error} It is left out.")
        return None


def founders(rows: Sequence[MemberRow], size: Decimal | None, rules: Rules, place: str) -> tuple[Founder, ...]:
    """Each member's required contribution is given, or else allocated from the fund's size under Rule 1003."""
    if problems := [f"{place}{problem}" for problem in _problems(rows, size)]:
        raise InputError(problems)
    required = {row.id: row.required for row in rows if row.required is not None}
    if size is not None:
        measures = [Measures(id=row.id, **row.model_dump(include=_MEASURES, exclude_none=True)) for row in rows]
        try:
            required = allocate(size, measures, rules.sizing).required
        except RuleError as error:
            raise InputError(f"{place}: {error}") from None
    return tuple(
        Founder(
            id=row.id,
            name=row.name or "",
            required=required.get(row.id, ZERO),
            otc_risk_margin=row.otc_risk_margin or ZERO,
            otc=row.otc,
            lei=row.lei or "",
        )
        for row in rows
    )


def _problems(rows: Sequence[MemberRow], size: Decimal | None) -> Iterator[str]:
    if not 1 <= len(rows) <= MOST_MEMBERS:
        yield f": a fund has from 1 to {MOST_MEMBERS:,} members, not {len(rows):,}"
    seen = set()
    for index, row in enumerate(rows):
        at = f"[{index}]" if row.id in seen else f"[{index}] ({row.id})"
        if row.id in seen:
            yield f"{at}.id: {row.id} is repeated"
        elif size is None and row.required is None:
            yield f"{at}: required is missing; give it, or give the fund's size"
        elif size is not None and row.required is not None:
            yield f"{at}: required is given as well as the fund's size; give only one"
        elif size is not None and not row.model_dump(include=_MEASURES, exclude_none=True):
            yield f"{at}: total_risk, open_interest and volume are needed to allocate the fund's size"
        seen.add(row.id)
