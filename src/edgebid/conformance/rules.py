"""The rules and test vectors, read from the specification itself."""

import json
import re
from collections.abc import Mapping
from functools import cache
from typing import Any, Literal, NamedTuple

from edgebid.shipped import shipped

Role = Literal["operator", "agent"]

_ROW = re.compile(r"(?m)^\| `([A-Z]+(?:-[A-Z]+)+)` \| (.*) \|$")


class Rule(NamedTuple):
    id: str
    text: str

    @property
    def level(self) -> str:
        return "MUST" if "MUST" in self.text else "SHOULD"

    @property
    def role(self) -> Role:
        return "agent" if self.id.startswith("AG-") else "operator"


@cache
def rules() -> Mapping[str, Rule]:
    pages = (shipped("protocol") / f"{name}.md" for name in ("operator", "mechanisms", "agent"))
    rows = (row for page in pages for row in _ROW.findall(page.read_text("utf-8")))
    return {name: Rule(name, text) for name, text in rows}


class Vector(NamedTuple):
    name: str
    payload: bytes
    code: str | None
    """Why it is no message, if it is none."""


def message_vectors(sender: Role) -> list[Vector]:
    listed = json.loads((shipped("protocol") / "vectors/messages.json").read_bytes())["messages"]
    return [
        Vector(each["name"], _payload(each), each.get("code"))
        for each in listed
        if each["from"] == sender
    ]


def _payload(vector: Mapping[str, Any]) -> bytes:
    payload: bytes = bytes.fromhex(vector["hex"]) if "hex" in vector else vector["text"].encode()
    return payload.ljust(vector.get("pad_to", 0))
