"""A filing, and an entry for one of its provisions."""

from typing import Literal

from rulebook.model import Frozen

Treatment = Literal["computed", "timed", "recorded", "left to people", "reserved"]
TREATMENTS: dict[Treatment, str] = {
    "computed": "Backstop works out the figure or the date.",
    "timed": "A running fund keeps the deadline on a durable timer.",
    "recorded": "People decide or report it, and Backstop keeps or applies what they enter.",
    "left to people": "It is a judgement, or a legal effect, that Backstop neither makes nor checks.",
    "reserved": "The filing deletes it.",
}


class Reading(Frozen):
    rule: str
    title: str
    text: str


class Provision(Frozen):
    rule: str
    subject: str
    summary: str
    treatments: tuple[Treatment, ...]
    functions: tuple[str, ...]
    """Dotted paths, so that listing the register imports no calculation."""
    parameters: tuple[str, ...]
    """As a parameters file names them. A star stands for any ending."""
    readings: tuple[str, ...]
    only_in: str | None
    """The one edition in which it is in force, where the editions differ."""


class Filing(Frozen):
    id: str
    title: str
    provisions: tuple[Provision, ...]


def provision(
    rule: str,
    subject: str,
    treatments: str,
    summary: str,
    *,
    functions: str = "",
    parameters: str = "",
    readings: str = "",
    only_in: str | None = None,
) -> Provision:
    """An entry in brief: treatments are parted by commas and the rest by spaces, and functions are in `rulebook`."""
    return Provision(
        rule=rule,
        subject=subject,
        summary=summary,
        treatments=treatments.split(", "),
        functions=[f"rulebook.{name}" for name in functions.split()],
        parameters=parameters.split(),
        readings=readings.split(),
        only_in=only_in,
    )
