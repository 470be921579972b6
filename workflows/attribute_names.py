"""The names of the search attributes.

They stand apart from `protocol`, and import nothing, because the embedded server is given them on its command line
and starts while Temporal's library is still loading.
"""

ATTRIBUTE_NAMES = "BackstopFund", "BackstopMember", "BackstopPhase"
