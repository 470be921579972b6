"""What one instruction would do, as its sender should see it before sending."""

from dataclasses import dataclass
from decimal import Decimal

from desk.queries.from_book import with_book
from desk.queries.trial import Trial
from records.store import Records
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.approval import Figures
from rulebook.fund.costs import counted_for
from rulebook.fund.state import Fund
from rulebook.messages import Instruction, Receipt, fingerprint
from rulebook.model import digest
from rulebook.notices import NoticeSet
from rulebook.procedure.of_fund import FundState

MOST_TOLD = 5


@dataclass(frozen=True)
class Consequence:
    """`sums` set its amount beside what it meets. `figures` are a proposal's. `told` pairs each notice with its reader.

    With no `receipt`, its workflow could not be tried.
    """

    instruction: Instruction
    receipt: Receipt | None = None
    sums: tuple[tuple[str, Decimal], ...] = ()
    figures: Figures | None = None
    told: tuple[tuple[str, str], ...] = ()
    more_told: int = 0

    @property
    def status(self) -> str | None:
        return self.receipt.status if self.receipt else None

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.receipt.warnings if self.receipt else ()

    @property
    def mark(self) -> str:
        """It changes with anything that the sender should be asked about again, but not with the passing of time."""
        doubts = [getattr(each, "fact", each) for each in self.receipt.cautions] if self.receipt else []
        return digest([fingerprint(self.instruction), doubts, [str(amount) for _, amount in self.sums]])[:16]


def consequence_of(records: Records, fund: str, instruction: Instruction, by: str, key: str) -> Consequence:
    instruction = with_book(records, fund, instruction)
    if (trial := Trial.of(records, fund, instruction)) is None:
        return Consequence(instruction)
    tried = trial.attempt(by, key, instruction)
    receipt, notice_sets = tried.receipt, tried.work.notice_sets
    if receipt.status != "accepted":
        return Consequence(instruction, receipt)
    return Consequence(
        instruction,
        receipt,
        sums=tuple(_sums(tried.before.fund, instruction).items()) if isinstance(tried.before, FundState) else (),
        figures=next((each.figures for each in tried.work.proposals if each.proposal.id == receipt.proposal), None),
        told=tuple(map(_told, notice_sets[:MOST_TOLD])),
        more_told=max(0, len(notice_sets) - MOST_TOLD),
    )


def _sums(fund: Fund, instruction: Instruction) -> dict[str, Decimal]:
    match instruction:
        case i.RecordPayment(member=member, amount=amount):
            return _paying(f"{member} owes", fund.owed(member), amount)
        case u.PayMarginCall(call=number, amount=amount):
            call = next(call for call in fund.margin_calls if call.number == number)
            return _paying(f"{call.member} owes on this call", call.unpaid, amount)
        case i.Repay(borrowing=name, amount=amount):
            return _paying("Outstanding", fund.borrowings[name].outstanding, amount)
        case i.RecordMargin(default=default, amount=amount):
            held = fund.account("margin", default)
            return {f"Margin and other funds of {default}": held, "This adds": amount, "Total": held + amount}
        case i.RecordLoss(default=default, amount=amount, account=account) if not fund.cases[default].losses:
            counted = counted_for(fund, default, account)
            return {
                "Auctions and earlier costs, already counted": counted,
                "This adds": amount,
                "Total": counted + amount,
            }
        case u.IssueMarginCall(member=member, amount=amount):
            return {
                "This calls": amount,
                f"Required contribution of {member}, for scale": fund.members[member].requirement,
            }
    return {}


def _paying(label: str, owed: Decimal, amount: Decimal) -> dict[str, Decimal]:
    pays = min(owed, amount)
    return {label: owed, "This pays": pays, "Still owed": owed - pays, "Left over": amount - pays}


def _told(notice_set: NoticeSet) -> tuple[str, str]:
    first, others = next(notice_set.notices()), len(notice_set.each or ()) - 1
    if first.member is None:
        return "To the operators", first.text
    return f"To {first.member}" + (f", and likewise to {others:,} more" if others else ""), first.text
