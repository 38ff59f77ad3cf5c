"""What the commands that add sales share. They take none of the flags for reading a file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import click

import hicoab_core
from hicoab_core.errors import InputError

# A flag in brackets, other than the one that these commands do take.
_FLAG = re.compile(r' \(--(?!replace\))[a-z](?:"[^"]*"|[^()"])*\)')
# A flag in passing, as in "Those were set aside (--keep totals uses them)".
_ASIDE = re.compile(r" \(--[a-z-]+(?: [a-z-]+){2,}\)")
# A last clause that offers a flag as one cure among others, and a whole sentence that offers one.
_CLAUSE = re.compile(rf", (?:or|unless) (?:(?!, or )[^.])*?{_FLAG.pattern}(?=\.)")
_SENTENCE = re.compile(rf'(?<=\. )(?:"[^"]*"|[^."])*?{_FLAG.pattern}[^.]*\. ?')
AS_BEFORE = (
    "Later sales are read as the first ones were, so give the file the same columns, headings and "
    "formats. To read it another way, fit all the files afresh (hicoab fit)."
)

replace_option = click.option(
    "--replace",
    is_flag=True,
    help="The files restate periods that STUDY has, and take their place.",
)


def without_flags(message: str) -> str:
    """The message, with a cure that works in place of any that needs a flag."""
    message = _ASIDE.sub("", message)
    if not _FLAG.search(message):
        return message
    kept = _SENTENCE.sub("", _CLAUSE.sub("", message))
    return f"{_FLAG.sub('', kept).strip()} {AS_BEFORE}".strip()


def new_warnings(before: "hicoab_core.Study", after: "hicoab_core.Study") -> list[str]:
    """The reader's warnings that the later sales brought, worded without flags."""
    return [] if after is before else [without_flags(w) for w in after.reading.latest_warnings]


@contextmanager
def flagless_errors() -> Iterator[None]:
    """Reword any InputError raised inside, so that it offers no flag as a cure."""
    from hicoab_core.sales.options import QuestionError

    try:
        yield
    except QuestionError as error:
        raise InputError(f"{error.cause} {AS_BEFORE}") from error
    except InputError as error:
        raise InputError(without_flags(str(error))) from error
