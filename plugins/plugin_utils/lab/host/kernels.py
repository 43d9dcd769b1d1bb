"""The kernels that a lab can run on: the host's own, User-Mode Linux and QEMU."""

from __future__ import annotations

import os
import platform
import random
import subprocess
from collections.abc import Iterable
from pathlib import Path

from .. import programs
from ..errors import LabError
from .images import Image, Recipe

CHOICES = ("auto", "host", "guest", "uml", "qemu")
TAP = "tap0"

# What a topology may need, with the commands that show whether a kernel has it.
_PROBES = {
    "bridge": "link add name probe type bridge",
    "vxlan": "link add name probe type vxlan id 1 dstport 4789",
    "macvlan": "link add name probe link left type macvlan",
    "vrf": "link add name probe type vrf table 1",
    "vlan": "link add name probe link left type vlan id 1",
    "bond": "link add name probe type bond",
    "dummy": "link add name probe type dummy",
    "geneve": "link add name probe type geneve id 1 remote 192.0.2.1",
}

# The machine's name: its Debian architecture, QEMU's package, and QEMU's arguments.
_QEMU = {
    "x86_64": ("amd64", "qemu-system-x86", "-machine q35", "ttyS0"),
    "aarch64": ("arm64", "qemu-system-arm", "-machine virt,gic-version=max -cpu cortex-a57", "ttyAMA0"),
}

_UML_FINISH = """
    mkdir -p root/lib
    mv root/usr/lib/uml/modules root/lib/modules
    chroot root depmod "$(ls root/lib/modules)"
    mv root/lib/modules modules
"""

_QEMU_FINISH = """
    version=$(ls root/lib/modules)
    chroot root depmod "$version"
    mkdir -p initrd/dev initrd/root
    cp root/bin/busybox initrd/
    printf '#!/busybox sh\\n' >initrd/init
    chroot root modprobe -S "$version" --show-depends -a virtio_pci virtio_blk crc32c_generic ext4 |
        awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r module; do
        cp "root$module" initrd/
        echo "/busybox insmod /${module##*/}" >>initrd/init
    done
    echo '/busybox mount -t devtmpfs dev /dev; /busybox mount -t ext4 -o ro /dev/vda /root' >>initrd/init
    echo '/busybox mount --move /dev /root/dev; exec /busybox switch_root /root /bin/sh "$@"' >>initrd/init
    chmod +x initrd/init
    (cd initrd && find . | ./busybox cpio -o -H newc) >root/boot/initrd
    mv root/boot/vmlinuz-* root/boot/vmlinuz
    mv root/lib/modules modules
"""

# Runs in a private mount namespace. A guest is started from its own root, so the host needs none of its libraries.
_ENTER_GUEST_KIT = """
    kit=$1 disk=$2 modules=$3 payload=$4; shift 4
    mount --bind "$kit" "$kit"
    mount -t proc proc "$kit/proc"
    mount --rbind /dev "$kit/dev"
    mount -t tmpfs -o size=100% memory "$kit/tmp"
    touch "$kit/tmp/root" "$kit/tmp/modules" "$kit/tmp/payload"
    mount --bind -o ro "$disk" "$kit/tmp/root"
    mount --bind -o ro "$modules" "$kit/tmp/modules"
    mount --bind -o ro "$payload" "$kit/tmp/payload"
    exec env -i HOME=/tmp TMPDIR=/tmp PATH="$PATH" chroot "$kit" "$@"
"""

_ENTER_IMAGE = """
    mount --bind -o ro "$1" "$1"
    mount --bind -o ro "$2" "$1/opt/lab"
    cd "$1"
    mount -t proc proc proc
    mount -t tmpfs dev dev
    for device in null zero urandom; do touch dev/$device; mount --bind /dev/$device dev/$device; done
    pivot_root . mnt
    exec chroot . sh -ec 'umount -l /mnt; exec /opt/lab/init host'
"""


def candidates(choice: str, needs: Iterable[str]) -> list[str]:
    """The kernels to try, best first."""
    if choice not in CHOICES:
        raise LabError(f"the kernel must be one of {', '.join(CHOICES)}, not {choice!r}")
    if choice in ("auto", "host"):
        missing = host_lacks({"bridge", "vxlan", *needs})
        if not missing:
            return ["host"]
        if choice == "host":
            raise LabError(f"the host's kernel lacks {', '.join(missing)}: let the lab choose, or ask for a guest")
    if platform.machine() not in _QEMU:
        raise LabError(f"there is no guest kernel for {platform.machine()} machines")
    guests = ["uml", "qemu"] if platform.machine() == "x86_64" else ["qemu"]  # Debian packages UML for x86 alone
    if choice == "uml" and choice not in guests:
        raise LabError(f"User-Mode Linux is not packaged for {platform.machine()}: use qemu")
    return [choice] if choice in guests else guests


