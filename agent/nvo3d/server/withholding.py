"""Keeps secrets out of the backend's messages by their place. Masking a word wherever it occurs would give it away."""

from __future__ import annotations

import re
import traceback

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import secrets, tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.server import messages

_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""


def message(text: str, *configs: Tree) -> str:
    """The backend masks FRR's lines itself. This covers a piece of configuration that a message prints."""
    if "': " in text:
        for name in {path.node.name for config in configs for path, _value in tree.walk(config) if path.node.secret}:
            text = re.sub(rf"({re.escape(name)}': )(?:{_STRING})", rf"\1{secrets.MASK}", text)
    return messages.writable(text)


def crash(error: Exception, *configs: Tree) -> tuple[str, str]:
    """What an unforeseen error says, and where it arose. Nothing is known of its text, so that goes whole or stays."""
    text = message(str(error), *configs)
    held = {secret for config in configs for secret in secrets.values(config)}
    if any(secret in text or repr(secret)[1:-1] in text for secret in held):
        text = f"{secrets.MASK} (withheld, as it may quote a secret)"
    return f"{type(error).__name__}: {text}", "".join(traceback.format_tb(error.__traceback__))
