"""Nokia SR Linux. Checked against its published models and reference designs; it has not run on a device."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ....module_utils.yang import secrets, xml_codec
from ...fabric.format.faults import Findings
from ...fabric.format.kinds import Entry
from ...fabric.intent import Fabric, Node
from .. import supported_keys
from ..interface import NodeFile
from . import cli, refusals, releases
from .config import switch


class SrLinux:
    def check(self, document: Entry, fabric: Fabric, nodes: Sequence[Node], findings: Findings) -> None:
        supported_keys.check(document, fabric, nodes, refusals.SUPPORTED, findings)
        refusals.check(fabric, nodes, findings)

    def files(self, fabric: Fabric, nodes: Sequence[Node]) -> Iterator[NodeFile]:
        for node in nodes:
            release = releases.named(node.release)
            config = switch.configuration(fabric, node, release)
            private = bool(secrets.values(config))
            yield NodeFile(f"{node.name}.xml", xml_codec.encode(config, release.root, pretty=True) + "\n", private)
            yield NodeFile(
                f"{node.name}.cli", "".join(f"{line}\n" for line in cli.lines(release.root, config)), private
            )

    def linux_port(self, name: str) -> str:
        """`ethernet-1/3` becomes `e1-3`, as in the switch's own container."""
        return name.replace("ethernet-", "e").replace("/", "-")

    def container(self, node: Node) -> dict[str, str]:
        return {
            "kind": "nokia_srlinux",
            "type": "ixrd3l",
            "image": f"ghcr.io/nokia/srlinux:{releases.named(node.release).version}",
            "startup-config": f"{node.name}.cli",
        }
