"""Stable Linux names and MACs for any text. Running hosts depend on these results: never change them."""

from __future__ import annotations

import base64
import hashlib
import re

# Narrower than the kernel's rule, so that a name needs no quoting in FRR, nftables or dnsmasq.
_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,14}")
_RESERVED = frozenset({"all", "default"})  # directories under /proc/sys/net/*/conf


def is_link_name(text: str) -> bool:
    """Whether `text` can name a link as it stands."""
    return _PLAIN.fullmatch(text) is not None and text not in _RESERVED


def link_name(text: str, prefix: str = "") -> str:
    """`prefix + text` if that can name a link; otherwise its first letters and a 40-bit hash of the whole."""
    whole = prefix + text
    if is_link_name(whole):
        return whole
    stem = re.sub(r"[^A-Za-z0-9]", "", whole)[:6] or "x"
    return f"{stem}_{base64.b32encode(_digest(whole)[:5]).decode().lower()}"


def stable_mac(*parts: str) -> str:
    """A locally administered unicast MAC that depends only on `parts`."""
    return (b"\x02" + _digest("\0".join(parts))[:5]).hex(":")


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).digest()
