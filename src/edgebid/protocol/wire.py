"""Messages as bytes: one JSON object with a `version` and a `type`."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple, cast, get_args

from edgebid import limits
from edgebid.errors import unknown
from edgebid.formats.fields import describe
from edgebid.formats.json_text import compact_json, parse_json
from edgebid.formats.models import Model, check
from edgebid.formats.problems import FormatError
from edgebid.protocol.messages import Code, FromAgent, FromOperator, Message, Refusal

VERSION = 1


class Packet(NamedTuple):
    """Something to publish."""

    topic: str
    payload: bytes
    retain: bool = False


class UnreadableError(Exception):
    """The peer sent bytes that are no message. `refusal` says why."""

    def __init__(self, code: Code, detail: str, round_number: int | None = None) -> None:
        super().__init__(detail)
        self.refusal = Refusal(round=round_number, code=code, detail=detail)


def _by_type(union: object) -> Mapping[str, type[Model]]:
    return {model.model_fields["type"].default: model for model in get_args(union)}


_FROM_AGENT = _by_type(FromAgent)
_FROM_OPERATOR = _by_type(FromOperator)


def encode(message: Message) -> bytes:
    """
    >>> from edgebid.protocol.messages import Abstention
    >>> encode(Abstention(round=3))
    b'{"version":1,"type":"abstention","round":3}'
    """
    return compact_json({"version": VERSION, **message.model_dump(exclude_none=True)}).encode()


def decode_from_agent(payload: bytes) -> FromAgent:
    """An unknown field is refused: it might be a condition that the agent is counting on."""
    if len(payload) > limits.MESSAGE_BYTES:
        detail = f"{len(payload):,} bytes are past the limit of {limits.MESSAGE_BYTES:,}"
        raise UnreadableError(Code.TOO_LARGE, detail)
    return cast(FromAgent, _decode(payload, _FROM_AGENT, ignore_unknown=False))


@lru_cache(maxsize=1024)  # agents that share a process are sent much the same
def decode_from_operator(payload: bytes) -> FromOperator:
    """An unknown field is ignored, so that a later operator may say more."""
    return cast(FromOperator, _decode(payload, _FROM_OPERATOR, ignore_unknown=True))


def _decode(payload: bytes, models: Mapping[str, type[Model]], *, ignore_unknown: bool) -> Model:
    fields = _json_object(payload)
    number = fields.get("round")
    number = number if type(number) is int and 1 <= number <= limits.ROUNDS else None
    version, kind = fields.pop("version", None), fields.get("type")
    if type(version) is not int:
        detail = f"version: must be a whole number, not {describe(version)}"
        raise UnreadableError(Code.MALFORMED, detail, number)
    if version != VERSION:
        detail = f"version: only {VERSION} is spoken here, not {describe(version)}"
        raise UnreadableError(Code.UNSUPPORTED_VERSION, detail, number)
    if not isinstance(kind, str):
        raise UnreadableError(Code.MALFORMED, f"type: must be text, not {describe(kind)}", number)
    if kind not in models:
        raise UnreadableError(Code.MALFORMED, unknown("type", kind, models), number)
    message = check(models[kind], fields, ignore_unknown=ignore_unknown)
    if isinstance(message, list):
        raise UnreadableError(Code.MALFORMED, str(message[0]), number)
    return message


def _json_object(payload: bytes) -> dict[str, Any]:
    try:
        data = parse_json(payload.decode())
    except UnicodeDecodeError:
        raise UnreadableError(Code.MALFORMED, "not UTF-8") from None
    except FormatError as fault:
        raise UnreadableError(Code.MALFORMED, str(fault)) from None
    if not isinstance(data, dict):
        raise UnreadableError(Code.MALFORMED, f"must be a JSON object, not {describe(data)}")
    return data
