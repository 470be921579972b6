"""What the house publishes to its members. This is a public message: add fields with defaults, change none."""

from typing import Annotated, Literal

from pydantic import Field

from rulebook.instructions import Count, Direct
from rulebook.model import Id
from rulebook.money import Amount
from rulebook.upkeep import MOST_MEMBERS


class PublishSweep(Direct, repeatable=True, needs="treasury"):
    """Tell each member its worst charge in a stress sweep. `required` are the contributions that were swept."""

    kind: Literal["publish-sweep"] = "publish-sweep"
    cases: Count
    required: Annotated[dict[Id, Amount], Field(max_length=MOST_MEMBERS)]
    worst_charge: Annotated[dict[Id, Amount], Field(max_length=MOST_MEMBERS)]
