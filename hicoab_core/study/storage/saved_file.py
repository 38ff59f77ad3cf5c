"""The study file: a ZIP archive of one JSON description and its arrays."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hicoab_core.errors import InputError
from hicoab_core.study.storage.migrations import MIGRATIONS
from hicoab_core.study.storage.saved_values import Decoder, Encoder, RefusalError

FORMAT = 3
MAX_FILE_BYTES = 2**30
MAX_ARRAY_BYTES = 4 * 2**30
MAX_DESCRIPTION_BYTES = 2**28

_KIND = "hicoab study"
_HEADER, _DESCRIPTION, _ARRAYS = "format.json", "study.json", "arrays.zst"
_ALIGNMENT = 64
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    pa.ArrowException,
    OSError,
    EOFError,
    ArithmeticError,
    AttributeError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)


def pack(value: Any, types: Mapping[str, type]) -> bytes:
    """The file that holds `value`, whose records must all be among `types`."""
    encoder = Encoder(types)
    root = encoder.node(value)
    layout, raw = _laid_out(encoder.arrays)
    description = {"root": root, "objects": encoder.objects, "arrays": layout, "bytes": len(raw)}
    text = json.dumps(description, allow_nan=False, separators=(",", ":")).encode()
    packed = pa.Codec("zstd", compression_level=1).compress(raw, asbytes=True)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        # A bare ZipInfo has a fixed date, so saving a study twice gives the same file.
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps({"kind": _KIND, "format": FORMAT}))
        archive.writestr(zipfile.ZipInfo(_DESCRIPTION), text, zipfile.ZIP_DEFLATED, 1)
        archive.writestr(zipfile.ZipInfo(_ARRAYS), packed)
    too_large = len(raw) > MAX_ARRAY_BYTES or len(text) > MAX_DESCRIPTION_BYTES
    if too_large or file.tell() > MAX_FILE_BYTES:
        raise InputError(
            "This study is too large to save and open again. "
            "Use longer periods or one category, or fewer features."
        )
    return file.getvalue()


def unpack(source: Path | bytes, types: Mapping[str, type], name: str) -> Any:
    """What a file holds, brought up to the present format. `name` is the file's, for messages."""
    try:
        return _unpacked(source if isinstance(source, bytes) else _content(source), types)
    except RefusalError as refusal:
        raise InputError(f"{name} {refusal}") from None
    except _DAMAGE as error:
        raise InputError(
            f"{name} is damaged or incomplete. Use another copy, or fit the sales file again."
        ) from error


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            _check_size(path.stat().st_size, MAX_FILE_BYTES)
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise RefusalError(f"cannot be read: {error.strerror or error}.") from error


def _unpacked(content: bytes, types: Mapping[str, type]) -> Any:
    _check_size(len(content), MAX_FILE_BYTES)
    not_a_study = RefusalError(
        "is not a HiCCAB study. Open a file that the dashboard or `hicoab fit` saved."
    )
    if not content.startswith(b"PK"):
        raise not_a_study
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if {_HEADER, _DESCRIPTION}.isdisjoint(archive.namelist()):
            raise not_a_study
        header = json.loads(_member(archive, _HEADER, MAX_DESCRIPTION_BYTES))
        if header["kind"] != _KIND:
            raise not_a_study
        if header["format"] > FORMAT:
            raise RefusalError(
                f"was saved by a newer HiCCAB (format {header['format']}; this one reads up to "
                f"format {FORMAT}). Upgrade HiCCAB to open it."
            )
        description = json.loads(_member(archive, _DESCRIPTION, MAX_DESCRIPTION_BYTES))
        _check_size(description["bytes"], MAX_ARRAY_BYTES)
        packed = _member(archive, _ARRAYS, MAX_FILE_BYTES)
    raw = pa.Codec("zstd").decompress(packed, description["bytes"])
    arrays = [_array(raw, *entry) for entry in description["arrays"]]
    for older in range(header["format"], FORMAT):
        MIGRATIONS[older](description, arrays)
    return Decoder(types, description["objects"], arrays).value(description["root"])


def _member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    entry = archive.getinfo(name)
    _check_size(entry.file_size, limit)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("zipfile bounds its memory only for these two methods")
    with archive.open(entry) as member:
        # Reading one byte past the stated size reaches the end, where the checksum is tested.
        return member.read(entry.file_size + 1)


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise RefusalError(
            f"is too large to open: it needs {size / 2**20:,.0f} MB where the limit is "
            f"{limit / 2**20:,.0f} MB. Check that it is a study that HiCCAB saved."
        )


def _laid_out(arrays: list[np.ndarray]) -> tuple[list[list[Any]], bytes]:
    """Each array's type, shape, order and offset, and all their bytes end to end."""
    layout, offset = [], 0
    parts: list[bytes | memoryview] = []
    for array in arrays:
        # The order is kept because it decides how BLAS rounds.
        order = "F" if np.isfortran(array) else "C"
        layout.append([array.dtype.str, list(array.shape), order, offset])
        padding = -array.nbytes % _ALIGNMENT
        parts += [np.ravel(array.T if order == "F" else array).view(np.uint8).data, bytes(padding)]
        offset += array.nbytes + padding
    return layout, b"".join(parts)


def _array(raw: pa.Buffer, dtype: str, shape: list[int], order: Any, offset: int) -> np.ndarray:
    if np.dtype(dtype).kind not in "biufMmU":
        raise ValueError(f"arrays of {dtype} are not allowed")
    return np.frombuffer(raw, dtype, math.prod(shape), offset).reshape(shape, order=order)
