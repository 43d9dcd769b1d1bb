"""Decode files as editors, Windows and spreadsheets save them."""

from __future__ import annotations

import codecs
import re

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
UNDECODED = "\ufffd"  # stands for bytes that were not UTF-8
NAME_THE_CODE_PAGE = (
    "has text that is not UTF-8. Save the file as UTF-8, or name its code page, as in fabric_encoding=cp1252"
)


class UndecodableText(ValueError):
    """Bytes that are not text in the encoding that they have, or were said to have."""


def detect(octets: bytes) -> str | None:
    """The Unicode encoding that the bytes show, or None if they are in some code page."""
    for mark, encoding in _MARKS:
        if octets.startswith(mark):
            return encoding
    if b"\0" in octets[:2]:  # UTF-16 with no mark: our formats all start with an ASCII character
        return "utf-16-be" if octets[0] == 0 else "utf-16-le"
    try:
        octets.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def decode(octets: bytes, encoding: str | None = None) -> str:
    """Return the text, with Unix line ends and no byte-order mark.

    Bytes that are not Unicode are read in `encoding`, or as their XML declaration says. Nothing else tells one code
    page from another, so without either they are refused.
    """
    declared = _DECLARATION.match(octets)
    chosen = detect(octets) or encoding or (declared[1].decode() if declared else "utf-8")
    try:
        text = octets.decode(chosen)
    except LookupError:
        raise UndecodableText(f"{chosen} is not a known encoding") from None
    except UnicodeDecodeError as fault:
        line = octets.count(b"\n", 0, fault.start) + 1
        raise UndecodableText(
            f"line {line}: byte 0x{octets[fault.start]:02x} is not valid {chosen}. Save the file as UTF-8, "
            "or name its code page, such as cp1252 for Western European Windows"
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def shown(value: object) -> str:
    """A value as a message quotes it."""
    text = str(value)
    text = text if len(text) <= 60 else f"{text[:57]}..."
    return text if text.isprintable() and text.strip() == text and text else repr(text)
