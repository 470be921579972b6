"""What the waterfall would book now, for losses that a person supposes. It is the booking's own code, on a copy."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from rulebook.fund import defaults, marks
from rulebook.fund.books import Books
from rulebook.fund.deadlines import SYSTEM, advance
from rulebook.fund.handlers import carry_out
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.state import Fund
from rulebook.instructions import RecordLoss, ReportDefault
from rulebook.model import Frozen
from rulebook.money import CENT, LARGEST, ZERO, Money
from rulebook.occ.book_sources import Offer
from rulebook.occ.waterfall import LAYERS, Charge, allocate_loss
from rulebook.past import Past
from rulebook.revisions import NEWEST

Sales = Mapping[str, Sequence[defaults.Sale]]
"""By defaulter, what its auctions are taken to have brought, where the fund has not yet booked them."""
BEYOND_ANY_FUND = LARGEST / 10


class Headroom(Frozen):
    """How large a default's next loss can be. `standing` is the part of that loss which is known already.

    `layers` has what each layer can still bear, or None where it has no limit. Each of the other three is the largest
    loss that does not yet have that effect, or None where no loss has it.
    """

    standing: Money
    layers: dict[str, Money | None]
    members_pay: Money | None
    assessments: Money | None
    uncovered: Money | None


def as_of(fund: Fund, now: datetime, past: Past) -> Books:
    """The fund as its next step would find it, even if no worker has been up to meet its deadlines."""
    books = Books(fund.but(revision=max(fund.revision, NEWEST)), "forecast", SYSTEM, past)
    advance(books, now)
    return books


class AtMarks(NamedTuple):
    """A default's open accounts with their NAVs, and the percentage by which closing them out is taken to be worse."""

    navs: Mapping[str, Decimal]
    discount: Decimal
    offers: tuple[Offer, ...] = ()


def forecast(
    today: Books,
    losses: Mapping[str, Decimal],
    sales: Sales | None = None,
    open_books: Mapping[str, AtMarks] | None = None,
) -> list[ChargeDetail]:
    """One charge for each loss, in the order given. Everyone named is suspended before any loss is booked."""
    books = today.draft(today.key, today.by)
    for member in losses:
        case = books.fund.cases.get(member)
        if case is None or case.stage == "reported":
            defaults.open_case(books, report := ReportDefault(member=member))
            carry_out(books, report)
    for member in losses:
        defaults.conclude(books, defaults.Conclusion(default=member, sales=tuple((sales or {}).get(member, ()))))
        # A failed share's resale is not waited for. Whatever is booked for it stands.
        case = books.fund.cases[member]
        books.put_case(case.but(failures=tuple(each for each in case.failures if each.final)))
    for member, amount in losses.items():
        if open_books and member in open_books:
            marks.suppose_closed_out(books, member, *open_books[member])
        carry_out(books, RecordLoss(default=member, amount=amount))
    return [ChargeDetail.model_validate(entry.detail) for entry in books.entries if entry.kind == "charge"]


def headroom(today: Books, member: str, sales: Sales | None = None) -> Headroom:
    """A loss that no fund could bear fills every layer, and so shows what each holds."""
    (flooded,) = forecast(today, {member: BEYOND_ANY_FUND}, sales)
    full = flooded.charge
    borne = full.loss - full.uncovered
    layers = {layer.name: layer.total(full) for layer in LAYERS if layer.bearer != "nobody"}
    first = next((layer for layer in LAYERS if layer.bearer == "members" and layers[layer.name]), None)
    # Own funds alongside are shared with the members, so they hold nothing off.
    ahead = [layer for layer in LAYERS[: LAYERS.index(first) if first else 0] if layer.tranche != "alongside"]
    spared = sum((layers[layer.name] for layer in ahead), ZERO)

    def largest_without(effect: Callable[[Charge], object]) -> Decimal | None:
        if not effect(full):
            return None
        return _last_false(lambda loss: bool(effect(allocate_loss(flooded.basis.but(loss=loss)))), spared, borne)

    return Headroom(
        standing=full.loss - BEYOND_ANY_FUND,
        layers=layers if full.uncovered else layers | {"proportionate": None},
        members_pay=largest_without(lambda charge: charge.on_members),
        assessments=largest_without(lambda charge: charge.assessments),
        uncovered=borne if full.uncovered else None,
    )


def _last_false(holds: Callable[[Decimal], bool], low: Decimal, high: Decimal) -> Decimal:
    """Bisect in cents, between an amount for which it does not hold and one for which it does."""
    middle = low + CENT  # the answer is often `low` itself
    while high - low > CENT:
        low, high = (low, middle) if holds(middle) else (middle, high)
        middle = ((low + high) / 2).quantize(CENT)
    return low
