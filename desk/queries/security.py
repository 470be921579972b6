"""The security log as people read it, with what the funds' own steps decided."""

from records.security import Event, SecurityLog, of_steps
from records.store import Records


def security_events(records: Records, fund: str | None = None, *, shared: bool = True) -> list[Event]:
    """Oldest first. `shared` events belong to no one fund, as most sign-ins do."""
    log = SecurityLog(records.engine)
    events = [event for event in log.events() if fund in (None, event.fund) or (shared and event.fund is None)]
    for id_ in [fund] if fund else records.fund_ids():
        events += of_steps(id_, log.refusals(id_), records.proposals(id_))
    return sorted(events, key=lambda event: event.at)
