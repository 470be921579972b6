"""The register as it stands under one set of rules: each provision with its parameters' values and its Readings."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

from rulebook.calendar import OF_THE_HOUSE
from rulebook.editions import EDITIONS, Rules
from rulebook.facts import fact
from rulebook.margin.parameters import MarginRules
from rulebook.model import Frozen
from rulebook.money import money
from rulebook.nscc.parameters import NsccRules
from rulebook.register.filings import FILINGS
from rulebook.register.house import BEYOND
from rulebook.register.provision import Provision, Treatment
from rulebook.register.readings import READINGS, Reading
from rulebook.revisions import Revision


class Parameter(Frozen):
    name: str
    value: Any
    is_amount: bool
    rule: str
    about: str
    assumed: bool
    """No filing gives the edition's value."""
    overridden: bool


class ListedProvision(Frozen):
    filing: str
    rule: str
    subject: str
    summary: str
    treatments: tuple[Treatment, ...]
    in_force: bool
    functions: tuple[str, ...]
    parameters: tuple[Parameter, ...]
    readings: dict[str, Reading]


class Register(Frozen):
    edition: str
    filings: dict[str, str]
    provisions: tuple[ListedProvision, ...]
    revisions: dict[int, str] = {}
    """What each revision of the arithmetic changed, by its number."""
    beyond_the_filings: tuple[ListedProvision, ...] = ()


def register(rules: Rules) -> Register:
    """A provision of the other edition is listed too, as not in force, with that edition's values."""
    values = {name: parameters(edition) for name, edition in EDITIONS.items()} | {rules.edition: parameters(rules)}
    provisions = [
        _listed(filing.id, provision, rules.edition, values[provision.only_in or rules.edition])
        for filing in FILINGS
        for provision in filing.provisions
    ]
    return Register(
        edition=rules.edition,
        filings={each.id: each.title for each in FILINGS},
        provisions=provisions,
        revisions={each.value: str(fact(f"revision.{each.value}")) for each in Revision},
        beyond_the_filings=[_listed("", each, rules.edition, values[rules.edition]) for each in BEYOND],
    )


def parameters(rules: Rules) -> list[Parameter]:
    """Every parameter of an edition, and then the defaults of the margin model and of NSCC's formula."""
    edition = EDITIONS[rules.edition]
    sections = [(name, value, getattr(edition, name)) for name, value in rules if isinstance(value, Frozen)]
    sections = [section for section in sections if section[0] != "house"]
    sections += [("margin", MarginRules(), MarginRules()), ("nscc", NsccRules(), NsccRules())]
    return [parameter for section in sections for parameter in _section(*section)]


def _section(prefix: str, section: Frozen, original: Frozen) -> Iterator[Parameter]:
    values = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        if prefix == "calendar" and name in OF_THE_HOUSE:
            continue
        citation = field.json_schema_extra
        if not isinstance(citation, dict):
            raise TypeError(f"the parameter {prefix}.{name} has no citation")
        yield Parameter(
            name=f"{prefix}.{name}",
            value=values[name],
            is_amount=any(getattr(check, "func", None) is money for check in field.metadata),
            rule=citation["rule"],
            about=field.description,
            assumed=citation["assumed"],
            overridden=getattr(section, name) != getattr(original, name),
        )


def _listed(filing: str, provision: Provision, edition: str, values: list[Parameter]) -> ListedProvision:
    return ListedProvision(
        filing=filing,
        rule=provision.rule,
        subject=provision.subject,
        summary=provision.summary,
        treatments=provision.treatments,
        in_force=provision.only_in in (None, edition) and "reserved" not in provision.treatments,
        functions=provision.functions,
        parameters=[each for each in values if any(fnmatchcase(each.name, name) for name in provision.parameters)],
        readings={key: READINGS[key] for key in provision.readings},
    )
