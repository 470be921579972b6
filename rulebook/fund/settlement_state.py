"""What the fund knows of a default's winners: what each must settle, and which have failed."""

from fractions import Fraction

from rulebook.house import unless
from rulebook.model import Frozen, Instant
from rulebook.money import ByMember, Share
from rulebook.occ.failures import Failure


class Won(Frozen):
    """What one round's winners won. It `offered` a share of the portfolio, and `fills` are shares of that."""

    portfolio: str
    round: int
    offered: Fraction
    fills: dict[str, Share]
    payments: ByMember


class Award(Won):
    """A round's obligations, and what has become of them. It is `missed` once operators have had its alert."""

    due: Instant
    confirmed: tuple[str, ...] = unless(())
    settled: dict[str, Instant] = unless({})
    failed: tuple[str, ...] = unless(())
    missed: bool = unless(False)

    @property
    def is_open(self) -> bool:
        return len(self.settled) + len(self.failed) < len(self.fills)

    @property
    def awaited(self) -> list[str]:
        return [member for member in self.fills if self.awaits(member)]

    def awaits(self, member: str) -> bool:
        return member in self.fills and member not in self.settled and member not in self.failed


class Declared(Frozen):
    """A failure as two people declared it. It is `final` once its auction has ended again, and said what it brought."""

    portfolio: str
    failure: Failure
    at: Instant
    by: str
    approved_by: str | None
    reason: str
    minutes: int | None = unless(None)
    after_settlement: bool = unless(False)
    final: bool = unless(False)
