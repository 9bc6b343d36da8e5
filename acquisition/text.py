"""Text as people's editors save it."""

import codecs
import re

from acquisition.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Outside ASCII, Windows' code pages agree on little but the signs that units need: ° ± µ · and a hard space.
_AMBIGUOUS_BYTE = re.compile(rb"[\x80-\x9f\xa1-\xaf\xb4\xb6\xb8-\xff]")


def decode(data: bytes, comment: bytes | None = None) -> str:
    """Decode a whole file, with every line ending in a line feed.

    A legacy code page is accepted as long as it does not matter which one it is.
    """
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        for number, line in enumerate(data.splitlines(), 1):
            if (found := _AMBIGUOUS_BYTE.search(line)) and not (comment and comment in line[: found.start()]):
                raise InputError(
                    f"line {number} has a letter in an unknown code page: save the file as UTF-8"
                ) from None
        text = data.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
