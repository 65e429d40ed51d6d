"""The one place where a user's file becomes bytes, and bytes become text."""

import codecs
import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from calib_core._messages import Notice, StudyError
from calib_core._study import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "cp950")
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@contextmanager
def opened(path: Path, most: int) -> Iterator[IO[bytes]]:
    """The file, if it has no more than `most` bytes."""
    try:
        if (size := path.stat().st_size) > most:
            raise StudyError(
                f"{path.name}: the file has {size / limits.MB:,.0f} MB; the limit is {most // limits.MB} MB."
            )
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise StudyError(f"{path.name}: cannot be read: {error.strerror or error}.") from None


def is_workbook(path: Path) -> bool:
    """Whether the file is a workbook rather than text, whatever its name says."""
    with opened(path, limits.LARGEST_WORKBOOK) as file:
        start = file.read(4)
    if start == _OLD_OFFICE:
        raise StudyError(
            f"{path.name}: this is an old .xls file, or has a password. Save it as .xlsx, without one."
        )
    if start != _ZIP and path.suffix.lower() in (".xlsx", ".xlsm"):
        raise StudyError(f"{path.name}: this is not an Excel workbook. Open it, and save it as .xlsx.")
    return start == _ZIP


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(raw: bytes, expected: Collection[str]) -> str | None:
    """The likeliest code page: one that spells the `expected` words, else the one that reads best."""
    sample = b"\n".join(line[:500] for line in raw.splitlines() if not line.isascii())[:50_000]
    readings = {page: sample.decode(page, "replace") for page in _CODE_PAGES}
    readings = {page: text for page, text in readings.items() if "\ufffd" not in text[:-1]}
    words = [word for word in expected if not word.isascii()]
    if fitting := [page for page, text in readings.items() if any(word in text for word in words)]:
        return fitting[0]
    # Western text has its accents one or two at a time, and no signs such as ³ or ¹ inside its words.
    if "cp1252" in readings and not re.search(rb"[\xc0-\xff]{3}|[a-z][\xa1-\xb3\xb8-\xbf][a-z]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(readings), threshold=1).best() if readings else None
    return best.encoding if best else next(iter(readings), None)


def read_text(path: Path, expected: Collection[str] = ()) -> tuple[str, tuple[Notice, ...]]:
    """The file's text, with "\\n" to end its lines, and a warning if its encoding had to be inferred."""
    with opened(path, limits.LARGEST_TEXT) as file:
        raw = file.read(limits.LARGEST_TEXT)
    marked, notices = _marked_encoding(raw), []
    try:
        text = raw.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        place = f"{path.name}, line {line}"
        if marked or b"\0" in raw or (page := _code_page(raw, expected)) is None:
            raise StudyError(f"{place}: this cannot be read as text. Save the file as UTF-8.") from None
        text = raw.decode(page, "replace")
        word = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
        cause = f'this is not UTF-8, and was read in the code page {page}: "{word[0] if word else ""}".'
        notices.append(Notice("code_page", f"{place}: {cause} If that looks wrong, save it as UTF-8."))
    text = re.sub(r"\r\r?\n|\r", "\n", text.lstrip("\ufeff").rstrip("\0\x1a"))
    if "\0" in text:
        raise StudyError(f"{path.name}: this is not a text file.")
    return unicodedata.normalize("NFC", text), tuple(notices)
