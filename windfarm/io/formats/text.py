"""Opening a user's file, whatever its compression, its text encoding and its line ends.

Every reader gets its bytes or text from here, so that the limit on a file's size always holds, even
after unpacking, and so that a file which cannot be read gives an `InputError` that names it.

A *code page* is one of the regional encodings that came before Unicode, such as cp1252 for Western
Europe. Spreadsheets on Windows still save CSV in them, and the file does not say which one it uses.
"""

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

from windfarm.io.messages import LocatedError, error_at, warn_at
from windfarm.limits import MAX_FILE_BYTES

_OVER_THE_LIMIT = f"larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB"
_UNPACK_CHUNK_BYTES = 1 << 20
# How to open a compressed file, by the bytes that it begins with.
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGED_DATA_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    OverflowError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
# The members of an archive that are not the user's files: folders, macOS's metadata and hidden files.
_ARCHIVE_CLUTTER = re.compile(r"/$|(^|/)(__MACOSX|\.[^./])")

# UTF-32 is tried first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_WESTERN_CODE_PAGE = "cp1252"
_NON_LATIN_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gbk"]
# Decoding with errors="surrogateescape" turns each byte that is not UTF-8 into one of these.
_ESCAPED_BYTE = "[\udc80-\udcff]"
_CONTROL_CHARACTER = re.compile("[\x01-\x08\x0e-\x19]")
_WORD_WITH_NON_ASCII_LETTER = re.compile(r"\w*[^\W\x00-\xbf]\w*")


def suffix(source: object) -> str:
    """Return a path's extension in lower case, or "" if `source` is not a path.

    An ending that only marks compression is skipped, so "Sites.CSV.gz" gives ".csv".
    """
    if not isinstance(source, str | PathLike):
        return ""
    uncompressed_name = re.sub(r"\.(gz|bz2|xz)$", "", Path(source).name.lower())
    return Path(uncompressed_name).suffix


def read_bytes(path: Path) -> bytes:
    """Return a file's content, decompressed if it is in gzip, bzip2 or xz.

    Raises an `InputError` if the file is missing, unreadable, empty or too large.
    """
    data = _read_within_limit(path)
    for signature, decompressor in _DECOMPRESSORS.items():
        if data.startswith(signature):
            data = _unpack_within_limit(path, decompressor, io.BytesIO(data))
            break
    if not data.strip():
        raise error_at(path, "the file is empty")
    return data


def _read_within_limit(path: Path) -> bytes:
    """Return a file's bytes as they are stored, refusing a file that is over the size limit."""
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            if size > MAX_FILE_BYTES:
                data = b""
            elif path.is_file():
                data = file.read(size)
            else:  # A pipe has no size, so read just enough to see whether it is over the limit.
                data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise error_at(path, "there is no such file") from None
    except (OSError, ValueError) as error:
        raise error_at(path, f"it cannot be read: {getattr(error, 'strerror', error)}") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise error_at(path, f"the file is {_OVER_THE_LIMIT}")
    return data


def open_archive(data: bytes, place: object) -> zipfile.ZipFile:
    """Open `data` as a zip archive, refusing one that would be over the size limit once unpacked.

    The sizes that the archive states can be trusted, because `zipfile` never unpacks more of a
    member than its stated size. `place` names the archive in the error. Damaged data raises
    the errors of `zipfile`, which the caller must reword for its kind of file.
    """
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise error_at(place, f"unpacked, it is {_OVER_THE_LIMIT}")
    return archive


def read_archive(path: Path) -> dict[str, bytes]:
    """Return the content of each file in a zip archive, by name, without hidden files and macOS's metadata."""
    data = read_bytes(path)
    try:
        archive = open_archive(data, path)
    except LocatedError:  # The refusal of a large archive is a ValueError, which the next clause would reword.
        raise
    except _DAMAGED_DATA_ERRORS as error:
        raise error_at(path, f"this is not a zip archive that can be read: {error}") from None
    names = [name for name in archive.namelist() if not _ARCHIVE_CLUTTER.search(name)]
    return {name: _unpack_within_limit(path, archive.open, name) for name in names}