def host_lacks(needs: Iterable[str]) -> list[str]:
    return [feature for feature in sorted(needs) if not _host_has(feature)]


def _host_has(feature: str) -> bool:
    if feature == "multicast-routing":
        return Path("/proc/net/ip_mr_vif").exists()
    commands = f"link add name left type veth peer name right\n{_PROBES[feature]}\n"
    probe = subprocess.run(["unshare", "--net", "ip", "-batch", "-"], input=commands.encode(), capture_output=True)
    return probe.returncode == 0


def kit_recipe(kernel: str, release: str) -> Recipe:
    """A guest kernel, its modules and what runs it, unpacked but not installed."""
    base = ("base-files", "kmod")
    if kernel == "uml":
        # Whatever the image's release: Debian 12's UML takes twice as long to start a program.
        return Recipe("uml", "trixie", "extract", (*base, "user-mode-linux"), _UML_FINISH, "modules")
    architecture, emulator, _, _ = _QEMU[platform.machine()]
    # kmod does not depend on liblzma, yet without it finds no dependencies among compressed modules.
    packages = (*base, "liblzma5", "busybox-static", emulator, f"linux-image-{architecture}")
    return Recipe("qemu", release, "extract", packages, _QEMU_FINISH, "modules")


def host_command(image: Image, payload: Path) -> list[str]:
    private = ("--uts", "--ipc", "--cgroup")
    return [*programs.CONFINED, *private, "sh", "-ec", _ENTER_IMAGE, "lab", str(image.root), str(payload)]


def guest_command(kernel: str, kit: Image, image: Image, payload_disk: Path, megabytes: int) -> list[str]:
    files = (kit.root, image.disk, kit.disk, payload_disk)
    guest = _uml(megabytes) if kernel == "uml" else _qemu(megabytes)
    command = [*programs.CONFINED, "sh", "-ec", _ENTER_GUEST_KIT, "lab", *map(str, files), *guest]
    return on_one_core(command, random.randrange(1 << 16)) if kernel == "uml" else command


def on_one_core(command: list[str], number: int) -> list[str]:
    """User-Mode Linux's processes only ever take turns, and waking another core for each system call is slow."""
    cores = sorted(os.sched_getaffinity(0))
    return ["taskset", "--cpu-list", str(cores[number % len(cores)]), *command]


def _first_process(disk: str, uplink: str) -> str:
    return f'-- -c "mount -t ext4 -o ro {disk}b /opt/lab && exec /opt/lab/init guest {disk}c {uplink}"'


def _uml(megabytes: int) -> list[str]:
    disks = ("ubd0r=/tmp/root", "ubd1r=/tmp/payload", "ubd2r=/tmp/modules", "root=/dev/ubda", "ro")
    devices = ("con=null", "con0=null,fd:1", f"vec0:transport=tap,ifname={TAP}", "uml_dir=/tmp")
    boot = ("quiet", "selinux=0", "audit=0", "init=/bin/sh", _first_process("/dev/ubd", "vec0"))
    return ["linux.uml", f"mem={megabytes}M", *disks, *devices, *boot]


def _qemu(megabytes: int) -> list[str]:
    _, _, machine, console = _QEMU[platform.machine()]
    cores = min(len(os.sched_getaffinity(0)), 8)
    command = [f"qemu-system-{platform.machine()}", *machine.split(), "-accel", "tcg,thread=multi"]
    command += f"-smp {cores} -m {megabytes} -nodefaults -display none -serial stdio -no-reboot".split()
    for disk in ("root", "payload", "modules"):  # QEMU takes the read lock of a UML lab on the same image for a writer
        command += ["-drive", f"file=/tmp/{disk},format=raw,if=virtio,readonly=on,file.locking=off"]
    command += ["-netdev", f"tap,id=uplink,ifname={TAP},script=no,downscript=no"]
    command += ["-device", "virtio-net-pci,netdev=uplink,romfile=", "-device", "virtio-rng-pci"]
    boot = f"console={console} quiet panic=-1 mitigations=off apparmor=0 audit=0 cryptomgr.notests"
    boot += " init_on_alloc=0 " + _first_process("/dev/vd", "eth0")
    return [*command, "-kernel", "/boot/vmlinuz", "-initrd", "/boot/initrd", "-append", boot]
