"""Reading a scenario with its tables, and finding what is wrong with it before anything is played."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from hashlib import sha256
from pathlib import Path
from typing import Any

from desk.drills import accounts, financing, last_resorts
from desk.drills.format import BidRow, DefaultPlan, PortfolioPlan, ScenarioFile, ScenarioHouse
from desk.drills.members import founders, read_members
from desk.errors import InputError
from desk.files import ReadOptions, read_document, validated
from desk.files.house import read_house
from desk.files.kinds import read_bids
from desk.files.positions import positions_to_bytes, read_positions
from desk.files.validation import refusal
from desk.parameters import load_rules
from rulebook.editions import Rules
from rulebook.facts import RuleError
from rulebook.fund.state import Founder
from rulebook.house import OCC, House
from rulebook.instructions import Portfolio
from rulebook.occ.auction import Bid, check_submission
from rulebook.occ.positions import nav
from rulebook.spelling import meant
from rulebook.words import dollars, speaking_for, spoken

AUCTION_HOURS = 6
"""The committee and all of a default's rounds take place within this time of its suspension."""


@dataclass
class Scenario:
    """`places` maps a bid's place in the scenario to its row, where it came from a table. `files` are positions."""

    name: str
    file: ScenarioFile
    rules: Rules
    founders: tuple[Founder, ...]
    places: dict[str, str]
    portfolios: dict[tuple[str, str], Portfolio] = field(default_factory=dict)
    files: list[bytes] = field(default_factory=list)

    def problem(self, place: str, cause: object) -> str:
        return f"{self.name}: {place}{f' ({self.places[place]})' if place in self.places else ''}: {cause}"


def load_scenario(path: Path, options: ReadOptions | None = None, parameters: Path | None = None) -> Scenario:
    data = read_document(path)
    with speaking_for(house := _house(data, path)):
        return _load(data, path, options or ReadOptions(), parameters, house)


def _house(data: Any, path: Path) -> House:
    if isinstance(data, dict) and isinstance(data.get("house"), str):
        try:
            return read_house(path.parent / data.pop("house"))
        except InputError as error:
            raise refusal(path.name, [f"{path.name}: house: {problem}" for problem in error.problems]) from None
    named = validated(ScenarioHouse, data, path.name).house
    return named.as_house(path) if named else OCC


def _load(data: Any, path: Path, options: ReadOptions, parameters: Path | None, house: House) -> Scenario:
    places: dict[str, str] = {}
    if isinstance(data, dict):
        _read_tables(data, path, options, places)
    file = validated(ScenarioFile, data, path.name)
    rules = load_rules(file.rulebook, parameters, house)
    members = founders(file.members, file.fund_size, rules, f"{path.name}: members")
    scenario = Scenario(path.name, file, rules, members, places)
    problems = [scenario.problem(place, cause) for place, cause in _problems(scenario, path.parent, options)]
    if problems:
        raise refusal(path.name, problems)
    return scenario


def submissions(bids: Sequence[BidRow]) -> dict[str, tuple[int, tuple[Bid, ...]]]:
    """Each member's bids, with the index of its first."""
    found: dict[str, tuple[int, tuple[Bid, ...]]] = {}
    for index, row in enumerate(bids):
        first, earlier = found.get(row.member, (index, ()))
        found[row.member] = first, (*earlier, Bid(percent=row.percent, price=row.price, on_behalf_of=row.on_behalf_of))
    return found


def _read_tables(data: dict[str, Any], path: Path, options: ReadOptions, places: dict[str, str]) -> None:
    """Put each table's rows in place of its path."""
    problems: list[str] = []
    tables = [(data, "members", "members"), *((plan, "bids", f"{place}.bids") for place, plan in _rounds_in(data))]
    for holder, key, place in tables:
        if not isinstance(holder.get(key), str):
            continue
        try:
            if key == "members":
                holder[key] = read_members(path.parent / holder[key], options)
            else:
                rows = read_bids(path.parent / holder[key], options)
                places |= {f"{place}[{index}]": row.place for index, row in enumerate(rows)}
                holder[key] = [row.values for row in rows]
        except InputError as error:
            problems += [f"{path.name}: {place}: {problem}" for problem in error.problems]
    faults = last_resorts.read_tables(data, path.parent, options, places)
    if problems := problems + [f"{path.name}: {place}: {problem}" for place, problem in faults]:
        raise refusal(path.name, problems)


def _rounds_in(
    data: Any, place: str = "", keys: Sequence[str] = ("defaults", "portfolios", "rounds")
) -> Iterator[tuple[str, Any]]:
    items = data.get(keys[0])
    for index, item in enumerate(items if isinstance(items, list) else ()):
        at = f"{place}.{keys[0]}[{index}]".lstrip(".")
        if isinstance(item, dict):
            yield from _rounds_in(item, at, keys[1:]) if keys[1:] else [(at, item)]


_Problems = Iterator[tuple[str, object]]


