"""Text files, in the encodings that editors and spreadsheets save."""

import codecs
from os import PathLike, fspath
from os.path import expanduser
from pathlib import Path

from edgebid import limits
from edgebid.errors import InputError


class Bare(str):
    """Unquoted text from YAML or CSV. Only the field that takes it knows if `007` is a number."""

    __slots__ = ()


def user_path(path: str | PathLike[str]) -> Path:
    """A path as the user typed it, `~` and all."""
    if not fspath(path):
        raise InputError("a path is empty; is a variable not set?")
    return Path(expanduser(path))  # noqa: PTH111 (pathlib's raises on an unknown user)


def read_text(path: Path) -> str:
    """Read UTF-8, UTF-16 or Windows-1252, with every line end turned into a line feed."""
    too_large = InputError(f"{path}: larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise too_large
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)  # a pipe has no size to check beforehand
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > limits.FILE_BYTES:
        raise too_large
    text = _decode(raw)
    if text is None or "\0" in text:
        raise InputError(f"{path}: not a text file, or cut short; save it as UTF-8")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes) -> str | None:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 so that the file is either whole or absent, whenever the process dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)
