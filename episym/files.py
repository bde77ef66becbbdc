"""Reading users' files as they were saved, and writing files whole or not at all."""

import codecs
import os
import shutil
import uuid
from pathlib import Path

from episym.errors import EpisymError, Place

StrPath = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def path_of(given: StrPath) -> Path:
    """Return an argument that should name a file as a path."""
    name = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(name, str) or "\0" in name:
        raise EpisymError(f"{name!r:.60} is not a path", "Give a file's name as text, or a Path.")
    return Path(name)


def read_bytes(path: StrPath, limit: int) -> bytes:
    """Return a file's content, refusing one of more than `limit` bytes without reading it all."""
    place = Place(str(path_of(path)))
    try:
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise EpisymError(f"cannot be read: {error.strerror}", "Check the path.", place) from None
    if len(content) > limit:
        raise EpisymError(
            f"the file is past the limit of {limit / 10**6:.3g} MB", "Make it smaller.", place
        )
    return content


def decode(content: bytes, source: str) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    head = content[:4096]
    if not encodings and b"\0" in head:
        # UTF-16 without a mark: mostly ASCII, so every other byte is zero.
        little = head[1::2].count(0) >= head[::2].count(0)
        encodings = (
            ["utf-16-le" if little else "utf-16-be"] if head.count(0) > len(head) / 4 else []
        )
    elif not encodings:
        encodings = ["utf-8", "cp1252"]
    cause, line = "this is not a text file, since it holds zero bytes", None
    for encoding in encodings:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            tried = "UTF-8 or Windows-1252" if encoding == "cp1252" else error.encoding.upper()
            cause = f"this is not text in {tried}, at the byte {error.object[error.start]:#04x}"
            line = error.object.count(b"\n", 0, error.start) + 1
    raise EpisymError(cause, "Save it as plain text in UTF-8.", Place(source, line))


def write_atomically(path: StrPath, content: str | bytes) -> None:
    """Write a file so that a reader, or a crash, meets either the old content or the new."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path_of(path)))
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device must be written to, never replaced.
            Path(path).write_bytes(data)
            return
        try:
            with open(draft, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise EpisymError(
            f"cannot be written: {error.strerror}",
            "Choose a file in a folder that exists and that you may write to.",
            Place(os.fspath(path)),
        ) from None
