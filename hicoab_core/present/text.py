"""Keeping users' text as text, wherever it is shown. All escaping lives here."""

import re
from collections.abc import Sequence
from html import escape, unescape

import pandas as pd

_PUNCTUATION = re.compile(r"[\\`*_{}\[\]<>#|~$&!:=+-]|(?<=\d)[.)](?= |$)")
# Streamlit finds emoji codes, links and arrows after it has read the backslashes, so these are
# broken with an invisible character.
_FOUND_AFTER_PARSING = re.compile(
    r"(?<=:)(?=[\w+/-]+:|//)|(?<=www)(?=\.)|(?<=\w@)(?=\w)|(?<=[<-])(?=[->])|(?<=[<>~])(?==)",
    re.IGNORECASE,
)
_UNPRINTABLE = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_FLAG = re.compile(r' \(--(?:"[^"]*"|[^)"])*\)')
_WORD_JOINER = "\u2060"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def markdown(text: object) -> str:
    """Text escaped for whatever Streamlit reads as Markdown: labels, tooltips and messages."""
    one_line = " ".join(str(text).split())
    return _PUNCTUATION.sub(r"\\\g<0>", _FOUND_AFTER_PARSING.sub(_WORD_JOINER, one_line))


def chart(text: object) -> str:
    """Text escaped for Plotly, which reads some HTML, `$…$` as LaTeX and `%{…}` as a template."""
    return escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def from_chart(label: str) -> str:
    """The plain text of a label escaped by `chart`."""
    return unescape(label)


def printable(text: object) -> str:
    """Text without control characters or lone surrogates, which Office's XML cannot hold."""
    return _UNPRINTABLE.sub("", re.sub(r"[\t\r\n]+", " ", str(text)))


def script_json(json: str) -> str:
    """JSON that cannot end the `<script>` element holding it."""
    return json.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")


def cell(value: object) -> object:
    """A value for CSV, with a quote before any text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table as CSV, with the byte-order mark that Excel needs to read it as UTF-8."""
    guarded = table.astype(object).map(cell).rename(columns=cell)
    return guarded.to_csv(index=False).encode("utf-8-sig")


def file_stem(name: str) -> str:
    """A name that is safe for a download on any system."""
    return re.sub(r"\W+", "-", name).strip("-").lower()[:60] or "study"


def without_flags(message: str) -> str:
    """A message less its bracketed command-line flags, which mean nothing on a page or a slide."""
    return _FLAG.sub("", message)


def shorten(text: str, length: int = 32) -> str:
    """Text cut to `length` in the middle, since product names often differ only at the end."""
    if len(text) <= length:
        return text
    tail = length // 3
    return text[: length - tail - 1].rstrip() + "…" + text[-tail:].lstrip()


def listing(items: Sequence[str]) -> str:
    """Items as in a sentence: "a, b and c"."""
    # A comma keeps "Hot and sour, and Beef" from reading as three things.
    joint = ", and " if any(" and " in item for item in items) else " and "
    return joint.join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
