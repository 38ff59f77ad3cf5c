"""Guessing the code page of text that is not Unicode."""

import re

import charset_normalizer

from hicoab_core.sales.questions import Notes
from hicoab_core.sales.values.cells import MOST

NAMES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1254": "Turkish",
    "cp1257": "Baltic",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "cp932": "Japanese",
    "cp949": "Korean",
}
_SAMPLE_BYTES = 1 << 20
_OTHER_SCRIPTS = ["gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1253", "cp1255", "cp1256"]
# The first bytes of each code page's everyday characters, the share of a text's characters that
# must be among them, and how many it takes to tell. Korean's lie inside the Chinese range.
_COMMON_CHARACTERS = {
    "cp949": (range(0xB0, 0xC9), 1.0, 12),
    "gb18030": (range(0xA1, 0xD8), 0.8, 1),
    "cp950": (range(0xA1, 0xC7), 0.8, 1),
}
# The accented letters of each language that a code page serves.
_ALPHABETS = {
    "cp1252": "àâçéèêëîïôùûüœ äöüßé áéíóúñüªº áàâãçéêíóôõúªº àèéìòóù åäöæøé àèéëïöü",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áéíóöőúüű ăâîşţ čćđšž áäčďéíľňóôšťúýž",
    "cp1254": "çğıİöşüâ",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
# Text is in a Latin alphabet if this share of its non-ASCII runs are lone letters or inside words.
_LATIN_SHARE = 0.6
# A mix of several Western languages fits a little less well than one language would.
_MIXED_FIT = 0.9
# In Japanese this share of the characters are everyday ones, and there are this many to a run.
_EVERYDAY_SHARE, _PER_RUN = 0.85, 1.4
# The first bytes, in cp932, of punctuation, kana and the common kanji.
_EVERYDAY_JAPANESE = range(0x81, 0x99)


def code_pages(content: bytes) -> tuple[str, ...]:
    """The likeliest code page, then its rivals. Accents stand alone; other scripts run on."""
    first = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start() if first else 0) + 1
    end = content.find(b"\n", start + _SAMPLE_BYTES)
    lines = content[start : end if end > 0 else None].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    words = b"\n".join(dict.fromkeys(re.findall(rb"[^,;\t\n]+", sample)))
    runs = re.findall(rb"[\x80-\xff]+", sample)
    alone = sum(len(run) == 1 for run in runs)
    in_words = len(re.findall(rb"[A-Za-z][\x80-\xff]{2,3}|[\x80-\xff]{2}[a-z]", sample))
    fits = {page: _alphabet_fit(words, page) for page in _ALPHABETS}
    if _is_japanese(words):
        return "cp932", "gb18030", "cp950"
    if alone + in_words < _LATIN_SHARE * len(runs) and (script := _other_script(sample)):
        return tuple(dict.fromkeys((script, "gb18030", "cp950", "cp932", "cp949", "cp1251")))
    # Old Mac files put their accented letters where Windows has rare signs or nothing.
    like_mac = len(re.findall(rb"[A-Za-z][\x87-\x90\x9a\x9f]", sample)) > len(runs) / 2
    ranked = sorted((page for page in fits if fits[page] > MOST), key=lambda page: -fits[page])
    if like_mac and (max(fits.values()) < 1 or b"\n" not in content):
        return "mac-roman", *ranked
    if ranked and ranked[0] != "cp1252":
        return tuple(dict.fromkeys((*ranked, "cp1252")))
    western = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    return western, *(page for page in ranked[1:] if fits[page] >= fits["cp1252"])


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


def _alphabet_fit(words: bytes, page: str) -> float:
    """The share of a text's accented letters that one language has. Signs in words count too."""
    try:
        text = words.decode(page)
    except UnicodeError:
        return 0.0
    marks = set(re.findall(r"[^\x00-\x7f’–—\xa0](?=[^\W\d])|[^\W\x00-\x7f²³½¼¾](?!\d)", text))
    if not marks:
        return 1.0 if page == "cp1252" else 0.0

    def fit(alphabet: str) -> float:
        return len(marks & {*alphabet, *alphabet.upper()}) / len(marks)

    # A Western range often mixes French, German and Italian names.
    mixed = _MIXED_FIT * fit(_ALPHABETS[page]) if page == "cp1252" else 0.0
    return max(mixed, *map(fit, _ALPHABETS[page].split()))


def _is_japanese(words: bytes) -> bool:
    """Whether the bytes are runs of kana and common kanji. A Windows quote makes no run."""
    try:
        runs = re.findall(r"[^\x00-\x7f]+", words.decode("cp932"))
    except UnicodeError:
        return False
    characters = "".join(runs)
    everyday = sum(c.encode("cp932")[0] in _EVERYDAY_JAPANESE for c in characters)
    least_everyday = _EVERYDAY_SHARE * len(characters)
    return everyday > least_everyday and least_everyday > _PER_RUN * len(runs)


def _other_script(sample: bytes) -> str | None:
    shares = {
        encoding: share
        for encoding, (leads, enough, fewest) in _COMMON_CHARACTERS.items()
        if (share := _share_common(sample, encoding, leads, fewest)) >= enough
    }
    if shares:
        return max(shares, key=lambda encoding: shares[encoding])
    words = b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\n]*[\x80-\xff][^,;\t\n]*", sample)))
    best = charset_normalizer.from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    found = None if best is None else best.encoding
    # A few Cyrillic words can pass for a two-byte script, but keep the shape of words.
    spelt = re.findall(r"[^\x00-\x7f]+", words.decode("cp1251", "replace"))
    shapely = all(re.fullmatch("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+", word) for word in spelt)
    return "cp1251" if shapely and not str(found).startswith("cp125") else found


def _share_common(sample: bytes, encoding: str, leads: range, fewest: int) -> float:
    try:
        characters = {c.encode(encoding) for c in sample.decode(encoding) if not c.isascii()}
    except UnicodeError:
        return 0.0
    lowest_trail = 0x40 if encoding == "cp950" else 0xA1
    common = sum(c[0] in leads and c[-1] >= lowest_trail for c in characters)
    return common / len(characters) if len(characters) >= fewest else 0.0
