"""Other servers quote the values that they refuse. Masking a word wherever it occurs would show what the word is."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..yang import secrets, xml_codec
from ..yang.tree import Tree, walk

WITHHELD = "the device's words are withheld, as they may quote a secret"
_KEYS = re.compile(r"\[(?:[^\]'\"]|'[^']*'|\"[^\"]*\")*\]")
_LIKE_PROSE = re.compile(r".{0,5}|[\d\W_]*|[\D]*", re.DOTALL)


def withhold(text: str, place: str, configs: Iterable[Tree]) -> str:
    """What a server says about `place`, an error-path or nothing, made fit to show.

    A secret that could be part of any sentence is never masked. If the place holds it, the whole text is withheld.
    """
    names = [name for name in _KEYS.sub("", place).split("/") if name]
    held = [(path, str(value)) for config in configs for path, value in walk(config) if path.node.secret]
    for path, secret in sorted(held, key=lambda one: len(one[1]), reverse=True):
        for quoted in {secret, xml_codec.escape(secret)} - {secrets.MASK, ""}:
            if quoted not in text:
                continue
            steps = [step.node.name for step in path.steps()]
            if not _LIKE_PROSE.fullmatch(secret):
                text = text.replace(quoted, secrets.MASK)
            elif not names or names[-1] in steps:
                return WITHHELD
    return text
