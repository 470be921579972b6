"""A forecast of supposed losses, and how large a loss each layer can still bear."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from unicodedata import normalize

from pydantic import Field, ValidationError

from desk.drills.result import ChargeResult, charge_result
from desk.errors import InputError
from desk.files import blamed_on, parse_amount
from desk.files.marks import parse_discount
from desk.files.source import quoted
from desk.forecasts.today import Today
from rulebook.fund import forecasts
from rulebook.fund.losses import ChargeDetail
from rulebook.model import Frozen, Instant

MOST_NAMED = 100


class DefaultForecast(Frozen):
    member: str
    charges: list[ChargeResult]


class Forecast(Frozen):
    """What the waterfall would book `at` this time. Each default has one charge, in the form of a scenario's result."""

    fund: str
    drill: bool
    at: Instant
    defaults: list[DefaultForecast]
    assumptions: list[str]
    details: dict[str, ChargeDetail] = Field({}, exclude=True)


class Headroom(forecasts.Headroom):
    """How large a default's next loss can be, with `standing` as the part of that loss which is known already.

    `layers` has what each layer can still bear, or null where it has no limit. `members_pay`, `assessments` and
    `uncovered` are each the largest loss that does not yet have that effect, or null where no loss has it.
    """

    assumptions: list[str]


def read_losses(pairs: Iterable[str], at_marks: bool = False) -> dict[str, Decimal]:
    """From MEMBER=AMOUNT, in the order given. Where the open book is counted, an amount can be left out."""
    losses: dict[str, Decimal] = {}
    problems = []
    for pair in pairs:
        member, _, text = (f"{pair}=" if at_marks and "=" not in pair else pair).rpartition("=")
        text = text or ("0" if at_marks else "")
        try:
            if not (member := normalize("NFC", member.strip())):
                raise InputError(f"{quoted(pair)} is not of the form MEMBER=AMOUNT, such as D=75,000,000.")
            if member in losses:
                raise InputError(f"{quoted(member)} is named twice. Give it one amount.")
            losses[member] = supposed(text, f"The loss of {quoted(member)}")
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return losses


def supposed(text: str, place: str) -> Decimal:
    if abs(amount := parse_amount(text, place)) >= forecasts.BEYOND_ANY_FUND:
        raise InputError(f"{place}: must have at most 17 digits before the point")
    return amount


@contextmanager
def as_wrong_input() -> Iterator[None]:
    """There is no minimum price, so one wild bid can make a loss larger than any amount that Backstop can hold."""
    try:
        with blamed_on("This cannot be forecast"):
            yield
    except ValidationError as error:
        if any("18 digits" not in detail["msg"] for detail in error.errors()):
            raise
        raise InputError("This cannot be forecast: an amount would have over 18 digits before the point.") from None


def forecast(
    today: Today, losses: Mapping[str, Decimal], at_marks: bool = False, discount: str | None = None
) -> Forecast:
    """With `at_marks` or a `discount`, each default's open book is closed out too, by default at its own discount."""
    if not 1 <= len(losses) <= MOST_NAMED:
        raise InputError(f"A forecast names from 1 to {MOST_NAMED} members, not {len(losses):,}.")
    stated = parse_discount(discount) if discount else None
    books = {member: today.at_marks(member, stated) for member in losses} if at_marks or discount else {}
    with as_wrong_input():
        charges = forecasts.forecast(today.books, losses, {member: today.sales(member) for member in losses}, books)
    details = dict(zip(losses, charges, strict=True))
    return Forecast(
        fund=today.fund.id,
        drill=today.fund.clock.is_drill,
        at=today.fund.now,
        defaults=[DefaultForecast(member=m, charges=[charge_result(detail)]) for m, detail in details.items()],
        assumptions=[text for member in losses for text in today.assumptions(member, books.get(member))]
        + today.not_counted(),
        details=details,
    )


def headroom(today: Today, member: str) -> Headroom:
    with as_wrong_input():
        found = forecasts.headroom(today.books, member, {member: today.sales(member)})
    return Headroom(**dict(found), assumptions=[*today.assumptions(member), *today.not_counted()])
