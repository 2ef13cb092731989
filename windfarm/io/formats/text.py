"""Opening a user's file: its size, its compression, its encoding and its line ends."""

import bz2
import codecs
import gzip
import io
import locale
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from windfarm.io.messages import PlacedError, error_at, warn_at
from windfarm.limits import MAX_FILE_BYTES

MARKS = (  # UTF-32's begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
WESTERN = "cp1252"
OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gbk"]
STRAY_BYTE = "[\udc80-\udcff]"  # how "surrogateescape" keeps a byte that is not UTF-8
COMPRESSED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, OverflowError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
TOO_LARGE = f"larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB"


def suffix(source: object) -> str:
    """A path's extension in lower case, but for one such as .gz; empty for anything else."""
    if not isinstance(source, str | PathLike):
        return ""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", Path(source).name.lower())).suffix


def read_bytes(path: Path) -> bytes:
    """Decompressed, if it is in gzip, bzip2 or xz."""
    try:
        too_large = (size := path.stat().st_size) > MAX_FILE_BYTES
        with path.open("rb") as file:
            data = b"" if too_large else file.read(size if path.is_file() else MAX_FILE_BYTES + 1)  # or a pipe
    except FileNotFoundError:
        raise error_at(path, "there is no such file") from None
    except (OSError, ValueError) as error:
        raise error_at(path, f"it cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise error_at(path, f"the file is {TOO_LARGE}")
    if opener := next((opener for mark, opener in COMPRESSED.items() if data.startswith(mark)), None):
        data = _unpacked(path, opener, io.BytesIO(data))
    if not data.strip():
        raise error_at(path, "the file is empty")
    return data


def open_archive(data: bytes, place: object) -> zipfile.ZipFile:
    """zipfile never unpacks more of a member than its stated size."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise error_at(place, f"unpacked, it is {TOO_LARGE}")
    return archive


def read_archive(path: Path) -> dict[str, bytes]:
    """The files in a zip archive, without those that macOS adds."""
    data = read_bytes(path)
    try:
        archive = open_archive(data, path)
    except PlacedError:
        raise
    except DAMAGE as error:
        raise error_at(path, f"this is not a zip archive that can be read: {error}") from None
    names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(__MACOSX|\.[^./])", name)]
    return {name: _unpacked(path, archive.open, name) for name in names}


def _unpacked(path: Path, opener: Callable[..., Any], source: object) -> bytes:
    data = bytearray()
    try:
        with opener(source) as file:
            while len(data) <= MAX_FILE_BYTES and (chunk := file.read(1 << 20)):
                data += chunk
    except DAMAGE as error:
        raise error_at(path, f"the compressed data cannot be read: {error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise error_at(path, f"unpacked, it is {TOO_LARGE}")
    return bytes(data)


def read_text(path: Path) -> str:
    """The text of a file, or of the one in a zip archive, in any usual encoding and with plain line ends."""
    files = read_archive(path) if suffix(path) == ".zip" else {path.name: read_bytes(path)}
    if len(files) != 1:
        raise error_at(path, f"the archive holds {len(files)} files; unpack the one that is meant")
    try:
        text = _decode(files.popitem()[1], path)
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
