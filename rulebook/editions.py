"""An edition is every parameter of the rules as one filing left them."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from rulebook.calendar import Calendar
from rulebook.house import OCC, House, unless
from rulebook.model import Frozen
from rulebook.occ.accounts import PortingRules
from rulebook.occ.parameters import AuctionRules, ChargeRules, CoolingOffRules
from rulebook.occ.sizing.parameters import SizingRules

Edition = Literal["occ-2018", "occ-2019"]
DEFAULT_EDITION: Edition = "occ-2019"


class Rules(Frozen):
    """The parameters that a fund runs under, and the house that it belongs to.

    `chosen` names the amounts that a house in another currency has set itself, even if to OCC's own numbers.
    """

    edition: Edition = DEFAULT_EDITION
    house: House = unless(OCC)
    auction: AuctionRules = AuctionRules()
    charges: ChargeRules = ChargeRules()
    cooling_off: CoolingOffRules = CoolingOffRules()
    calendar: Calendar = Field(Calendar(), validate_default=True)
    sizing: SizingRules = SizingRules()
    porting: PortingRules = unless(PortingRules())
    chosen: tuple[str, ...] = unless(())

    @field_validator("calendar")
    @classmethod
    def _is_the_houses(cls, calendar: Calendar, info: ValidationInfo) -> Calendar:
        return calendar.of(info.data.get("house", OCC))

    def of(self, house: House) -> "Rules":
        return self.but(house=house, calendar=self.calendar.of(house))


EDITIONS: dict[str, Rules] = {
    # SR-OCC-2018-008
    "occ-2018": Rules(edition="occ-2018", cooling_off=CoolingOffRules(trigger_clauses=("i", "ii", "iii", "iv"))),
    # SR-OCC-2019-009
    "occ-2019": Rules(),
}
