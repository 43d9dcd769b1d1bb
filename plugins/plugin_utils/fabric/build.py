"""`build`: each node's config and the report, as files."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from .. import platforms
from ..netbox import plain_file
from ..platforms.interface import NodeFile
from . import containerlab, output
from .intent import Fabric
from .report import files

MANIFEST = ".nodes"  # the nodes' files of the last build, so that only our own files are ever removed
FROM_NETBOX = "from-netbox.yml"  # not in the manifest, since the next build may be of this very file


def run(fabric: Fabric, directory: Path, *, check: bool = False) -> list[str]:
    """Return the names of the files that changed."""
    former, written, changed = _listed(directory / MANIFEST), [], []
    for file in _node_files(fabric):
        written.append(file.name)
        if output.write(directory / file.name, file.text, private=file.private, check=check):
            changed.append(file.name)
    removed = [path for path in sorted(directory.glob("*")) if path.name in former and path.name not in written]
    for path in () if check else removed:
        path.unlink()
    output.write(directory / MANIFEST, "".join(f"./{name}\n" for name in written), check=check)
    if fabric.from_netbox:
        text = plain_file.text(fabric.from_netbox, "The fabric as NetBox and its file gave it. Written by build.")
        if output.write(directory / FROM_NETBOX, text, private=True, check=check):
            changed.append(FROM_NETBOX)
    return [*(path.name for path in removed), *changed, *files.write(fabric, directory, check=check)]


def _node_files(fabric: Fabric) -> Iterator[NodeFile]:
    for platform, nodes in platforms.in_use(fabric):
        yield from platform.files(fabric, nodes)
    if platforms.switches(fabric):
        yield NodeFile(containerlab.FILE, containerlab.text(fabric), private=False)


def _listed(manifest: Path) -> set[str]:
    """A line without `./` is a node's name, as earlier releases wrote it."""
    lines = manifest.read_text(errors="replace").split() if manifest.is_file() else []
    return {line.removeprefix("./") if line.startswith("./") else f"{line}.json" for line in lines}
