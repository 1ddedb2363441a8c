"""Where each message goes. The ACL in `broker/` guards these topics."""

from urllib.parse import quote

OPERATOR = "operator"
"""The operator's login name. One that serves only some clouds is `operator/CLOUD`."""


def is_operator(name: str) -> bool:
    return name.partition("/")[0] == OPERATOR


def wire_name(name: str) -> str:
    """Percent-encode an id, so that it is one topic level and a safe login name.

    >>> wire_name("floor 2/#1")
    'floor%202%2F%231'
    """
    return quote(name, safe="").replace(".", "%2E")  # NATS takes a dot for a level


def client_id(market: str, name: str) -> str:
    return f"{wire_name(market)}-{wire_name(name)}"


class Topics:
    """The topics of one market."""

    def __init__(self, market: str) -> None:
        self._root = f"edgebid/v1/{wire_name(market)}"
        self.summary = f"{self._root}/summary"
        self.from_any_agent = f"{self._root}/from/+"

    def announcement(self, station: str) -> str:
        return f"{self._root}/announcement/{wire_name(station)}"

    def from_agent(self, agent: str) -> str:
        return f"{self._root}/from/{wire_name(agent)}"

    def to_agent(self, agent: str) -> str:
        return f"{self._root}/to/{wire_name(agent)}"

    def reply_to(self, topic: str) -> str:
        """The private topic of whoever published on `topic`, be they on the roster or not."""
        return f"{self._root}/to/{topic.rpartition('/')[2]}"
