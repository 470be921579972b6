"""A scenario's last resorts and tear-ups: their tables, what is wrong with them, and the instructions for them."""

from collections.abc import Collection, Iterator, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

from desk.drills.format import LossPlan, ResortPlan, ScenarioFile, TearUpPlan
from desk.errors import InputError
from desk.files import ReadOptions, read_table
from desk.files import last_resorts as tables
from rulebook.facts import Fact, Words
from rulebook.house import House
from rulebook.last_resorts import TearUp
from rulebook.occ.tear_up import MOST_MEMBER_ACCOUNTS, Terms

_Problems = Iterator[tuple[str, str]]


def read_tables(data: dict[str, Any], folder: Path, options: ReadOptions, places: dict[str, str]) -> _Problems:
    """Put the rows of each file of gains or holdings in place of its path."""
    found = [(plan, "gains", f"last_resorts[{index}]") for index, plan in _plans(data, "last_resorts")]
    for index, default in _plans(data, "defaults"):
        for number, loss in _plans(default, "losses"):
            if isinstance(plan := loss.get("tear_up"), dict):
                found.append((plan, "holdings", f"defaults[{index}].losses[{number}].tear_up"))
    kinds = {
        "gains": (tables.GAIN_COLUMNS, MOST_MEMBER_ACCOUNTS),
        "holdings": (tables.HOLDING_COLUMNS, tables.MOST_HOLDINGS),
    }
    for plan, key, place in found:
        if isinstance(plan.get(key), str):
            try:
                rows = read_table(folder / plan[key], kinds[key][0], options, max_rows=kinds[key][1])
            except InputError as error:
                yield from ((f"{place}.{key}", problem) for problem in error.problems)
            else:
                places |= {f"{place}.{key}[{index}]": row.place for index, row in enumerate(rows)}
                plan[key] = [row.values for row in rows]


def _plans(holder: dict[str, Any], key: str) -> list[tuple[int, dict[str, Any]]]:
    items = holder.get(key)
    return [(n, item) for n, item in enumerate(items if isinstance(items, list) else ()) if isinstance(item, dict)]


def problems(file: ScenarioFile, house: House, members: Collection[str]) -> _Problems:
    """The fund itself refuses the rest, as the scenario is played."""
    resorts = file.last_resorts or ()
    for index, plan in enumerate(resorts):
        place = f"last_resorts[{index}]"
        if index and plan.at < resorts[index - 1].at:
            yield f"{place}.at", "it is before the one above it; last resorts are listed in time order"
        yield from _of_resort(plan, place, house, members)
    for index, default in enumerate(file.defaults):
        for number, loss in enumerate(default.losses):
            if loss.tear_up:
                yield from _of_tear_up(loss.tear_up, f"defaults[{index}].losses[{number}].tear_up", members)


def _of_resort(plan: ResortPlan, place: str, house: House, members: Collection[str]) -> _Problems:
    for _, _, problem in tables.unknown_members(list(plan.voluntary or ()), members):
        yield f"{place}.voluntary", problem
    if plan.gains is not None:
        if house.gains_haircut is None:
            yield f"{place}.gains", "the house may not haircut gains, since it has no `gains_haircut`"
        for index, _, problem in tables.unknown_members([gain.member for gain in plan.gains], members):
            yield f"{place}.gains[{index}]", problem
        yield from _repeats(f"{place}.gains", [(gain.member, gain.account) for gain in plan.gains])


def _of_tear_up(plan: TearUpPlan, place: str, members: Collection[str]) -> _Problems:
    yield from _repeats(f"{place}.series", [(series.id,) for series in plan.series])
    yield from _repeats(f"{place}.holdings", [(row.member, row.account, row.series) for row in plan.holdings])
    for index, column, problem in tables.holding_faults(_columns(plan), members):
        yield f"{place}.holdings[{index}]", f"{column}: {problem}"


def _repeats(place: str, keys: Sequence[tuple[str | None, ...]]) -> _Problems:
    first: dict[tuple[str | None, ...], int] = {}
    for index, key in enumerate(keys):
        if first.setdefault(key, index) != index:
            yield f"{place}[{index}]", f"{' with '.join(filter(None, key))} is repeated"


def _columns(plan: TearUpPlan) -> tables.Columns:
    return {column.name: [getattr(row, column.name) for row in plan.holdings] for column in tables.HOLDING_COLUMNS}


def files_of(plan: TearUpPlan) -> tuple[bytes, bytes]:
    """Its series and its holdings, as they are stored."""
    terms = Terms(series=plan.series)
    return tables.terms_to_bytes(terms), tables.holdings_to_bytes(_columns(plan), terms)


def tear_up(default: str, loss: LossPlan) -> tuple[TearUp, tuple[bytes, bytes]]:
    assert loss.tear_up
    files = files_of(loss.tear_up)
    series, holdings = (sha256(data).hexdigest() for data in files)
    more = {"forced": loss.tear_up.forced, "amount": loss.amount, "account": loss.account}
    return TearUp(default=default, series=series, holdings=holdings, **more), files


def takes_nothing(refusal: Words) -> bool:
    """A fund refuses a last resort that would take nothing, and in a scenario that is no error."""
    return isinstance(refusal, Fact) and refusal.fact in ("no-open-loss", "no-gains")