def _problems(scenario: Scenario, folder: Path, options: ReadOptions) -> _Problems:
    known, defaulted = {member.id for member in scenario.founders}, set()
    for index, default in enumerate(scenario.file.defaults):
        place = f"defaults[{index}]"
        if default.member not in known:
            yield f"{place}.member", _no_member(default.member, known)
        elif default.member in defaulted:
            yield f"{place}.member", f"{default.member} defaults twice"
        defaulted.add(default.member)
        yield from _timing_problems(default, place)
        yield from accounts.problems(default, place, known)
        for number, plan in enumerate(default.portfolios):
            at = f"{place}.portfolios[{number}]"
            if any(other.id == plan.id for other in default.portfolios[:number]):
                yield f"{at}.id", f"portfolio {plan.id} is repeated"
            yield from _value_portfolio(scenario, default.member, plan, at, folder, options)
            yield from _bid_problems(scenario, plan, at, known)
            yield from _failure_problems(plan, at, known)
    yield from financing.problems(scenario.file, scenario.rules, scenario.founders)
    yield from last_resorts.problems(scenario.file, scenario.rules.house, known)
    for index, notice in enumerate(scenario.file.terminations):
        if notice.member not in known:
            yield f"terminations[{index}].member", _no_member(notice.member, known)
        if any(
            (n.member, n.notice_at) == (notice.member, notice.notice_at) for n in scenario.file.terminations[:index]
        ):
            yield f"terminations[{index}]", f"this notice from {notice.member} is repeated"


def _timing_problems(default: DefaultPlan, place: str) -> _Problems:
    auctioned = any(plan.rounds for plan in default.portfolios)
    earliest = default.suspended_at + timedelta(hours=AUCTION_HOURS)
    for index, loss in enumerate(default.losses):
        at = f"{place}.losses[{index}]"
        if loss.at < default.suspended_at:
            yield f"{at}.at", f"the loss is before the suspension, {spoken(default.suspended_at)}"
        elif index and loss.at < default.losses[index - 1].at:
            yield f"{at}.at", "the loss is before the one above it; losses are listed in time order"
        elif not index and auctioned and loss.at < earliest:
            yield (
                f"{at}.at",
                f"auctions take up to {AUCTION_HOURS} hours, so the loss cannot be before {spoken(earliest)}",
            )
        if index and loss.amount < 0:
            yield f"{at}.amount", "a further loss must not be negative; a later gain is a recovery"
    for index, recovery in enumerate(default.recoveries):
        if not default.losses or recovery.at < default.losses[0].at:
            yield f"{place}.recoveries[{index}].at", "the recovery is before the first loss; count it in `margin`"


def _bid_problems(scenario: Scenario, plan: PortfolioPlan, place: str, known: set[str]) -> _Problems:
    for number, held in enumerate(plan.rounds):
        for member, (index, bids) in submissions(held.bids).items():
            at = f"{place}.rounds[{number}].bids[{index}]"
            if member not in known:
                yield at, _no_member(member, known)
            try:
                check_submission(bids, scenario.rules.auction)
            except RuleError as error:
                yield at, f"the submission of {member} is refused: {error}"


def _failure_problems(plan: PortfolioPlan, place: str, known: set[str]) -> _Problems:
    """That a failed member is no winner shows only in play."""
    failed_in: dict[str, int] = {}
    for number, held in enumerate(plan.rounds):
        at = f"{place}.rounds[{number}]"
        for member, (index, _) in submissions(held.bids).items():
            if member in failed_in:
                yield f"{at}.bids[{index}]", f"{member} failed to settle round {failed_in[member]}, so it may not bid"
        for index, member in enumerate(held.failed):
            if member not in known:
                yield f"{at}.failed[{index}]", _no_member(member, known)
            elif member in held.failed[:index]:
                yield f"{at}.failed[{index}]", f"{member} is repeated"
            failed_in.setdefault(member, number + 1)


def _value_portfolio(
    scenario: Scenario, default: str, plan: PortfolioPlan, place: str, folder: Path, options: ReadOptions
) -> _Problems:
    """Add the portfolio, with its NAV, to the scenario."""
    if plan.positions is None:
        if plan.nav is None:
            yield f"{place}.nav", "is missing"
        else:
            scenario.portfolios[default, plan.id] = Portfolio(id=plan.id, nav=plan.nav, account=plan.account)
        return
    try:
        parts = read_positions(folder / plan.positions, options, plan.split_by)
    except InputError as error:
        yield from ((f"{place}.positions", problem) for problem in error.problems)
        return
    positions = parts.get(plan.id) if plan.split_by else next(iter(parts.values()))
    if positions is None:
        yield f"{place}.split_by", f"no row of {plan.positions} has {plan.id} in the column {plan.split_by}"
    elif plan.nav not in (None, value := nav(positions)):
        yield f"{place}.nav", f"the positions give a NAV of {dollars(value)}"
    else:
        scenario.files.append(data := positions_to_bytes(positions))
        scenario.portfolios[default, plan.id] = Portfolio(
            id=plan.id, nav=value, positions=sha256(data).hexdigest(), account=plan.account
        )


def _no_member(id_: str, known: Iterable[str]) -> str:
    return f"{id_} is not a member" + (f" (did you mean {like}?)" if (like := meant(id_, known)) else "")
