"""Taking over what the first release stored: a browser's studies and raw uploads, in one folder."""

import hashlib
import zipfile
from pathlib import Path

from hicoab_core.files import write_atomically
from hicoab_core.sales.files.sources import Source
from hicoab_core.ui.stored.folder import STUDY_FILE, make_private
from hicoab_core.ui.stored.uploads import UploadedFiles, members

RAW_UPLOADS = ("sales.zip", "products.zip", "locations.zip")

_WITH_CURRENT = ("compared.hicoab", "brief.txt", "scheduler.txt")


def move_studies(browser: Path, studies: Path) -> None:
    """Give each of a browser's studies a folder. Cut short, this goes on from where it was."""
    for name in (STUDY_FILE, "previous.hicoab", "compared.hicoab"):
        file = browser / name
        if not file.is_file():
            continue
        origin = f"{browser.name}/{name}/{file.stat().st_mtime_ns}"
        folder = studies / hashlib.sha256(origin.encode()).hexdigest()[:16]
        make_private(folder)
        write_atomically(folder / "browser.txt", browser.name.encode())
        if name == STUDY_FILE:
            write_atomically(browser / "open.txt", folder.name.encode())
            for companion in _WITH_CURRENT:
                if (browser / companion).exists():
                    (browser / companion).replace(folder / companion)
        file.replace(folder / STUDY_FILE)


def raw_upload(browser: Path) -> UploadedFiles:
    """The sales, product and location files that the first release kept for a browser."""
    sales, *tables = (_files(browser / name) for name in RAW_UPLOADS)
    return UploadedFiles(sales, *(next(iter(table), None) for table in tables))


def _files(path: Path) -> tuple[Source, ...]:
    try:
        with zipfile.ZipFile(path) as archive:
            return members(archive)
    except (FileNotFoundError, zipfile.BadZipFile):
        return ()
