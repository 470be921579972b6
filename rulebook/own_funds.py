"""Instructions about the house's own funds. These are public messages: add fields with defaults, change none."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from rulebook.house import TRANCHES, Tranche
from rulebook.instructions import Proposable, hint
from rulebook.model import Reason
from rulebook.money import Amount, PositiveAmount


class SetOwnFunds(Proposable, repeatable=True, needs="treasury"):
    """Propose what the house commits of its own funds.

    An amount that is left out stays as it is. What defaults have used stays used until it is refilled.
    """

    noun = "own-funds"
    kind: Literal["set-own-funds"] = "set-own-funds"
    before: Annotated[Amount | None, hint("What the house commits before the members' contributions.")] = None
    alongside: Annotated[Amount | None, hint("What the house commits alongside the members' contributions.")] = None
    after: Annotated[Amount | None, hint("What the house commits after the members' contributions.")] = None
    reason: Reason

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if all(getattr(self, tranche) is None for tranche in TRANCHES):
            raise ValueError("give at least one of before, alongside and after")
        return self


class RefillOwnFunds(Proposable, repeatable=False, needs="treasury"):
    """Propose to refill the house's own funds."""

    noun = "refill"
    kind: Literal["refill-own-funds"] = "refill-own-funds"
    tranche: Annotated[Tranche | None, hint("By default, all three.")] = None
    amount: Annotated[PositiveAmount | None, hint("By default, all that defaults have used.")] = None
    reason: Reason

    @model_validator(mode="after")
    def _amount_has_a_place(self) -> Self:
        if self.amount and not self.tranche:
            raise ValueError("an amount needs its tranche: before, alongside or after")
        return self
