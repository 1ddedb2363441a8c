"""A connection that also tells whether a message comes from the broker's store of retained ones."""

from collections.abc import Callable
from typing import Any

from edgebid.broker.access import Access
from edgebid.broker.client import Client


class Probe(Client):
    def __init__(
        self, access: Access, name: str, client_id: str, hear: Callable[[str, bytes, bool], None]
    ) -> None:
        login = access.logins[name]
        super().__init__(access.addresses[0], login, client_id, access.ca_file, lambda *_: None)
        self._hear = hear

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        self._hear(message.topic, bytes(message.payload), bool(message.retain))
