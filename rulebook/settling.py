"""Instructions about settling an auction. These are public messages: add fields with defaults, change none."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from rulebook.instructions import Count, Direct, Minutes, Proposable, hint
from rulebook.model import Id, Reason, Text
from rulebook.money import Money

WhichPortfolio = Annotated[Id | None, hint("Only this portfolio.")]
WhichRound = Annotated[Count | None, hint("Only this round.")]


class ConfirmSettlement(Direct, repeatable=True, needs="run-default"):
    """Record that a winner confirms what it must settle.

    It says that it will take its positions, and pay or be paid. A winner usually does this itself, in the portal.
    """

    kind: Literal["confirm-settlement"] = "confirm-settlement"
    default: Id
    member: Id
    portfolio: WhichPortfolio = None
    round: WhichRound = None


class RecordSettlement(Direct, repeatable=True, needs="run-default"):
    """Record that a winner has settled.

    It has taken its positions, and has paid anything that it owed. Whatever the house owes it now becomes a payment
    order. This cannot be undone, and it can no longer be declared to have failed. Name one `member`, or choose
    `everyone`.
    """

    books = "settlement"
    kind: Literal["record-settlement"] = "record-settlement"
    default: Id
    member: Annotated[Id | None, hint("The winner that has settled.")] = None
    everyone: Annotated[bool, hint("Every winner that is still awaited has settled.")] = False
    portfolio: WhichPortfolio = None
    round: WhichRound = None
    reference: Annotated[Text, hint("The bank's or the clearing system's reference.")] = ""

    @model_validator(mode="after")
    def _says_who(self) -> Self:
        if self.everyone == (self.member is not None):
            raise ValueError("name the member that has settled, or else choose everyone")
        return self


class DeclareFailure(Proposable, repeatable=True, needs="run-default"):
    """Propose to declare that a winner has failed to settle.

    Its share goes to a further round, unless you give a `close_out_cost`. It may not bid again for that portfolio,
    and the house has a claim on it for the extra cost. This does not suspend it.
    """

    noun = "failure"
    kind: Literal["declare-failure"] = "declare-failure"
    default: Id
    member: Annotated[Id, hint("The winner that has failed.")]
    reason: Reason
    portfolio: Annotated[Id | None, hint("Needed only if it has several to settle.")] = None
    round: Annotated[Count | None, hint("Needed only if it has several to settle.")] = None
    minutes: Annotated[Minutes | None, hint("How long the further round is open. By default, as the last was.")] = None
    after_settlement: Annotated[bool, hint("Open that round only once the other winners have settled or failed.")] = (
        False
    )
    close_out_cost: Annotated[
        Money | None, hint("Hold no round for this share, and give what it cost to close out. Negative for a gain.")
    ] = None

    @property
    def about(self) -> str:
        return f"{self.default}\n{self.member}"

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if self.close_out_cost is not None and (self.minutes or self.after_settlement):
            raise ValueError("a share that is closed out has no further round, so leave out that round's terms")
        return self
