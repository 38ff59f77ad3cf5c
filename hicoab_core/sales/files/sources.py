"""Files as they arrive, and the files packed inside them."""

import bz2
import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any, cast

import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.sales import limits
from hicoab_core.sales.limits import MEGABYTE

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ONE_PASS_BYTES = 64 * MEGABYTE
_TABLE_SUFFIXES = {"", ".csv", ".tsv", ".tab", ".txt", ".gz", ".parquet"}
_WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# zipfile reports a password as RuntimeError, and a bad offset or name as ValueError.
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)


@dataclass(frozen=True)
class Source:
    """A file's name and bytes."""

    name: str
    content: bytes = field(repr=False)

    @classmethod
    def from_path(cls, path: str | Path) -> "Source":
        path = Path(path)
        try:
            limits.FILE_SIZE.check(path.stat().st_size / MEGABYTE, path.name)
            return cls(path.name, path.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot open {path}: {error.strerror}.") from error


File = str | PathLike[str] | Source


def as_source(file: File) -> Source:
    if isinstance(file, Source):
        return file
    if not isinstance(file, str | PathLike):
        raise InputError(
            f"A file's path is needed, not a {type(file).__name__}. Save a table as CSV or Parquet."
        )
    return Source.from_path(Path(file))


def as_sources(files: File | Sequence[File]) -> list[Source]:
    several = isinstance(files, Iterable) and not isinstance(files, str | bytes | pd.DataFrame)
    return list(map(as_source, cast(Iterable[File], files if several else [files])))


def digest(files: Sequence[Source | None], costs: Source | None = None) -> str:
    """A fingerprint that tells whether these are the files that a study was read from."""
    files = [*files, costs] if costs else files
    parts = (hashlib.sha256(file.content).digest() if file else b"-" for file in files)
    return hashlib.sha256(b"".join(parts)).hexdigest()


def unpack(source: Source) -> list[Source]:
    """The files inside an archive, or the file itself. Formats are told by content, not name."""
    limits.FILE_SIZE.check(len(source.content) / MEGABYTE, source.name)
    try:
        members = _members(source) if source.content.startswith(b"PK\x03\x04") else [source]
        room = limits.UNPACKED_SIZE.most * MEGABYTE
        unpacked = []
        for member in members:
            unpacked.append(_inflate(member, room))
            room -= len(unpacked[-1].content)
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        raise InputError(
            f"{source.name} cannot be unpacked: it is cut short, damaged or locked with a "
            "password. Export it again, or unpack it yourself."
        ) from error
    return unpacked


def _inflate(source: Source, room: int) -> Source:
    """The file uncompressed, if it is gzip, bzip2 or xz. It may grow to `room` bytes."""
    for magic, opener in _STREAMS.items():
        if source.content.startswith(magic):
            # A large file is measured first, at the cost of a second pass, so that a bomb never
            # occupies memory.
            with opener(io.BytesIO(source.content)) as stream:
                start = block = stream.read(_ONE_PASS_BYTES)
                size = 0
                while block:
                    size += len(block)
                    limits.UNPACKED_SIZE.check(
                        limits.UNPACKED_SIZE.most + (size - room) / MEGABYTE, source.name
                    )
                    block = stream.read(4 * MEGABYTE)
                if size == len(start):
                    return Source(source.name, start)
                stream.seek(0)
                return Source(source.name, stream.read(size))
    return source


def _members(source: Source) -> list[Source]:
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        entries = archive.infolist()
        limits.PACKED_FILES.check(len(entries), source.name)
        limits.UNPACKED_SIZE.check(sum(e.file_size for e in entries) / MEGABYTE, source.name)
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return [source]
        tables = sorted(filter(_is_table, entries), key=lambda entry: entry.filename)
        if not tables:
            raise InputError(f"{source.name} holds no CSV, text, Excel or Parquet file.")
        members = []
        for entry in tables:
            with archive.open(entry) as stream:
                members.append(
                    Source(f"{source.name}/{entry.filename}", stream.read(entry.file_size))
                )
        return members


def _is_table(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename.lower())
    hidden = any(part.startswith((".", "__macosx", "~$", "readme")) for part in path.parts)
    known = path.suffix in _TABLE_SUFFIXES | _WORKBOOK_SUFFIXES
    return known and not hidden and not entry.is_dir()
