"""An edition is every parameter of the rules as one filing left them."""

from typing import Literal

from rulebook.calendar import Calendar
from rulebook.model import Frozen
from rulebook.occ.parameters import AuctionRules, ChargeRules, CoolingOffRules
from rulebook.occ.sizing.parameters import SizingRules

Edition = Literal["occ-2018", "occ-2019"]
DEFAULT_EDITION: Edition = "occ-2019"


class Rules(Frozen):
    """The parameters that a fund runs under."""

    edition: Edition = DEFAULT_EDITION
    auction: AuctionRules = AuctionRules()
    charges: ChargeRules = ChargeRules()
    cooling_off: CoolingOffRules = CoolingOffRules()
    calendar: Calendar = Calendar()
    sizing: SizingRules = SizingRules()


EDITIONS: dict[str, Rules] = {
    # SR-OCC-2018-008
    "occ-2018": Rules(edition="occ-2018", cooling_off=CoolingOffRules(trigger_clauses=("i", "ii", "iii", "iv"))),
    # SR-OCC-2019-009
    "occ-2019": Rules(),
}
