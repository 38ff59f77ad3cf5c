"""Turning a text file's bytes into UTF-8."""

import codecs
import re

from hicoab_core.errors import InputError
from hicoab_core.sales.files.code_pages import code_pages
from hicoab_core.sales.questions import Notes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 1 << 16
_STRAY = "[\udc80-\udcff]"
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Text has fewer control bytes than one in this many.
_BYTES_PER_CONTROL = 100
# In unmarked UTF-16, over one byte in 5 is a zero on one side of a pair, and under 1 in 20 on the
# other.
_MANY_ZEROS, _FEW_ZEROS = 5, 20
# A file is mostly UTF-8 if at most one in this many of its non-ASCII characters is a stray byte.
_CHARACTERS_PER_STRAY = 4


def to_utf8(name: str, content: bytes, encoding: str | None, notes: Notes) -> bytes:
    """Recode `content`. What the file shows of itself outranks `encoding`.

    One choice of encoding serves all of a study's files, and the rest may well be UTF-8.
    """
    found = _wide_encoding(content)
    if found is None and not (content.isascii() or _is_utf8(content)):
        if encoding is None and (mended := _mend_utf8(content)):
            notes.warn(f"{name} mixes UTF-8 with a Windows code page. Check its names.")
            return to_utf8(name, mended, None, notes)
        found = encoding
        if found is None:
            notes.code_pages = code_pages(content)
            found = notes.code_pages[0]
            notes.warn(
                f"{name} does not say how its text is encoded, and was read as {found}. "
                "If names look wrong, set the encoding (--encoding)."
            )
    if found is not None:
        content = _recode(name, content, found)
    content = content.removeprefix(codecs.BOM_UTF8)
    if content.endswith((b"\x1a", b"\x00")):
        content = content.rstrip(b"\x1a\x00")
    sample = content[:_SAMPLE_BYTES]
    binary = len(_CONTROL_BYTES.findall(sample)) > len(sample) / _BYTES_PER_CONTROL
    if binary or sample.startswith(b"%PDF"):
        raise InputError(f"{name} is not a table. Save it as CSV, Excel or Parquet.")
    return content


def _recode(name: str, content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, row {line}: this is not {encoding} text. Save the file as CSV in UTF-8, "
            "or set its encoding (--encoding)."
        ) from error


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / _MANY_ZEROS and min(even, odd) < len(sample) / _FEW_ZEROS:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _mend_utf8(content: bytes) -> bytes | None:
    """Recode just the stray bytes of a file that is mostly UTF-8, as pasting rows in leaves it."""
    text = content.decode(errors="surrogateescape")
    sample = text[: 64 * _SAMPLE_BYTES]
    strays = len(re.findall(_STRAY, sample))
    if strays > len(re.findall("[^\x00-\x7f]", sample)) / _CHARACTERS_PER_STRAY:
        return None
    return re.sub(
        _STRAY, lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252", "replace"), text
    ).encode()
