"""The bytes of a table, and their text."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from rc_core._base._errors import InputError, warn
from rc_core.cli.tables._cells import fold

MAX_BYTES = 1 << 30
MAX_LINE = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("cp932", "gbk", "cp949", "cp950", "cp850", "mac_roman"),
)
#: Leading bytes of the binary formats.
SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"PAR1": "parquet",
    b"<stata_dta>": "stata",
    **{bytes([version, order, 1, 0]): "stata" for version in (113, 114, 115) for order in (1, 2)},
    b"\xd0\xcf\x11\xe0": "xls",
}


def too_large() -> InputError:
    return InputError(f"The table is larger than the limit of {MAX_BYTES >> 20:,} MiB.")


def too_long(where: str) -> InputError:
    return InputError(
        f"{where} is longer than the limit of {MAX_LINE:,} characters. Is this a table?"
    )


def _read_limited(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    """Stops as soon as a limit is passed, so that an endless stream is refused quickly."""
    blocks: list[bytes] = []
    size = 0
    while block := stream.read(4 * MAX_LINE):
        blocks.append(block)
        size += len(block)
        if size > MAX_BYTES:
            raise too_large()
        unbroken = len(block) == 4 * MAX_LINE and b"\n" not in block and b"\r" not in block
        if unbroken and not blocks[0].startswith((*SIGNATURES, b"\x1f\x8b")):
            raise too_long("A line")
    return b"".join(blocks)


def read_bytes(source: str) -> bytes:
    if source == "-":
        content = _read_limited(sys.stdin.buffer)
    else:
        if Path(source).stat().st_size > MAX_BYTES:
            raise too_large()
        with Path(source).open("rb") as file:
            content = _read_limited(file)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = _read_limited(gzip.GzipFile(fileobj=io.BytesIO(content)))
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"The gzip file is damaged: {error}.") from None
    return content


def _unicode_encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # UTF-16 without a mark shows in the zero half of every digit and delimiter.
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if 4 * abs(odd - even) > len(content[:4096:2]):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _decode_code_page(content: bytes, names: Sequence[str], first_bad: int) -> str:
    """Digits are alike in every code page, so the one that spells the column names will do."""
    wanted = [fold(name).removeprefix("log(").removesuffix(")") for name in names]
    wanted = [name for name in wanted if not name.isascii()]
    as_utf8 = fold(content[:MAX_LINE].decode(errors="replace"))
    if wanted and all(name in as_utf8 for name in wanted):
        line = len(content[: first_bad + 1].splitlines())
        raise InputError(
            f"The file is UTF-8, but line {line:,} has a byte of another encoding. Correct it."
        )
    readable = []
    for page in _CODE_PAGES:
        try:
            text = content.decode(page)
        except UnicodeDecodeError:
            continue
        readable.append(page)
        top = fold(text[:MAX_LINE])
        if all(name in top for name in wanted):
            break
    else:
        page = readable[0]
        text = content.decode(page)
    warn(f"The file is not UTF-8, and was read as {page}. --encoding chooses another.", UserWarning)
    return text


def decode(content: bytes, encoding: str | None, names: Sequence[str]) -> str:
    chosen = encoding or _unicode_encoding(content)
    try:
        text = content.decode(chosen)
    except LookupError:
        raise InputError(f"--encoding {chosen!r} is not a known text encoding.") from None
    except UnicodeError as error:
        if encoding or chosen != "utf-8" or not isinstance(error, UnicodeDecodeError):
            raise InputError(f"The file is not valid {chosen} ({error}). Set --encoding.") from None
        text = "\0" if b"\0" in content else _decode_code_page(content, names, error.start)
    if "\0" in text:
        raise InputError(
            "This is not a text table, a workbook, or a Parquet or Stata file: it has a zero byte."
        )
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")
