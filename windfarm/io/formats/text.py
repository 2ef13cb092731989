"""Opening a user's file: its size, its encoding and its line ends."""

import codecs
import locale
import re
import unicodedata
from contextlib import suppress
from os import PathLike
from pathlib import Path

from charset_normalizer import from_bytes

from windfarm.io.messages import error_at, warn_at
from windfarm.limits import MAX_FILE_BYTES

MARKS = (  # UTF-32's begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
WESTERN = "cp1252"
OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gbk"]
STRAY_BYTE = "[\udc80-\udcff]"  # how "surrogateescape" keeps a byte that is not UTF-8


def suffix(source: object) -> str:
    """A path's extension in lower case; empty for anything else."""
    return Path(source).suffix.lower() if isinstance(source, str | PathLike) else ""


def read_bytes(path: Path) -> bytes:
    try:
        too_large = (size := path.stat().st_size) > MAX_FILE_BYTES
        with path.open("rb") as file:
            data = b"" if too_large else file.read(size if path.is_file() else MAX_FILE_BYTES + 1)  # or a pipe
    except FileNotFoundError:
        raise error_at(path, "there is no such file") from None
    except (OSError, ValueError) as error:
        raise error_at(path, f"it cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise error_at(path, f"the file is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB")
    if not data.strip():
        raise error_at(path, "the file is empty")
    return data


def read_text(path: Path) -> str:
    """The text of a file in any usual encoding, with composed accents and plain line ends."""
    try:
        text = _decode(read_bytes(path), path)
    except UnicodeError as error:
        raise error_at(path, f"the text is damaged: {error}") from None
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000])) > 10:
        raise error_at(path, "this is not a text file; save a table as CSV or .xlsx")
    return re.sub("\r+\n?", "\n", plain(text))


def plain(text: str) -> str:
    """With composed accents, ordinary spaces and no invisible marks."""
    return unicodedata.normalize("NFC", re.sub("[\0\ufeff\u200b]", "", text).replace("\xa0", " "))


def _decode(data: bytes, path: Path) -> str:
    for marks, encoding in MARKS:
        if data.startswith(marks):
            return data.decode(encoding)
    for high_bytes, encoding in ((data[1:400:2], "utf-16-le"), (data[:400:2], "utf-16-be")):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return data.decode(encoding)
    text = data.decode(errors="surrogateescape")
    if not re.search(STRAY_BYTE, text):
        return text
    page = _code_page(data, text)
    text = re.sub(STRAY_BYTE, _western, text) if page == WESTERN else data.decode(page)
    if word := re.search(r"\w*[^\W\x00-\xbf]\w*", text):
        warn_at(path, f"the file is not UTF-8, so it was read as {page}; if '{word[0]}' is wrong, save it as UTF-8")
    return text


def _code_page(data: bytes, text: str) -> str:
    """That of this machine, in which its spreadsheets save, if it fits. Else a guess, which only names depend on."""
    with suppress(UnicodeError, LookupError):
        if (own := codecs.lookup(locale.getencoding()).name) not in (WESTERN, "iso8859-1") and data.decode(own):
            return own
    if re.search(STRAY_BYTE + "{3}", text):  # Western languages seldom have three accents in a row
        for guess in from_bytes(data, cp_isolation=OTHER_CODE_PAGES):
            return guess.encoding
    return WESTERN


def _western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode(WESTERN, errors="replace")
