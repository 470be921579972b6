"""Instructions about the house's own funds. These are public messages: add fields with defaults, change none."""

from typing import Literal, Self

from pydantic import model_validator

from rulebook.house import TRANCHES, Tranche
from rulebook.instructions import Proposable
from rulebook.model import Reason
from rulebook.money import Amount, PositiveAmount


class SetOwnFunds(Proposable, repeatable=True):
    """Set what the house commits before, alongside or after the members' contributions.

    An amount that is left out stays as it is. What defaults have used stays used until it is refilled.
    """

    noun = "own-funds"
    kind: Literal["set-own-funds"] = "set-own-funds"
    before: Amount | None = None
    alongside: Amount | None = None
    after: Amount | None = None
    reason: Reason

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if all(getattr(self, tranche) is None for tranche in TRANCHES):
            raise ValueError("give at least one of before, alongside and after")
        return self


class RefillOwnFunds(Proposable, repeatable=False):
    """Refill own funds that defaults have used.

    With no `tranche`, all three are refilled. With no `amount`, they are refilled to what the house commits.
    """

    noun = "refill"
    kind: Literal["refill-own-funds"] = "refill-own-funds"
    tranche: Tranche | None = None
    amount: PositiveAmount | None = None
    reason: Reason

    @model_validator(mode="after")
    def _amount_has_a_place(self) -> Self:
        if self.amount and not self.tranche:
            raise ValueError("an amount needs its tranche: before, alongside or after")
        return self
