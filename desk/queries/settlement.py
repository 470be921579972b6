"""What winners must settle, which have failed, and what the house claims from those."""

from rulebook.fund import settlements, winner_claims
from rulebook.fund.settlements import Obligation
from rulebook.fund.state import Fund
from rulebook.fund.winner_claims import Claim
from rulebook.model import Frozen

STANDINGS = {"awaited": "Not confirmed", "confirmed": "Confirmed", "settled": "Settled", "failed": "Failed"}


class Winners(Frozen):
    obligations: list[Obligation] = []
    claims: list[Claim] = []

    @property
    def open(self) -> list[Obligation]:
        return [each for each in self.obligations if each.is_open]


def winners(fund: Fund, default: str | None = None, portfolio: str | None = None, member: str | None = None) -> Winners:
    return Winners(
        obligations=[o for o in settlements.obligations(fund, default, member) if portfolio in (None, o.portfolio)],
        claims=[c for c in winner_claims.claims(fund, default, member) if portfolio in (None, c.portfolio)],
    )


def standing(owed: Obligation) -> str:
    return STANDINGS[owed.standing] + (", overdue" if owed.overdue else "")
