"""Turning a text file's bytes into UTF-8."""

import codecs
import re

import charset_normalizer

from hicoab_core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 24
_OTHER_SCRIPTS = ["gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1253", "cp1255", "cp1256"]
# The first bytes of each code page's everyday characters, the share of a text's characters that
# must be among them, and how many it takes to tell. Korean's lie inside the Chinese range.
_COMMON_CHARACTERS = {
    "cp949": (range(0xB0, 0xC9), 1.0, 12),
    "gb18030": (range(0xA1, 0xD8), 0.8, 1),
    "cp950": (range(0xA1, 0xC7), 0.8, 1),
}
_STRAY = "[\udc80-\udcff]"
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")


def to_utf8(name: str, content: bytes, encoding: str | None, warnings: list[str]) -> bytes:
    """Recode `content`. What the file shows of itself outranks `encoding`.

    One choice of encoding serves all of a study's files, and the rest may well be UTF-8.
    """
    found = _wide_encoding(content)
    if found is None and not _is_utf8(content):
        if encoding is None and (mended := _mend_utf8(content)):
            warnings.append(f"{name} mixes UTF-8 with a Windows code page. Check its names.")
            return to_utf8(name, mended, None, warnings)
        found = encoding or _guess_code_page(content)
        if encoding is None:
            warnings.append(
                f"{name} does not say how its text is encoded, and was read as {found}. "
                "If names look wrong, set the encoding (--encoding)."
            )
    if found is not None:
        content = _recode(name, content, found)
    content = content.removeprefix(codecs.BOM_UTF8)
    if content.endswith((b"\x1a", b"\x00")):
        content = content.rstrip(b"\x1a\x00")
    sample = content[:_SAMPLE_BYTES]
    if sample.startswith(b"%PDF") or len(_CONTROL_BYTES.findall(sample)) > len(sample) / 100:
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
    if max(even, odd) > len(sample) / 5 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _BLOCK_BYTES):
            decoder.decode(content[start : start + _BLOCK_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _mend_utf8(content: bytes) -> bytes | None:
    """Recode just the stray bytes of a file that is mostly UTF-8, as pasting rows in leaves it."""
    text = content.decode(errors="surrogateescape")
    sample = text[: 64 * _SAMPLE_BYTES]
    strays = len(re.findall(_STRAY, sample))
    if strays > len(re.findall("[^\x00-\x7f]", sample)) / 4:
        return None
    return re.sub(
        _STRAY, lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252", "replace"), text
    ).encode()


def _guess_code_page(content: bytes) -> str:
    """Accents stand alone among ASCII letters, whereas other scripts come in runs."""
    first = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = content[start : start + 16 * _SAMPLE_BYTES].splitlines()
    sample = b"\n".join(line for line in lines[:-1] or lines if not line.isascii())
    runs = re.findall(rb"[\x80-\xff]+", sample)
    alone = sum(len(run) == 1 for run in runs)
    in_words = len(re.findall(rb"[a-z][\x80-\xff]{2}[a-z]", sample))
    if alone + in_words < 0.6 * len(runs):
        shares = {
            encoding: share
            for encoding, (leads, enough, fewest) in _COMMON_CHARACTERS.items()
            if (share := _share_common(sample, encoding, leads, fewest)) >= enough
        }
        if shares:
            return max(shares, key=lambda encoding: shares[encoding])
        words = b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\n]*[\x80-\xff][^,;\t\n]*", sample)))
        best = charset_normalizer.from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
        if best is not None:
            return best.encoding
    # Old Mac files put their accented letters where Windows has rare signs or nothing.
    if len(re.findall(rb"[a-z][\x87-\x90\x9a\x9f]", sample)) > len(runs) / 2:
        return "mac-roman"
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"


def _share_common(sample: bytes, encoding: str, leads: range, fewest: int) -> float:
    try:
        characters = {c.encode(encoding) for c in sample.decode(encoding) if not c.isascii()}
    except UnicodeError:
        return 0.0
    lowest_trail = 0x40 if encoding == "cp950" else 0xA1
    common = sum(c[0] in leads and c[-1] >= lowest_trail for c in characters)
    return common / len(characters) if len(characters) >= fewest else 0.0
