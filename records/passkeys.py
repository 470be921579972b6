"""The passkey that each person last made on the desk. It signs nothing until two people add it to a fund."""

from sqlalchemy import Engine, select

from records.database import put
from records.schema import settings
from rulebook.signers import Signer

_PREFIX = "passkey:"


def offer(engine: Engine, signer: Signer) -> None:
    with engine.begin() as connection:
        put(connection, settings, {"name": _PREFIX + signer.name, "value": signer.public_key}, ("name",), "value")


def offered(engine: Engine) -> dict[str, Signer]:
    """By the person's name."""
    query = select(settings.c.name, settings.c.value).where(settings.c.name.startswith(_PREFIX))
    with engine.connect() as connection:
        found = [Signer(name=name.removeprefix(_PREFIX), public_key=key) for name, key in connection.execute(query)]
    return {signer.name: signer for signer in sorted(found, key=lambda signer: signer.name)}
