"""Instructions about the defaulter itself: returning what it has left, and telling the authorities of it."""

from typing import Annotated, Literal

from pydantic import Field

from rulebook.instructions import Direct, Proposable, hint
from rulebook.model import Id, Instant, Reason, Text
from rulebook.money import ZERO, Amount

Whom = Literal[
    "house-supervisor", "central-bank", "member-regulator", "protection-scheme", "other-houses", "another-body"
]


class ReturnEstate(Proposable, repeatable=True, needs="treasury"):
    """Return a defaulter's unused margin and contribution.

    It also returns whatever recoveries have left for the estate. `to` says who receives it, such as a trustee.
    """

    noun = "estate"
    kind: Literal["return-estate"] = "return-estate"
    default: Id
    to: Reason
    hold_back: Annotated[Amount, hint("What the house keeps for now, against later costs.")] = ZERO

    @property
    def about(self) -> str:
        return self.default


class RecordTold(Direct, repeatable=False, needs="run-default"):
    """Record that an authority was told of a default.

    Backstop sends nothing to it. To correct a record, make another.
    """

    kind: Literal["record-told"] = "record-told"
    default: Id
    whom: Annotated[Whom, hint("Its line on the default's checklist.")]
    name: Annotated[Reason, Field(max_length=200), hint("The body, and the office or person that was told.")]
    at: Annotated[Instant | None, hint("When it was told. By default, now.")] = None
    how: Annotated[Text, Field(max_length=300), hint("Such as by telephone, or a letter's reference.")] = ""


class RecordLei(Direct, repeatable=True, needs="run-default"):
    """Record a member's Legal Entity Identifier (LEI)."""

    kind: Literal["record-lei"] = "record-lei"
    member: Id
    lei: Annotated[Id, hint("The 20 letters and digits by which the authorities know it.")]
