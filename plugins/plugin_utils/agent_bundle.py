"""The files that make up nvo3d on a VTEP. `install_agent` and the lab lay out the same ones."""

from __future__ import annotations

import hashlib
import io
import zipfile
from pathlib import Path

COLLECTION = Path(__file__).parents[2]
_SHARED = "ansible_collections/nvo3/fabric/plugins/module_utils"
_FOLDERS = {
    "nvo3d": "agent/nvo3d",
    "yang": "agent/yang",
    f"{_SHARED}/yang": "plugins/module_utils/yang",
    f"{_SHARED}/l3nm": "plugins/module_utils/l3nm",
}


def files() -> dict[str, Path]:
    """Each file's source, by its place below the folder that goes on Python's path."""
    return {
        f"{place}/{source.relative_to(COLLECTION / origin)}": source
        for place, origin in _FOLDERS.items()
        for source in sorted((COLLECTION / origin).rglob("*"))
        if source.is_file() and source.parent.name != "__pycache__"
    }


def archive() -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        for place, source in files().items():
            packed.writestr(zipfile.ZipInfo(place), source.read_bytes(), zipfile.ZIP_DEFLATED)
    return content.getvalue()


def release() -> str:
    """Names the content, and not the archive, whose bytes depend on the control machine's zlib."""
    digest = hashlib.sha256()
    for place, source in files().items():
        digest.update(place.encode() + hashlib.sha256(source.read_bytes()).digest())
    return digest.hexdigest()[:16]
