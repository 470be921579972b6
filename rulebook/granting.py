"""Instructions that say who may do what in a fund. These are public messages: add fields with defaults, change none."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from rulebook.instructions import Proposable, hint
from rulebook.model import Id, Text
from rulebook.money import PositiveAmount

OTHERS = "others"


class SetPermissions(Proposable, repeatable=True, needs="administer"):
    """Propose all that one person may do in this fund.

    It replaces what the person could do before, so with no permission it takes them all away. Everyone who has not been
    named is an operator, until you set the permissions of the person "others".
    """

    noun = "permissions"
    kind: Literal["set-permissions"] = "set-permissions"
    person: Annotated[Id, hint('The name under which the person acts, or "others" for everyone who is not named.')]
    operator: Annotated[bool, hint("Every permission.")] = False
    run_default: Annotated[bool, hint("Report a default, hold its auctions, and propose its charges.")] = False
    approve: Annotated[bool, hint("Approve other people's proposals.")] = False
    up_to: Annotated[PositiveAmount | None, hint("The largest amount to approve. By default there is no limit.")] = None
    treasury: Annotated[bool, hint("Record payments, make calls, and propose changes to deposits.")] = False
    administer: Annotated[bool, hint("Propose and approve changes to who may do what.")] = False
    audit: Annotated[bool, hint("Download bundles, and read the security log.")] = False
    reason: Text = ""

    @property
    def about(self) -> str:
        return self.person

    @model_validator(mode="after")
    def _only_an_approver_has_a_limit(self) -> Self:
        if self.up_to is not None and not (self.approve or self.operator):
            raise ValueError("a limit is for someone who may approve, so give that permission too")
        return self


class RequireSecondPerson(Proposable, repeatable=True, needs="administer"):
    """Propose a second person for what now needs only one.

    Such an instruction then becomes a proposal, and counts from its approval.
    """

    noun = "second-person"
    kind: Literal["require-second-person"] = "require-second-person"
    subject: Annotated[
        Id,
        hint(
            "no-reference, for money with no bank reference; restricted-account, for a cost or a hedge in a "
            "customers' account; or a kind of instruction, such as record-payment."
        ),
    ]
    lift: Annotated[bool, hint("Let one person be enough again.")] = False
    reason: Text = ""

    @property
    def about(self) -> str:
        return self.subject
