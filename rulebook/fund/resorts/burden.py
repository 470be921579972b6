"""Who would bear the open losses under a tool. It is the booking's own code, on a copy that is thrown away."""

from rulebook.approval import Figures
from rulebook.by_account import by_member
from rulebook.fund.books import Books
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.resorts import HANDLERS, TOOLS
from rulebook.fund.resorts.tool import ResortDetail
from rulebook.instructions import Act
from rulebook.last_resorts import AcceptOffers, RecordVoluntaryPayments
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, total


class Burden(Frozen):
    """What the `members` and the `house` would bear, and what would be `left_open` of all the losses together.

    Under a tear-up, members bear what is withheld, and may be `charged` for its cost too. `figures` are those that an
    approver would see.
    """

    members: ByMember = {}
    house: Money = ZERO
    charged: ByMember = {}
    left_open: Money
    figures: Figures


def would_bear(today: Books, instruction: Act) -> Burden:
    """For a tool's instruction, a `TearUp`, or `AcceptOffers` as if all were paid. A refusal is a `RuleError`."""
    books = today.draft(today.key, today.by)
    shown = HANDLERS[type(instruction)](books, instruction)
    accepted = added(books.fund.resorts.promised, today.fund.resorts.promised, -1)
    if accepted and isinstance(instruction, AcceptOffers):
        HANDLERS[RecordVoluntaryPayments](books, RecordVoluntaryPayments(payments=accepted))
    burden = Burden(left_open=total(books.fund.open_losses.values()), figures=shown)
    for entry in books.entries:
        if entry.kind in TOOLS:
            taking = ResortDetail.model_validate(entry.detail).taking
            burden = burden.but(members=by_member(taking.members), house=taking.house)
        elif entry.kind == "charge" and (detail := ChargeDetail.model_validate(entry.detail)).tear_up:
            charge, withheld = detail.charge, by_member(detail.tear_up.withheld)
            burden = burden.but(members=withheld, house=charge.borne_by("house"), charged=charge.on_members)
    return burden
