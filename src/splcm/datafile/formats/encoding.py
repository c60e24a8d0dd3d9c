"""From the bytes of a text file to its lines."""

import codecs
import io
import re

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_NON_LATIN_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_NOT_A_TABLE = "this is neither text nor a binary table of a known format; save it as CSV"


def decode_lines(content: bytes, encoding: str | None, notes: list[str]) -> list[str]:
    """The lines without their ends, of whichever kind. The text is never held whole as well."""
    encoding = encoding or _detect_encoding(content, notes)
    try:
        lines = [line.rstrip("\n") for line in io.TextIOWrapper(io.BytesIO(content), encoding)]
    except LookupError as error:
        raise ValueError(f"there is no encoding called {encoding!r}") from error
    except UnicodeError:
        lines = _decode_whole(content, encoding).splitlines()
    if lines:
        lines[0] = lines[0].lstrip("\ufeff")
        lines[-1] = lines[-1].rstrip("\x1a")  # Old Windows programs end a file with Ctrl-Z.
    if any("\0" in line for line in lines) or re.search(r"[\x01-\x08]", "".join(lines[:20])):
        raise ValueError(_NOT_A_TABLE)
    return lines


def _decode_whole(content: bytes, encoding: str) -> str:
    """Only a decoder that sees all the bytes can say which is at fault."""
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        raise ValueError(
            f"byte {error.start + 1} is not valid {encoding}; name the encoding with --encoding"
        ) from error


def _detect_encoding(content: bytes, notes: list[str]) -> str:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return encoding
    if b"\0" in content:  # Without a mark, UTF-16 shows as a zero beside each digit.
        for encoding, high_bytes in ("utf-16-le", content[1::2]), ("utf-16-be", content[::2]):
            if high_bytes.count(0) > 0.8 * len(high_bytes):
                return encoding
        raise ValueError(_NOT_A_TABLE)
    if content.isascii():
        return "utf-8"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        encoding = _guess_code_page(content)
        notes.append(f"not UTF-8, so read as {encoding} (--encoding sets another)")
        return encoding
    return "utf-8"


def _guess_code_page(content: bytes) -> str:
    """A few accents are too little for a detector, so it is asked only about whole words."""
    if not re.search(rb"[\x80-\xff]{4}", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())
    guess = from_bytes(lines, cp_isolation=_NON_LATIN_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"
