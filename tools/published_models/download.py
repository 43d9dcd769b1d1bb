"""Fill a folder with the pinned files of sources.tsv and our corrected copies: whole, or not at all."""

from __future__ import annotations

import csv
import hashlib
import http.client
import tempfile
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from . import corrections

UPSTREAM = "https://raw.githubusercontent.com"
_HERE = Path(__file__).parent
_SECONDS = 30
_OWN = {
    "corrected/example-deviations.yang": "deviations.yang",
    "corrected/ietf-vxlan@2015-10-12.yang": "vxlan_outline.yang",
    "netconfd/ietf-vxlan@2015-10-12.yang": "vxlan_outline.yang",
}


class DownloadError(Exception):
    pass


@dataclass(frozen=True)
class Source:
    file: str
    repository: str
    commit: str
    path: str
    sha256: str

    @property
    def place(self) -> str:
        """Below the mirror's address."""
        return f"{self.repository}/{self.commit}/{self.path}"


def sources() -> list[Source]:
    with (_HERE / "sources.tsv").open() as table:
        return [Source(**row) for row in csv.DictReader(table, delimiter="\t")]


def _fetch(source: Source, mirror: str) -> bytes:
    url = f"{mirror.rstrip('/')}/{urllib.parse.quote(source.place)}"
    try:
        with urllib.request.urlopen(url, timeout=_SECONDS) as reply:
            content: bytes = reply.read()
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise DownloadError(f"{url}: {error}") from None
    if (found := hashlib.sha256(content).hexdigest()) != source.sha256:
        raise DownloadError(f"{url}: has the SHA-256 {found}, and sources.tsv pins {source.sha256}")
    return content


def obtain(target: Path, mirror: str = UPSTREAM) -> int:
    """Returns the number of files."""
    if target.exists() and any(target.iterdir()):
        raise DownloadError(f"{target} is not empty; remove it to obtain the models again")
    pinned = sources()
    with ThreadPoolExecutor(8) as pool:
        contents = pool.map(lambda source: _fetch(source, mirror), pinned)
        files = {source.file: content for source, content in zip(pinned, contents, strict=True)}
    files |= {name: (_HERE / own).read_bytes() for name, own in _OWN.items()}
    for name, (origin, edits) in corrections.EDITS.items():
        files[name] = corrections.edited(origin, files[origin].decode(), edits).encode()
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        staged = Path(scratch, "yang")
        for name, content in files.items():
            (staged / name).parent.mkdir(parents=True, exist_ok=True)
            (staged / name).write_bytes(content)
        staged.replace(target)
    return len(files)
