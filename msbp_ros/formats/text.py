"""Text files as people save them: any Unicode form or code page, any line ending, numbers in any spelling."""

import codecs
import errno
import logging
import math
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from msbp_ros.core.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

# The most targets and links that we allow fill about 5 MB.
MAX_TEXT_BYTES = 32 * 2**20
# So many bytes hold no more lines of any format of ours. Each line costs time and memory, even an empty one.
MAX_LINES = 2_000_000
# A longer file that is not UTF-8 is read in one code page throughout.
MOST_MIXED_LINES = 50_000

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The typographer's minus, and the full-width marks of East Asian keyboards.
_PLAIN_MARKS = str.maketrans("\u2212\uff0d\uff0e", "--.")


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name before any error in reading or writing it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        fix = "free some space, or write to another disk" if error.errno in _FULL else "check the path"
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}: {fix}") from None


def read_text(path: FilePath) -> str:
    """The text of a file, with `\\n` for line endings. Call it inside `naming`."""
    with open(Path(path).expanduser(), "rb") as file:
        data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"the file is over {MAX_TEXT_BYTES >> 20} MB: check that it is the right one")
    if max(data.count(b"\n"), data.count(b"\r") // 2) > MAX_LINES:
        raise InputError(f"the file has over {MAX_LINES} lines: check that it is the right one")
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"the file is cut short or is not all {encoding.upper()}: save it as UTF-8") from None
        text = _from_a_code_page(data, path) if b"\0" not in data else "\0"
    if "\0" in text:
        raise InputError("this is not a text file: check that it is the right one")
    # Text pasted from a web page has no-break spaces, and old editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u00a0", " ").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # The fences of a block of code get pasted along with it.
    return unicodedata.normalize("NFC", re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text)


def _from_a_code_page(data: bytes, path: FilePath) -> str:
    """Lines that are not UTF-8 are read as Western Windows. Numbers, keys and marks are the same in any code page."""
    lines, guessed, data = list[str](), list[str](), data.removeprefix(codecs.BOM_UTF8)
    if max(data.count(b"\n"), data.count(b"\r")) > MOST_MIXED_LINES:
        logging.getLogger("msbp_ros").warning(f"{path} is read as Windows-1252: save it as UTF-8 if that is wrong")
        return data.decode("cp1252", "replace")
    for count, line in enumerate(data.splitlines(keepends=True), 1):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode("cp1252", "replace"))
            if not guessed and not (content := re.split(r"(?:^|\s)#|<!--", lines[-1], maxsplit=1)[0]).isascii():
                guessed.append(f"line {count} is not UTF-8, and is read as Windows-1252, '{content.strip()[:40]}'")
    if guessed:
        logging.getLogger("msbp_ros").warning(f"{path}: {guessed[0]}: save the file as UTF-8 if that is wrong")
    return "".join(lines)


def typed(argument: str) -> str:
    """A command's argument as text. A terminal that is not set to UTF-8 is taken for a Western one."""
    try:
        argument.encode()
    except UnicodeEncodeError:
        return os.fsencode(argument).decode("cp1252", "replace")
    return argument


def encoding_of(start: bytes) -> str:
    """The encoding of a file that begins with these bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Our formats all begin with ASCII, which shows UTF-16 even without a mark.
    if start[:4].count(0) == 2:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def number(value: object, what: str) -> float:
    """`value` as a finite number."""
    try:
        parsed = float(str(value).translate(_PLAIN_MARKS))
    except ValueError:
        parsed = math.nan
    if not math.isfinite(parsed):
        raise InputError(f"{what} is '{str(value)[:40]}': give a number, such as 12.5")
    return parsed


def plain_key(key: object) -> str:
    """A key or column heading in the spelling that we use: `Image Width` gives `image_width`."""
    return re.sub(r"[\s-]+", "_", str(key).strip().lower())
