"""The addresses that notices are posted to, and what became of each delivery."""

import base64
import hashlib
import secrets
from typing import Literal

from sqlalchemy import Engine, func, select

from records.database import put
from records.illnesses import Illness
from records.schema import deliveries, illnesses, notices, webhooks
from rulebook.model import Frozen
from rulebook.notices import Notice

Outcome = Literal["trying", "delivered", "failed"]


class Webhook(Frozen):
    """It gets one `member`'s notices, or the operators' alerts, or with `everyone` all of both.

    `after` is the serial of the last notice from before it was added, and `after_illness` that of the last illness.
    The alert of an illness is not among the notices, so its delivery goes by its own serial with a minus sign.
    """

    id: str
    fund: str
    url: str
    member: str | None = None
    everyone: bool = False
    drill: bool = False
    after: int = 0
    after_illness: int = 0
    gone: bool = False
    """Its receiver has answered 410."""
    paused_until: float = 0
    """A Unix time before which its receiver wants nothing."""


class Delivery(Frozen):
    """`answer` is the receiver's last status, or why there was none."""

    webhook: str
    notice: int
    status: Outcome = "trying"
    attempts: int = 0
    answer: str = ""


class Webhooks:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def add(
        self, fund: str, url: str, member: str | None = None, *, everyone: bool = False, drill: bool = False
    ) -> tuple[Webhook, str]:
        """The webhook and its secret, which is stored as it is, because signing needs it."""
        secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
        with self._engine.begin() as connection:
            after = connection.scalar(select(func.max(notices.c.serial))) or 0
            hook = Webhook(
                id=secrets.token_hex(4), fund=fund, url=url, member=member, everyone=everyone, drill=drill, after=after
            ).but(after_illness=connection.scalar(select(func.max(illnesses.c.serial))) or 0)
            row = {"id": hook.id, "secret": secret, "body": hook.model_dump_json(), "removed": False}
            connection.execute(webhooks.insert(), row)
        return hook, secret

    def remove(self, id_: str) -> bool:
        with self._engine.begin() as connection:
            standing = webhooks.update().where(webhooks.c.id == id_, ~webhooks.c.removed)
            return bool(connection.execute(standing.values(removed=True, secret="")).rowcount)

    def hold_back(self, id_: str, *, until: float = 0, gone: bool = False) -> None:
        """Many deliveries can be answered at once, so none may undo what another was told."""
        changed = 0
        while not changed:
            with self._engine.begin() as connection:
                body = connection.execute(select(webhooks.c.body).where(webhooks.c.id == id_)).scalar_one()
                hook = Webhook.model_validate_json(body)
                hook = hook.but(gone=hook.gone or gone, paused_until=max(hook.paused_until, until))
                same = webhooks.update().where(webhooks.c.id == id_, webhooks.c.body == body)
                changed = connection.execute(same.values(body=hook.model_dump_json())).rowcount

    def standing(self) -> list[Webhook]:
        with self._engine.connect() as connection:
            bodies = connection.scalars(select(webhooks.c.body).where(~webhooks.c.removed).order_by(webhooks.c.id))
            return [Webhook.model_validate_json(body) for body in bodies]

    def unstarted(self, hook: Webhook, most: int) -> list[int]:
        """The serials of its notices that have no delivery. Serials can commit out of order, so no cursor is kept."""
        started = select(deliveries).where(deliveries.c.webhook == hook.id, deliveries.c.notice == notices.c.serial)
        query = select(notices.c.serial).where(notices.c.fund == hook.fund, notices.c.serial > hook.after)
        if not hook.everyone:
            query = query.where(notices.c.member == hook.member)
        with self._engine.connect() as connection:
            found = list(connection.scalars(query.where(~started.exists()).order_by(notices.c.serial).limit(most)))
        return [*self._unstarted_illnesses(hook, most), *found][:most]

    def _unstarted_illnesses(self, hook: Webhook, most: int) -> list[int]:
        if hook.member is not None and not hook.everyone:
            return []
        started = select(deliveries).where(deliveries.c.webhook == hook.id, deliveries.c.notice == -illnesses.c.serial)
        new = illnesses.c.fund == hook.fund, illnesses.c.serial > hook.after_illness, ~started.exists()
        query = select(-illnesses.c.serial).where(*new).order_by(illnesses.c.serial).limit(most)
        with self._engine.connect() as connection:
            return list(connection.scalars(query))

    def note_started(self, hook: Webhook, serials: list[int]) -> None:
        rows = [Delivery(webhook=hook.id, notice=serial).model_dump() for serial in serials]
        with self._engine.begin() as connection:
            put(connection, deliveries, rows)

    def note(self, delivery: Delivery) -> None:
        with self._engine.begin() as connection:
            put(connection, deliveries, delivery.model_dump(), ("webhook", "notice"), "status", "attempts", "answer")

    def deliveries(self, id_: str) -> list[Delivery]:
        query = select(deliveries).where(deliveries.c.webhook == id_).order_by(deliveries.c.notice)
        with self._engine.connect() as connection:
            return [Delivery(**row) for row in connection.execute(query).mappings()]

    def delivery(self, id_: str, serial: int) -> Delivery:
        query = select(deliveries).where(deliveries.c.webhook == id_, deliveries.c.notice == serial)
        with self._engine.connect() as connection:
            row = connection.execute(query).mappings().first()
        return Delivery(**row) if row else Delivery(webhook=id_, notice=serial)

    def message_id(self, hook: Webhook, serial: int) -> str:
        """A notice's `webhook-id`. It comes from what the notice says, since a restore can give it another serial.

        Notices that say the very same, at one instant, are told apart by their order.
        """
        table = notices if serial > 0 else illnesses
        with self._engine.connect() as connection:
            row = connection.execute(select(table).where(table.c.serial == abs(serial))).one()
            alike = [table.c[name] == row._mapping[name] for name in ("fund", "member", "body") if name in table.c]
            earlier = connection.scalar(select(func.count()).where(*alike, table.c.serial < row.serial))
        return f"{hook.id}-{hashlib.sha256(f'{earlier} {row.body}'.encode()).hexdigest()[:32]}"

    def to_post(self, id_: str, serial: int) -> tuple[Webhook, str, Notice] | None:
        """What one delivery needs: its webhook, the secret and the notice. None once the webhook is removed."""
        query = select(webhooks.c.body, webhooks.c.secret).where(webhooks.c.id == id_, ~webhooks.c.removed)
        with self._engine.connect() as connection:
            row = connection.execute(query).first()
            table = notices if serial > 0 else illnesses
            body = connection.scalar(select(table.c.body).where(table.c.serial == abs(serial)))
        if row is None or body is None:
            return None
        notice = Notice.model_validate_json(body) if serial > 0 else Illness.model_validate_json(body).alert
        return Webhook.model_validate_json(row.body), row.secret, notice