def _unpack_within_limit(path: Path, opener: Callable[..., Any], packed: object) -> bytes:
    """Return the bytes of the stream `opener(packed)`. Errors name `path`.

    The stream is read in chunks, so that a small file which unpacks to a huge one is refused
    before it fills the memory.
    """
    data = bytearray()
    try:
        with opener(packed) as stream:
            while len(data) <= MAX_FILE_BYTES and (chunk := stream.read(_UNPACK_CHUNK_BYTES)):
                data += chunk
    except _DAMAGED_DATA_ERRORS as error:
        raise error_at(path, f"the compressed data cannot be read: {error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise error_at(path, f"unpacked, it is {_OVER_THE_LIMIT}")
    return bytes(data)


def read_text(path: Path) -> str:
    """Return the text of a file, or of the only file in a zip archive, with Unix line ends.

    The encoding is detected, with a warning if a code page had to be guessed, and the text is passed
    through `normalise_unicode`. Raises an `InputError` if the file cannot be read or is not text.
    """
    if suffix(path) == ".zip":
        members = read_archive(path)
        if len(members) != 1:
            raise error_at(path, f"the archive holds {len(members)} files; unpack the one that is meant")
        (data,) = members.values()
    else:
        data = read_bytes(path)
    try:
        text = _decode(data, path)
    except UnicodeError as error:
        raise error_at(path, f"the text is damaged: {error}") from None
    looks_binary = len(_CONTROL_CHARACTER.findall(text[:2000])) > 10
    if looks_binary:
        raise error_at(path, "this is not a text file; save a table as CSV or .xlsx")
    # Converting a file to Windows line ends twice leaves "\r\r\n", which also counts as one line end.
    return re.sub("\r+\n?", "\n", normalise_unicode(text))


def normalise_unicode(text: str) -> str:
    """Return `text` with composed accents, ordinary spaces and no invisible characters.

    Two names that look the same then compare as equal.
    """
    visible = re.sub("[\0\ufeff\u200b]", "", text)
    return unicodedata.normalize("NFC", visible.replace("\xa0", " "))


def _decode(data: bytes, path: Path) -> str:
    """Decode `data` as UTF-32, UTF-16 or UTF-8, or failing those in a guessed code page.

    A wrong guess garbles names but not numbers, so it draws only a warning, which names `path` and
    quotes a word for the user to check.
    """
    if encoding := _wide_encoding(data):
        return data.decode(encoding)
    escaped = data.decode(errors="surrogateescape")
    if not re.search(_ESCAPED_BYTE, escaped):
        return escaped

    code_page = _guess_code_page(data, escaped)
    if code_page == _WESTERN_CODE_PAGE:  # Byte by byte, so that any parts in UTF-8 are kept.
        text = re.sub(_ESCAPED_BYTE, _decode_western_byte, escaped)
    else:
        text = data.decode(code_page)
    if word := _WORD_WITH_NON_ASCII_LETTER.search(text):
        warn_at(
            path, f"the file is not UTF-8, so it was read as {code_page}; if '{word[0]}' is wrong, save it as UTF-8"
        )
    return text


def _wide_encoding(data: bytes) -> str | None:
    """Return the name of the encoding if `data` is in UTF-32 or UTF-16, and otherwise None."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows by its zeros: the high byte of every ASCII character is zero.
    start = data[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def _guess_code_page(data: bytes, escaped: str) -> str:
    """Return the likeliest code page of `data`. `escaped` is `data` as UTF-8, with bad bytes escaped.

    There are three steps. The computer's own code page is taken if it can decode the data, because its
    spreadsheets save in that one. Next, if three bad bytes in a row suggest a script other than Latin,
    the library charset_normalizer tries to detect which of `_NON_LATIN_CODE_PAGES` it is. The last
    resort is the Western code page. That one fits almost any bytes, so the first step skips it even
    where it is the computer's own.
    """
    with suppress(UnicodeError, LookupError):
        local_page = codecs.lookup(locale.getencoding()).name
        if local_page not in (_WESTERN_CODE_PAGE, "iso8859-1") and data.decode(local_page):
            return local_page
    if re.search(_ESCAPED_BYTE + "{3}", escaped):  # Western languages seldom have three accents in a row.
        guess = from_bytes(data, cp_isolation=_NON_LATIN_CODE_PAGES).best()
        if guess is not None:
            return guess.encoding
    return _WESTERN_CODE_PAGE


def _decode_western_byte(escaped_byte: re.Match[str]) -> str:
    """Return the character that a byte which was not UTF-8 stands for in the Western code page."""
    return escaped_byte[0].encode(errors="surrogateescape").decode(_WESTERN_CODE_PAGE, errors="replace")
