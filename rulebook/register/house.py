"""What lets another clearing house use OCC's rules. No filing has any of it, so all of it is Readings."""

from rulebook.register.accounts import OF_ACCOUNTS
from rulebook.register.forecasts import OF_FORECASTS
from rulebook.register.provision import Provision, Reading, provision
from rulebook.register.resorts import OF_RESORTS
from rulebook.register.settlement import OF_SETTLEMENT

_OWN, _HOUSE = "Beyond the filings: own funds", "Beyond the filings: the house"

HOUSE_READINGS: dict[str, Reading] = {
    "house-business-day": Reading(
        rule=_HOUSE,
        title="Another house's days and hours",
        text="Every date and time of day in the rules is read on the house's clock, and a business day is one on which "
        "all of its calendars are open. A span of hours or minutes is elapsed time, whatever the clocks do.",
    ),
    "skipped-and-repeated-hours": Reading(
        rule=_HOUSE,
        title="A deadline in a skipped or repeated hour",
        text="A time that the clocks show twice means the first. One that they skip is read as if they had not yet "
        "changed, so 02:30 in a skipped hour is 03:30, and a skipped midnight is the first moment of its day.",
    ),
    "face-value": Reading(
        rule=_HOUSE,
        title="OCC's amounts in another currency",
        text="The fixed amount, the cash requirement and the least step of an increase are taken at face value, with "
        "no exchange rate. Wherever one is used, a warning names the parameter to set.",
    ),
    "own-funds-before": Reading(
        rule=_OWN,
        title="Own funds before the members",
        text="They pay next after the defaulter's own resources, as far as they go, and so before any priority charge.",
    ),
    "own-funds-alongside": Reading(
        rule=_OWN,
        title="Own funds alongside and after the members",
        text="While either has something left, the proportionate charge has three steps. The members and the house "
        "share first: each member up to its funded part, and the house as one more member, whose weight and limit are "
        "what is left alongside. Own funds after pay next. Members share the rest, within their room. A funded part is "
        "the required contribution, less this loss's priority charge and the member's charges in the running period "
        "or, with none running, for this default. The house wins a tie for a cent.",
    ),
    "own-funds-shared": Reading(
        rule=_OWN,
        title="What uses own funds, and what restores them",
        text="All defaults share them, whatever their clause, and they bear a barred loss too. A loss with no "
        "defaulter does not touch them. What is used stays used until two people refill it or reverse the charge. In "
        "a recovery they count as the house's own money, and being repaid does not refill them. Only a proportionate "
        "charge on members opens or extends a cooling-off period.",
    ),
}

BEYOND: tuple[Provision, ...] = (
    provision(
        "The house",
        "Its currency, clock and calendars",
        "computed, recorded",
        "A fund belongs to a house, which is OCC unless a house file names another. The auction, the priority charges "
        "and the cooling-off period stay OCC's.",
        functions="zones.Zone.at calendar.Calendar.is_business_day",
        readings="house-business-day skipped-and-repeated-hours face-value",
    ),
    provision(
        "Own funds",
        "The house's committed money",
        "computed, recorded",
        "A house can commit own funds before, alongside and after the members' contributions. The filings have none, "
        "so each is zero unless the house sets it.",
        functions="occ.waterfall.allocate_loss occ.waterfall.funded_parts",
        readings="own-funds-before own-funds-alongside own-funds-shared",
    ),
    *OF_ACCOUNTS,
    *OF_SETTLEMENT,
    *OF_FORECASTS,
    *OF_RESORTS,
)
