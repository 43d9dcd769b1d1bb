"""Trees and edits as XML (RFC 7950). Text is written by hand: lxml drops the prefixes that identity values need."""

from __future__ import annotations

from .xml_reader import decode, decode_edit, parse
from .xml_writer import encode, encode_edit, escape

__all__ = ["decode", "decode_edit", "encode", "encode_edit", "escape", "parse"]
