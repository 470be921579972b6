"""The clearing house that a fund belongs to: its name, currency, clock, calendars and own funds."""

from decimal import Decimal
from functools import partial
from operator import eq
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, InstanceOf, StringConstraints, model_validator
from pydantic.json_schema import SkipJsonSchema

from rulebook.model import Frozen, Id, Text
from rulebook.money import ZERO, Amount, Number
from rulebook.wording import Wording
from rulebook.zones import CHICAGO

Tranche = Literal["before", "alongside", "after"]
"""Where own funds stand in relation to the members' contributions."""
TRANCHES: tuple[Tranche, ...] = get_args(Tranche)
DOLLAR = "USD"


def unless(default: Any) -> Any:
    """A field that is stored only where it is not its default, so that OCC's funds keep the form that they had."""
    return Field(default, exclude_if=partial(eq, default))


class OwnFunds(Frozen):
    before: Amount = ZERO
    alongside: Amount = ZERO
    after: Amount = ZERO

    def of(self, tranche: Tranche) -> Decimal:
        amount: Decimal = getattr(self, tranche)
        return amount


class GainsHaircut(Frozen):
    """The most that the house may keep of one day's gains, and on how many days while a loss stays open."""

    most_percent: Annotated[Number, Field(ge=0, le=100)]
    most_days: Annotated[int, Field(ge=0, le=1000)]


class House(Frozen):
    """The defaults are OCC's, whose `calendars` are the NYSE's and the Federal Reserve's.

    `own_funds` are what it commits, and the fund's accounts say what is left. The codes are checked when a house file
    is read, and not here, so that a stored fund opens whatever a later library knows.

    Its `wording` is never stored or hashed with it, and two houses that differ only in that are equal.
    """

    name: Annotated[Text, StringConstraints(max_length=200)] = ""
    currency: Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")] = DOLLAR
    time_zone: Id = CHICAGO
    calendars: Annotated[tuple[Id, ...], Field(max_length=20)] = ()
    own_funds: OwnFunds | None = None
    gains_haircut: GainsHaircut | None = unless(None)
    wording: SkipJsonSchema[InstanceOf[Wording] | None] = Field(None, exclude=True, repr=False)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, House) and self._stored() == other._stored())

    def __hash__(self) -> int:
        return hash(self._stored())

    def _stored(self) -> tuple[Any, ...]:
        return tuple(value for name, value in sorted(self.__dict__.items()) if name != "wording")

    @model_validator(mode="after")
    def _zone_has_calendars(self) -> Self:
        if self.time_zone != CHICAGO and not self.calendars:
            raise ValueError('a house that names its time_zone must name its calendars too, such as ["XECB"]')
        return self


OCC = House()
