"""One run of `backstop fund size`: the monthly size, then the tests within the month, then temporary increases."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Literal

from desk.errors import InputError
from desk.files import ReadOptions, blamed_on, read_models
from desk.sizing.columns import SETTLEMENT_COLUMNS
from desk.sizing.inputs import read_exposures
from rulebook.editions import Rules
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, nonzero
from rulebook.occ.sizing import deadlines, intraday
from rulebook.occ.sizing.allocation import cash_in_all
from rulebook.occ.sizing.size import (
    Authority,
    MonthlySize,
    Resizing,
    TemporaryIncrease,
    Term,
    minimum_size,
    monthly_size,
    resizing,
    temporary_increase,
)
from rulebook.words import house_time, zone_name


@dataclass(frozen=True)
class SizeRequest:
    at: datetime
    exposures: Path | None = None
    previous_size: Decimal | None = None
    facilities: Decimal | None = None
    current_size: Decimal | None = None
    cash: Decimal | None = None
    sufficiency: Path | None = None
    collected: dict[str, Decimal] = field(default_factory=dict)
    deficits: Decimal | None = None
    settlements: Path | None = None
    increase: Decimal | None = None
    cash_increase: Decimal | None = None
    by: Authority | None = None


class SizeResult(Frozen):
    size: Money
    set_by: Term | Literal["current-size", "intra-month", "temporary-increase"]
    cash_requirement: Money
    minimum_size: Money = ZERO
    monthly: MonthlySize | None = None
    intra_month: Resizing | None = None
    proposed_margin_calls: tuple[intraday.ProposedCall, ...] = ()
    required_margin_calls: ByMember = {}
    temporary_increases: tuple[TemporaryIncrease, ...] = ()
    notice: datetime
    due: dict[deadlines.DeadlineKind, datetime] = {}
    notes: tuple[str, ...] = ()


def size_fund(request: SizeRequest, rules: Rules, options: ReadOptions) -> SizeResult:
    if problems := list(_conflicts(request)):
        raise InputError(problems)
    result = _starting_size(request, rules, options)
    if request.sufficiency:
        result = _within_month(result, request, request.sufficiency, rules, options)
    if request.settlements:
        expected = read_models(
            request.settlements, intraday.Settlement, SETTLEMENT_COLUMNS, options, unique=("member",)
        )
        shortfalls = {row.member: intraday.liquidity_shortfall(row) for row in expected}
        result = result.but(required_margin_calls=nonzero(shortfalls))
    if request.by:
        result = _increased(result, request, request.by, rules)
    result = _not_under_minimum(result, request, rules)
    due = {
        kind: house_time(deadlines.deadline(kind, request.at, rules.sizing, rules.calendar)) for kind in _owed(result)
    }
    return result.but(due=due, notes=tuple(_notes(request, result, rules)))


def _conflicts(request: SizeRequest) -> Iterator[str]:
    if (request.exposures is None) == (request.current_size is None):
        yield "give either a file of EXPOSURES, to size the month, or --current-size, to test a size within it"
    if request.current_size == 0:
        yield "--current-size: must be above zero"
    if request.exposures is None and request.previous_size is not None:
        yield "--previous-size is for the monthly size, which needs a file of EXPOSURES"
    if request.sufficiency is None and (request.collected or request.deficits is not None):
        yield "--collected and --deficits are for the tests within the month, which need --sufficiency FILE"
    if (request.by is None) != ((request.increase, request.cash_increase) == (None, None)):
        yield "a temporary increase needs --increase or --cash-increase, and --by to say who decided it"


def _starting_size(request: SizeRequest, rules: Rules, options: ReadOptions) -> SizeResult:
    with blamed_on("--cash"):
        cash = cash_in_all(request.current_size, request.cash, rules.sizing)
    notice = house_time(request.at)
    if request.exposures is None:
        return SizeResult(size=request.current_size, set_by="current-size", cash_requirement=cash, notice=notice)
    with blamed_on(request.exposures.name):
        monthly = monthly_size(
            read_exposures(request.exposures, options),
            rules.sizing,
            previous_size=request.previous_size,
            facilities=request.facilities or ZERO,
            cash_requirement=cash,
        )
    return SizeResult(size=monthly.size, set_by=monthly.set_by, cash_requirement=cash, monthly=monthly, notice=notice)


def _within_month(
    result: SizeResult, request: SizeRequest, file: Path, rules: Rules, options: ReadOptions
) -> SizeResult:
    exposures = read_exposures(file, options)
    with blamed_on(file.name):
        test = resizing(result.size, exposures, rules.sizing, request.collected)
    with blamed_on("--deficits"):
        calls = intraday.proposed_calls(result.size, request.deficits or ZERO, exposures, rules.sizing)
    set_by = "intra-month" if test.increase else result.set_by
    return result.but(size=test.size, set_by=set_by, intra_month=test, proposed_margin_calls=tuple(calls))


def _increased(result: SizeResult, request: SizeRequest, by: Authority, rules: Rules) -> SizeResult:
    on, size, cash = rules.calendar.day_of(request.at), result.size, result.cash_requirement
    if request.increase is not None:
        with blamed_on("--increase"):
            raised = temporary_increase("size", request.increase, by, on, rules.sizing, size=size)
        size = raised.raised_to
        result = result.but(size=size, set_by="temporary-increase", temporary_increases=(raised,))
    if request.cash_increase is not None:
        with blamed_on("--cash-increase"):
            raised = temporary_increase(
                "cash", request.cash_increase, by, on, rules.sizing, size=size, cash_requirement=cash
            )
        result = result.but(
            cash_requirement=raised.raised_to, temporary_increases=(*result.temporary_increases, raised)
        )
    return result


def _not_under_minimum(result: SizeResult, request: SizeRequest, rules: Rules) -> SizeResult:
    """Rule 1001(b). It comes last, because the minimum follows a cash requirement that has just been raised."""
    with blamed_on("--facilities"):
        least = minimum_size(request.facilities or ZERO, rules.sizing, result.cash_requirement)
    result, monthly = result.but(minimum_size=least), result.monthly
    if monthly and monthly.size == result.size:
        monthly = monthly.but(terms=monthly.terms | {"minimum": least})
        result = result.but(monthly=monthly.but(size=least, set_by="minimum") if least > monthly.size else monthly)
    only_tested = result.set_by == "current-size" and request.facilities is None
    return result if only_tested or result.size >= least else result.but(size=least, set_by="minimum")


def _owed(result: SizeResult) -> Iterator[deadlines.DeadlineKind]:
    if result.proposed_margin_calls or result.required_margin_calls:
        yield "margin-call"
    if any(increase.of == "cash" for increase in result.temporary_increases):
        yield "cash-increase"
    if result.set_by != "current-size":
        yield "resizing"


def _notes(request: SizeRequest, result: SizeResult, rules: Rules) -> Iterator[str]:
    if request.exposures and request.previous_size is None:
        yield "No --previous-size was given, so the limit on a decrease is not applied."
    if request.facilities is None and (request.exposures or request.cash_increase or result.set_by == "minimum"):
        yield "No --facilities was given, so the minimum is the cash requirement alone."
    if result.size < result.minimum_size:
        yield "The size is below the cash requirement, which Rule 1001(b) makes the fund's minimum."
    if request.increase:
        days = rules.sizing.size_review_days
        yield f"Assumed: a review 'as soon as practical' is one within {days} days (sizing.size_review_days)."
    if request.cash_increase:
        yield f"Assumed: Fedwire closes at {rules.sizing.fedwire_close:%H:%M} {zone_name()} (sizing.fedwire_close)."
