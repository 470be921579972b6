"""The waterfall's layers. Each has a name, and for explanations what it `holds` and what it `bore`."""

WORDS = {
    "layer.margin": "Defaulter's margin and other funds",
    "holds.margin": "The defaulter's margin and other funds",
    "bore.margin": "Borne by its margin",
    "layer.own_contribution": "Defaulter's own contribution",
    "holds.own_contribution": "The defaulter's fund balance",
    "bore.own_contribution": "Borne by its own contribution",
    "layer.expected_receipt": "Expected cross-guaranty receipt",
    "holds.expected_receipt": "Receipt expected from a cross-guaranty party",
    "bore.expected_receipt": "Expected cross-guaranty receipt",
    "layer.priority": "Priority charges",
    "holds.priority": "All exposures to priority charges",
    "bore.priority": "Priority charges",
    "layer.house": "The house's own money",
    "holds.house": "What the house had elected to pay",
    "bore.house": "The house's own money",
    "layer.proportionate": "Proportionate charge",
    "holds.proportionate": "All that members could still be charged",
    "bore.proportionate": "Proportionate charge",
    "layer.uncovered": "Uncovered",
    "bore.uncovered": "Uncovered",
}
