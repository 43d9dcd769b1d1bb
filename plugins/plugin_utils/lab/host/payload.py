"""What a lab adds to the image at each start: its own programs, and the agent as the collection has it now."""

from __future__ import annotations

import shutil
from pathlib import Path

from ... import agent_bundle
from .. import programs
from .images import Image

PACKAGE = "nvo3_lab"
_LAB = Path(__file__).parents[1]

# By the image's Python, and outside the guest, where compiling would cost every node seconds.
# A file that does not compile is reported by whatever imports it.
_COMPILE = """
    mount --bind "$2" "$1/opt/lab"
    chroot "$1" /usr/bin/python3 -I -m compileall -qq /opt/lab || true
"""


def assemble(target: Path, image: Image) -> None:
    own_files = agent_bundle.COLLECTION / "roles/lab/files"
    sources = {str(source.relative_to(own_files)): source for source in own_files.rglob("*") if source.is_file()}
    sources |= {f"{PACKAGE}/{source.relative_to(_LAB)}": source for source in _LAB.rglob("*.py")}
    sources |= {f"node/opt/nvo3d/current/{place}": source for place, source in agent_bundle.files().items()}
    for place, source in sources.items():
        (target / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target / place)
    programs.run(*programs.CONFINED, "sh", "-ec", _COMPILE, "lab", image.root, target)
    # Whatever the umask, and whichever modes the collection's installer kept.
    for path in (target, *target.rglob("*")):
        path.chmod(0o755 if path.is_dir() or path.name in ("init", "lab-service") else 0o644)
