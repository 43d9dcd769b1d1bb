"""File systems built from Debian packages, cached under the digest of their recipe."""

from __future__ import annotations

import fcntl
import hashlib
import os
import platform
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .. import programs
from ..errors import LabError

RELEASES = ("bookworm", "trixie")
CACHE = Path("/var/cache/nvo3-fabric")

_VTEP = "frr frr-pythontools openssh-server python3 python3-lxml iproute2 nftables dnsmasq-base"
_TOOLS = "tcpdump iputils-ping iputils-arping ndisc6 busybox isc-dhcp-client ethtool iperf3 socat procps keepalived"
_PLUMBING = "crun catatonit mount kmod systemd dbus sudo python3-apt"
_UNREAD = ("/usr/share/man/*", "/usr/share/locale/*", "/usr/share/doc/*", "/usr/share/info/*")


@dataclass(frozen=True)
class Recipe:
    name: str
    release: str
    variant: str
    packages: tuple[str, ...]
    finish: str  # shell commands, run in the folder that holds root/
    disk_of: str  # the folder that becomes disk.img

    @property
    def key(self) -> str:
        digest = hashlib.sha256(repr((self, platform.machine())).encode()).hexdigest()
        return f"{self.name}-{self.release}-{digest[:12]}"


@dataclass(frozen=True)
class Image:
    """One file system, as a folder for the host's kernel and as a disk for a guest."""

    folder: Path

    @property
    def root(self) -> Path:
        return self.folder / "root"

    @property
    def disk(self) -> Path:
        return self.folder / "disk.img"


def container_recipe(release: str) -> Recipe:
    finish = """
        rm -f root/etc/ssh/ssh_host_* root/etc/apt/apt.conf.d/99mmdebstrap
        : >root/etc/resolv.conf
        : >root/etc/machine-id
        mkdir -p root/opt/lab root/usr/lib/modules
    """
    return Recipe("image", release, "apt", tuple(f"{_VTEP} {_TOOLS} {_PLUMBING}".split()), finish, "root")


def host_release() -> str:
    """The host's own Debian release, or the newest known one on another system."""
    codename = platform.freedesktop_os_release().get("VERSION_CODENAME", "")
    return codename if codename in RELEASES else RELEASES[-1]


def obtain(recipe: Recipe, cache: Path, say: Callable[[str], None]) -> Image:
    image = Image(cache / recipe.key)
    if image.folder.exists():
        return image
    cache.mkdir(parents=True, exist_ok=True, mode=0o700)  # images hold set-uid programs that get no updates
    with open(cache / f"{recipe.name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not image.folder.exists():
            say(f"Building {image.folder} from Debian packages. This happens once, and takes about a minute.")
            partial = Image(cache / f"{recipe.name}.partial")
            shutil.rmtree(partial.folder, ignore_errors=True)
            try:
                _build(recipe, partial)
                partial.folder.rename(image.folder)
            finally:
                shutil.rmtree(partial.folder, ignore_errors=True)
    return image


def make_disk(folder: Path, disk: Path) -> None:
    sizes = programs.run("du", "--summarize", "--block-size=1M", folder), programs.run("du", "-s", "--inodes", folder)
    megabytes, inodes = (int(size.split()[0]) for size in sizes)
    layout = ("-t", "ext4", "-b", "4096", "-O", "^has_journal,^metadata_csum", "-N", str(inodes + 256))
    programs.run("mke2fs", "-q", *layout, "-d", folder, disk, f"{megabytes * 5 // 4 + 16}M")


def _build(recipe: Recipe, image: Image) -> None:
    if not shutil.which("mmdebstrap"):
        raise LabError("the lab's image is built with mmdebstrap: run `apt-get install mmdebstrap`")
    image.folder.mkdir()
    options = [
        f"--variant={recipe.variant}",
        f"--include={','.join(recipe.packages)}",
        "--dpkgopt=force-unsafe-io",
        *(f"--dpkgopt=path-exclude={pattern}" for pattern in _UNREAD),
        *(f"--aptopt={line}" for line in _download_settings()),
    ]
    mask = os.umask(0o022)
    try:
        programs.run(*programs.CONFINED, "--mount-proc", "mmdebstrap", *options, recipe.release, image.root, *_mirror())
        programs.run("sh", "-ec", f'cd "$0"\n{recipe.finish}', image.folder)
    finally:
        os.umask(mask)
    make_disk(image.folder / recipe.disk_of, image.disk)


def _download_settings() -> list[str]:
    """The host's apt proxy and date checks, which mmdebstrap does not read by itself."""
    lines = programs.run("apt-config", "dump").splitlines()
    return [line for line in lines if line.startswith(("Acquire::http", "Acquire::Check-")) and '"";' not in line]


def _mirror() -> list[str]:
    """The Debian mirror in the host's apt sources. Without one, mmdebstrap takes its default."""
    listing = programs.run("apt-get", "indextargets", "--format", "$(LABEL)|$(CODENAME)|$(REPO_URI)")
    sources = (line.split("|", 2) for line in listing.splitlines() if line.startswith("Debian|"))
    return [address for _, codename, address in sources if codename in RELEASES][:1]
