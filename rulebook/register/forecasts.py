"""Forecasts and the sweep. They apply the waterfall to losses that are only supposed, and no filing has them."""

from rulebook.register.provision import Provision, Reading, provision

_RULE = "Beyond the filings: forecasts and the sweep"

FORECAST_READINGS: dict[str, Reading] = {
    "forecast-of-unfinished-auctions": Reading(
        rule=_RULE,
        title="An unfinished auction in a forecast",
        text="It is taken to end with the rounds that have been approved, and no participant wins the rest. With no "
        "approved round, it puts nobody at risk. No bid of an open round is used.",
    ),
    "break-even": Reading(
        rule=_RULE,
        title="Where a second auction breaks even",
        text="At the remainder's price for which the proceeds of both parts together equal the Clearing Price's.",
    ),
    "sweep-case": Reading(
        rule=_RULE,
        title="A case of the sweep",
        text="It starts fully paid in, before any Rule 1004 adjustment, with own funds whole and no period running. "
        "The members of two groups are suspended at one instant, under clause (iv), with no margin and no auction. "
        "Each loses its exposure, but not less than zero, in the order of their ids.",
    ),
    "reverse-stress": Reading(
        rule=_RULE,
        title="Reverse stress",
        text="Every exposure is multiplied by one factor of four decimals. Assessments start where a case's losses "
        "pass the defaulters' contributions, all own funds and all the other members' contributions.",
    ),
}

OF_FORECASTS: tuple[Provision, ...] = (
    provision(
        "Forecasts and the sweep",
        "What the waterfall would book",
        "computed",
        "A forecast books supposed losses on a copy of a running fund. The sweep books the failure of every pair of "
        "member groups, in every stress scenario, and finds each member's worst charge.",
        functions="fund.forecasts.forecast fund.forecasts.headroom stress.sweep.sweep stress.reverse.reverse_stress",
        readings="forecast-of-unfinished-auctions break-even sweep-case reverse-stress",
    ),
)
