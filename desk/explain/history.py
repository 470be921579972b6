"""A fund's past, read once from its records."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING

from desk.errors import InputError
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.recoveries import RecoveryDetail
from rulebook.fund.resorts import TOOLS
from rulebook.fund.resorts.tool import ResortDetail
from rulebook.fund.reversals import ReversalDetail
from rulebook.fund.state import Member, PeriodRecord
from rulebook.journal import Entry
from rulebook.money import ZERO, ByMember, total
from rulebook.occ.cooling_off import Period
from rulebook.occ.failures import Failure
from rulebook.occ.priority import Stake, exposures
from rulebook.occ.waterfall import priority_limits
from rulebook.procedure.rounds import Round
from rulebook.spelling import suggestion

if TYPE_CHECKING:  # a what-if needs no database, and need not load SQLAlchemy
    from records.store import Records


@dataclass(frozen=True)
class Booked:
    """A charge with its journal entry."""

    entry: Entry
    detail: ChargeDetail

    @property
    def case(self) -> str:
        return self.entry.case or ""

    @cached_property
    def exposures(self) -> dict[str, ByMember]:
        """What each participant could be charged in each portfolio."""
        return exposures(self.detail.basis.stakes, priority_limits(self.detail.basis))


class History:
    """The journal is cut at the entry that the fund's state had reached, so that a running fund's figures agree."""

    def __init__(self, records: "Records", fund: str) -> None:
        if (state := records.fund(fund)) is None:
            raise InputError(f"There is no fund {fund} here.")
        self.records, self.fund = records, state
        self.journal = [entry for entry in records.journal(fund) if entry.number <= state.counts.get("entry", 0)]

    def member(self, id_: str) -> Member:
        if id_ not in self.fund.members:
            raise InputError(f"{id_} is not a member of fund {self.fund.id}.{suggestion(id_, self.fund.members)}")
        return self.fund.members[id_]

    @cached_property
    def charges(self) -> list[Booked]:
        return [Booked(entry, ChargeDetail.model_validate(entry.detail)) for entry in self._of_kind("charge")]

    @cached_property
    def recoveries(self) -> list[tuple[Entry, RecoveryDetail]]:
        return [(entry, RecoveryDetail.model_validate(entry.detail)) for entry in self._of_kind("recovery")]

    @cached_property
    def resorts(self) -> list[tuple[Entry, ResortDetail]]:
        """Each use of a tool that met the open losses."""
        return [(entry, ResortDetail.model_validate(entry.detail)) for entry in self.journal if entry.kind in TOOLS]

    @cached_property
    def reversals(self) -> dict[int, Entry]:
        """By the number of the entry that each reversed."""
        return {ReversalDetail.model_validate(entry.detail).entry: entry for entry in self._of_kind("reversal")}

    @cached_property
    def rounds(self) -> list[Round]:
        """Only those whose bidding has closed."""
        return sorted(self.records.rounds(self.fund.id), key=lambda held: (held.portfolio.id, held.number))

    def behind(self, case: str, stake: Stake) -> tuple[list[Round], list[Failure]]:
        """The rounds and the failures that a charge's stake counted. A winner may have failed since."""
        rounds = [held for held in self.rounds if (held.default, held.portfolio.id) == (case, stake.portfolio)]
        failures = [each.failure for each in self.fund.cases[case].failures if each.portfolio == stake.portfolio]
        if stake.failures:
            return rounds[: stake.rounds], failures[: stake.failures]
        return [held for held in rounds if not held.barred], []

    @cached_property
    def periods(self) -> list[PeriodRecord | Period]:
        running = self.fund.period
        over = [period for period in self.records.periods(self.fund.id) if not running or period.id != running.id]
        return [*over, *([running] if running else [])]

    def end_of(self, period: PeriodRecord | Period) -> datetime:
        return self.fund.rules.calendar.midnight_after(period.last_day)

    def stood_at(self, entry: Entry, later: Entry) -> bool:
        """Whether an entry had been made, and not reversed, when a later one was."""
        reversal = self.reversals.get(entry.number)
        return entry.number < later.number and (reversal is None or reversal.number > later.number)

    def counted_in(self, period: PeriodRecord | Period) -> list[Booked]:
        """The charges that count toward a period's cap. One reversed after the period's end had counted."""
        if isinstance(period, PeriodRecord) and period.annulled:
            return []
        end = self.end_of(period)
        within = [c for c in self.charges if c.detail.charge.capped and period.first_day <= c.detail.day]
        return [c for c in within if c.entry.at < end and not self._reversed_before_the_end(c.entry, period)]

    def balance_before(self, member: str, entry: Entry) -> Decimal:
        account = f"deposit:{member}"
        movements = (m for earlier in self.journal if earlier.number < entry.number for m in earlier.movements)
        return total(m.credit.get(account, ZERO) - m.debit.get(account, ZERO) for m in movements)

    def _reversed_before_the_end(self, entry: Entry, period: PeriodRecord | Period) -> bool:
        reversal = self.reversals.get(entry.number)
        return reversal is not None and reversal.at < self.end_of(period)

    def _of_kind(self, kind: str) -> Iterator[Entry]:
        return (entry for entry in self.journal if entry.kind == kind)
