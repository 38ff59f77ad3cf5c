"""Guessing the code page of text that is not Unicode."""

import codecs
import re
from itertools import islice

import chardet

from hicoab_core.sales.questions import Notes
from hicoab_core.sales.vocabulary import WORDS

NAMES: dict[str, str] = WORDS["code_pages"]
_TRIED = [*NAMES, "cp1253", "cp1255", "cp1256", "mac-roman"]
_SAMPLE_BYTES = 1 << 20
# A question offers this many spellings.
_MOST_OFFERED = 4
# The bytes of each script's everyday characters. Korean's lie inside the Chinese ranges, so it is
# believed only of this many bytes or more.
_EVERYDAY = {
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xa8\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]",
}
_FEWEST_KOREAN_BYTES = 28


def code_pages(content: bytes) -> tuple[str, ...]:
    """The code pages that can decode the text, likeliest first.

    chardet ranks them, but a few product names are too little for its statistics. So a page goes
    first if it spells every accent in one language, or only everyday characters.
    """
    first = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start() if first else 0) + 1
    cells = re.findall(rb"[^,;\t\r\n]+", content[start : start + _SAMPLE_BYTES])
    words = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    found = chardet.detect_all(words, ignore_threshold=True, include_encodings=_TRIED)
    names = (guess["encoding"] or "latin-1" for guess in found)
    ranked = [codecs.lookup(re.sub(r"(?i)big5.*", "cp950", name)).name for name in names]
    likely = [entry["page"] for entry in WORDS["alphabets"] if _spelt_in(words, **entry)]
    for page, character in _EVERYDAY.items():
        enough = page != "cp949" or len(words) >= _FEWEST_KOREAN_BYTES
        if enough and re.fullmatch(rb"(?:[\x00-\x7f]|%b)*+" % character, words):
            likely.append(page)
    pages = dict.fromkeys((*likely, *ranked, "cp1252", "latin-1"))
    decoding = (page for page in pages if "\ufffd" not in content.decode(page, "replace"))
    return tuple(islice(decoding, _MOST_OFFERED))


def question_code_page(names: list[str], notes: Notes) -> None:
    """Show the names of products and locations as each code page would spell them."""
    if len(notes.code_pages) < 2:
        return
    used = notes.code_pages[0]
    written = [name.encode(used, "ignore") for name in names if not name.isascii()][:50]
    previews: dict[str, str] = {}
    for page in notes.code_pages:
        spelt = [text.decode(page, "replace") for text in written]
        if "\ufffd" not in "".join(spelt):
            previews.setdefault(", ".join(spelt[:3]), page)
    labels = {f"{text} ({NAMES.get(page, page)})": page for text, page in previews.items()}
    if len(labels) > 1:
        assumed, *others = labels
        flags = {label: f"encoding {labels[label]}" for label in others}
        notes.ask("encoding", "Which spelling is right?", assumed, flags, matters=False)


def _spelt_in(words: bytes, page: str, letters: str) -> bool:
    """Whether one alphabet has every accented letter. Signs inside words count as letters."""
    text = words.decode(page, "replace")
    marks = set(re.findall(r"[^\x00-\x7f’‘“–—\xa0](?=[^\W\d])|[^\W\x00-\x7f²³½¼¾](?!\d)", text))
    if marks and not re.search("[A-Za-z]", text):  # Accents alone are another script, misread.
        return False
    return any(marks <= {*alphabet, *alphabet.upper()} for alphabet in letters.split())
