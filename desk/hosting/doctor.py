"""What stands between an installation and a live default."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal

from temporalio.api.workflowservice.v1 import GetClusterInfoRequest
from temporalio.service import RPCError

from desk.client.gateway import Gateway
from desk.errors import DeskError
from desk.hosting.connection import CONNECT_SECONDS, connect
from desk.hosting.home import Home
from desk.hosting.keys import check_can_send, held_keys
from desk.hosting.server import cluster, find
from desk.hosting.sso_settings import FILE, SsoSettings, sso_settings
from records.access import Access
from records.backups import last_backup
from records.store import Records
from rulebook.facts import fact
from rulebook.fund.controls import cannot_lose_a_key
from rulebook.fund.state import Fund
from rulebook.model import Frozen
from rulebook.permissions import Controls
from rulebook.words import listed, spoken
from workflows.encryption import KEYS

BACKUP_HOURS = 24
Status = Literal["ok", "advice", "problem"]


class Check(Frozen):
    """A `problem` stands in the way of a live default. With `advice`, the house may have its reasons."""

    name: str
    status: Status
    text: str
    fund: str | None = None


async def examine(home: Home, records: Records, url: str | None) -> list[Check]:
    """`url` is the address at which people open the desk, if it is not that of the single sign-on settings."""
    funds = [fund for id_ in records.listed_fund_ids() if (fund := records.fund(id_)) and not fund.clock.is_drill]
    try:
        sso = sso_settings()
        signing_in = _single_sign_on(sso)
    except DeskError as error:
        sso, signing_in = None, Check(name="single sign-on", status="problem", text=str(error))
    checks = [check for fund in funds for check in (_signers(fund), _permissions(fund))]
    if not funds:
        text = "No live fund is open, so there are no signers. Open one with `backstop fund open MEMBERS --signer ...`."
        checks.append(Check(name="signers", status="problem", text=text))
    checks += [_encryption(records), _backup(records), _https(url or (sso.url if sso else None))]
    return [*checks, *await _temporal(home, records, funds), signing_in, *_tokens(records)]


def _signers(fund: Fund) -> Check:
    status: Status
    if (roster := fund.signers) is None:
        status = "problem"
        text = (
            "It has no signers, so whoever reaches Temporal or the records can act as anyone. Add them on the desk's "
            "Signers page, or with `backstop signer add`."
        )
    elif names := cannot_lose_a_key(fund):
        status, text = "advice", str(fact("administrators-no-spare", names=names))
    else:
        status, text = "ok", f"It has {len(roster.since)} signers."
    return Check(name="signers", status=status, text=text, fund=fund.id)


def _permissions(fund: Fund) -> Check:
    if (fund.controls or Controls()).others.has("approve", "administer"):
        text = (
            "It lets people whom it does not name approve or administer. Name each person with "
            "`backstop permission set`, and then take those permissions from others."
        )
        return Check(name="permissions", status="advice", text=text, fund=fund.id)
    return Check(name="permissions", status="ok", text="It names everyone who may approve.", fund=fund.id)


def _encryption(records: Records) -> Check:
    try:
        check_can_send(records)
    except DeskError as error:
        return Check(name="encryption", status="problem", text=str(error))
    if held_keys():
        return Check(name="encryption", status="ok", text="What is sent to Temporal is encrypted.")
    text = (
        f"There is no encryption, so whoever reaches Temporal can read every member's figures. Make a key with "
        f"`backstop key new`, and set {KEYS} for every process."
    )
    return Check(name="encryption", status="problem", text=text)


def _backup(records: Records) -> Check:
    taken = last_backup(records.engine)
    last = f"The last backup was taken on {spoken(taken)}." if taken else "No backup is on record."
    if taken and datetime.now(UTC) - taken <= timedelta(hours=BACKUP_HOURS):
        return Check(name="backup", status="ok", text=last)
    text = (
        f"{last} Take one at least every {BACKUP_HOURS} hours with `backstop backup`. If you back up with your "
        "database's own tools, have that job run `backstop note-backup`."
    )
    return Check(name="backup", status="problem", text=text)


def _https(url: str | None) -> Check:
    if url and url.lower().startswith("https://"):
        return Check(name="https", status="ok", text=f"The desk's address, {url}, uses HTTPS. It was not visited.")
    where = f"The desk's address, {url}, is plain HTTP" if url else "Backstop itself serves plain HTTP"
    text = f"{where}, which shows tokens and bids to the network. Put a TLS proxy in front, and name it with --url."
    return Check(name="https", status="problem", text=text)


async def _temporal(home: Home, records: Records, funds: list[Fund]) -> list[Check]:
    store, faults, is_embedded = None, list[str](), False
    try:
        is_embedded = cluster() is None
        client = await connect(find(home))
        with suppress(RPCError):  # Temporal Cloud does not say
            patience = timedelta(seconds=CONNECT_SECONDS)
            about = await client.workflow_service.get_cluster_info(GetClusterInfoRequest(), timeout=patience)
            store = about.persistence_store
        for fund in funds:
            await Gateway(client, records).ping(fund.id)
    except DeskError as error:
        faults.append(str(error))
    faults += [ill.text for fund in funds for ill in records.illnesses.current(fund.id)]
    working = " ".join(faults) or "Temporal answers, and no live fund lacks a worker or has a workflow that is ill."
    checks = [Check(name="running", status="problem" if faults else "ok", text=working)]
    if is_embedded or store == "sqlite":
        text = (
            "Temporal is its development server, which has no sign-in and does not survive the loss of its machine. "
            "Name a cluster or Temporal Cloud in TEMPORAL_ADDRESS."
        )
        checks.append(Check(name="temporal", status="problem", text=text))
    elif store or not faults:
        checks.append(Check(name="temporal", status="ok", text="Temporal is not its development server."))
    if records.engine.dialect.name == "sqlite":
        text = "The records are one SQLite file. To survive the loss of this machine, keep them in PostgreSQL."
        checks.append(Check(name="records", status="advice", text=text))
    return checks


def _single_sign_on(sso: SsoSettings | None) -> Check:
    if sso and sso.require_second_factor:
        return Check(name="single sign-on", status="ok", text=f"{sso.issuer} must vouch for a second factor.")
    text = (
        "It does not require a second factor. Set require_second_factor in its settings."
        if sso
        else f"It is not set up, so people sign in with a token and no second factor. Name its settings in {FILE}."
    )
    return Check(name="single sign-on", status="advice", text=text)


def _tokens(records: Records) -> Iterator[Check]:
    lasting = [t for t in Access(records.engine).tokens() if not (t.revoked_at or t.expires_at or t.account)]
    if names := sorted({token.holder.name for token in lasting}):
        text = f"The tokens of {listed(names)} never expire. Revoke them, and issue new ones with --expires."
        yield Check(name="tokens", status="advice", text=text)
