"""Linux with nvo3d, which does all that the fabric format can say."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence

from ...module_utils.yang import secrets
from ..fabric.compile.compiler import Compiler
from ..fabric.compile.entries.interfaces import Config
from ..fabric.format.faults import Findings
from ..fabric.format.kinds import Entry
from ..fabric.intent import Fabric, Node
from .interface import NodeFile

_encode = json.JSONEncoder(check_circular=False).encode


class Linux:
    def check(self, document: Entry, fabric: Fabric, nodes: Sequence[Node], findings: Findings) -> None:
        for node in nodes:
            if node.release:
                findings.fault(f"nodes[{node.name}].release", "has no effect: a Linux node has one set of models")

    def files(self, fabric: Fabric, nodes: Sequence[Node]) -> Iterator[NodeFile]:
        compiler = Compiler(fabric)
        lines: dict[int, str] = {}

        def line(entry: Config) -> str:
            if not compiler.is_shared(entry):
                return _encode(entry)
            if id(entry) not in lines:
                lines[id(entry)] = _encode(entry)
            return lines[id(entry)]

        has_secrets = bool(fabric.secrets)
        for node in nodes:
            # One entry a line: compact, and a diff of two builds shows the entries that changed.
            modules = (
                f'  "{module}": [\n    ' + ",\n    ".join(map(line, entries)) + "\n  ]"
                for module, entries in compiler.config(node.name).items()
            )
            private = has_secrets or bool(node.config and secrets.values(compiler.tree(node.name)))
            yield NodeFile(f"{node.name}.json", "{\n" + ",\n".join(modules) + "\n}\n", private)

    def linux_port(self, name: str) -> str:
        return name

    def container(self, node: Node) -> dict[str, str]:
        return {"kind": "linux", "image": "${LINUX_IMAGE:=debian:13}"}
