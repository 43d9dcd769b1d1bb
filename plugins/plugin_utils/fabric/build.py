"""`build`: each node's config and the report, as files."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

from ...module_utils.yang import secrets
from . import output
from .compile.compiler import Compiler
from .compile.entries.interfaces import Config
from .intent import Fabric
from .report import files

MANIFEST = ".nodes"  # the nodes of the last build, so that only our own files are ever removed

_encode = json.JSONEncoder(check_circular=False).encode


def run(fabric: Fabric, directory: Path, *, check: bool = False) -> list[str]:
    """Return the names of the files that changed."""
    compiler = Compiler(fabric)
    lines: dict[int, str] = {}

    def line(entry: Config) -> str:
        if not compiler.is_shared(entry):
            return _encode(entry)
        if id(entry) not in lines:
            lines[id(entry)] = _encode(entry)
        return lines[id(entry)]

    changed = list(_remove_former_nodes(fabric, directory, check=check))
    output.write(directory / MANIFEST, "".join(f"{name}\n" for name in fabric.managed), check=check)
    has_secrets = bool(fabric.secrets)
    for name, node in fabric.managed.items():
        # One entry a line: compact, and a diff of two builds shows the entries that changed.
        modules = (
            f'  "{module}": [\n    ' + ",\n    ".join(map(line, entries)) + "\n  ]"
            for module, entries in compiler.config(name).items()
        )
        private = has_secrets or bool(node.config and secrets.values(compiler.tree(name)))
        if output.write(
            directory / f"{name}.json", "{\n" + ",\n".join(modules) + "\n}\n", private=private, check=check
        ):
            changed.append(f"{name}.json")
    return changed + files.write(fabric, directory, check=check)


def _remove_former_nodes(fabric: Fabric, directory: Path, *, check: bool) -> Iterator[str]:
    manifest = directory / MANIFEST
    former = set(manifest.read_text(errors="replace").split()) - fabric.managed.keys() if manifest.is_file() else set()
    for path in sorted(directory.glob("*.json")) if former else ():
        if path.stem in former:
            if not check:
                path.unlink()
            yield path.name
