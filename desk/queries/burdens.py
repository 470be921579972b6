"""Who would bear the open losses under each tool, side by side. Each is worked as if it alone were used, now."""

from dataclasses import dataclass

from desk.queries.status import time_of
from desk.queries.stored import Stored
from records.store import Records
from rulebook.facts import RuleError
from rulebook.fund.books import Books
from rulebook.fund.deadlines import SYSTEM
from rulebook.fund.resorts.burden import Burden, would_bear
from rulebook.fund.state import Fund
from rulebook.instructions import Act
from rulebook.last_resorts import AcceptOffers, HaircutGains, PayOpenLoss, RecordVoluntaryPayments, TearUp
from rulebook.money import ByMember, added


@dataclass(frozen=True)
class Choice:
    """With no `burden`, `why_not` says what is missing, or why the fund would refuse it."""

    name: str
    burden: Burden | None = None
    why_not: str = ""

    @property
    def on_members(self) -> ByMember:
        return added(self.burden.members, self.burden.charged) if self.burden else {}


def choices(records: Records, fund: Fund, haircut: HaircutGains | None, tear_up: TearUp | None) -> dict[str, Choice]:
    """By tool. A haircut and a tear-up each need the operator's file, and so come as drafts."""
    today, resorts = Books(fund.but(now=time_of(fund)), "", SYSTEM, Stored(records, fund.id)), fund.resorts

    def choice(name: str, instruction: Act | None, missing: str = "") -> Choice:
        try:
            return Choice(name, would_bear(today, instruction)) if instruction else Choice(name, None, missing)
        except RuleError as error:
            return Choice(name, None, f"It would be refused: {str(error).rstrip('.')}.")

    offers: Act | None = RecordVoluntaryPayments(payments=resorts.promised) if resorts.promised else None
    if resorts.invitation and resorts.invitation.offers:
        offers = AcceptOffers()
    found = {
        "voluntary": choice("Voluntary payments", offers, "No offer is waiting."),
        "house": choice("The house pays", PayOpenLoss(stockholder_approval="To be given")),
        "haircut": choice("Gains haircutting", haircut, "Give a day's gains below."),
        "tear_up": choice("A tear-up", tear_up, "Give the members' holdings below."),
    }
    return {tool: each for tool, each in found.items() if tool != "haircut" or fund.house.gains_haircut}
