"""The base of every checked structure, and pydantic's errors in plain words."""

from collections.abc import Mapping, Sized
from functools import cache
from typing import Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from edgebid.errors import unknown
from edgebid.formats.fields import describe
from edgebid.formats.problems import FormatError

M = TypeVar("M", bound=BaseModel)

_EXPECTED = {
    "tuple_type": "a list",
    "list_type": "a list",
    "model_type": "a mapping of keys to values",
    "dict_type": "a mapping of keys to values",
    "string_type": "text",
}
_BRANCHES = {"<one>", "<list>", "<span>", "[key]"}
"""Steps in the place of an error that name a branch of a union, and no part of the document."""


class _UnknownKey(str):
    """Stands in for the value of an unknown key, and carries the advice to the error."""


class Model(BaseModel):
    """Immutable, and strict about keys: a misspelt one is an error, not a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any, info: ValidationInfo) -> Any:
        keys = _keys(cls)
        if not isinstance(data, dict) or data.keys() <= keys.keys():
            return data
        if info.context and info.context["ignore_unknown"]:
            return {key: value for key, value in data.items() if key in keys}
        return {
            str(key): value if key in keys else _UnknownKey(unknown("key", str(key), keys))
            for key, value in data.items()
        }


@cache
def _keys(model: type[BaseModel]) -> Mapping[str, None]:
    return dict.fromkeys(field.alias or name for name, field in model.model_fields.items())


def at_most(limit: int, things: str) -> BeforeValidator:
    """Refuse an overlong list before time is spent on its items."""

    def check(items: object) -> object:
        if isinstance(items, Sized) and len(items) > limit:
            raise ValueError(f"{len(items):,} {things} are past the limit of {limit:,}")
        return items

    return BeforeValidator(check)


def check(
    model: type[M], data: object, *, ignore_unknown: bool = False, units: bool = False
) -> M | list[FormatError]:
    """Give the checked structure, or all that is wrong with it, likeliest cause first.

    With `units`, a field that is `measured_in` something also takes text such as "500 ms".
    """
    try:
        return model.model_validate(
            data, context={"ignore_unknown": ignore_unknown, "units": units}
        )
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A newer format explains every other fault, and a misspelt key explains a missing one.
    errors = [error for error in errors if error["loc"] == ("format_version",)] or errors
    misspelt = {error["loc"][:-1] for error in errors if error["type"] == "extra_forbidden"}
    return [
        _in_plain_words(error)
        for error in errors
        if not (error["type"] == "missing" and error["loc"][:-1] in misspelt)
        and not (error["type"] == "too_short" and error["input"])  # its only item was wrong
    ]


def require(model: type[M], data: object, *, ignore_unknown: bool = False) -> M:
    """Check a part of a file, and raise its first fault."""
    checked = check(model, data, ignore_unknown=ignore_unknown, units=True)
    if isinstance(checked, list):
        raise checked[0]
    return checked


def _in_plain_words(error: ErrorDetails) -> FormatError:
    place = [step for step in error["loc"] if step not in _BRANCHES]
    kind, context = error["type"], error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, FormatError):
        return cause.within(*place)
    if cause is not None:
        message = str(cause)
    elif kind == "extra_forbidden":
        message = str(error["input"])
    elif kind == "missing":
        message = "is missing; add it"
    elif kind == "too_short":
        message = "must not be empty"
    elif kind in _EXPECTED:
        message = f"must be {_EXPECTED[kind]}, not {describe(error['input'])}"
    elif kind == "literal_error":
        message = f"must be {context['expected']}, not {describe(error['input'])}"
    else:
        message = error["msg"]
    return FormatError(message, *place)
