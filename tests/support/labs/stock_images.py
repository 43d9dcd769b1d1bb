"""Whole Debian systems as the installer leaves them, with none of the collection's files and no FRR."""

from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import images
from support.labs.machines import MANAGEMENT

# The machines reach no mirror, so each has one on its disk, with the packages that an operator would fetch.
_FINISH = """
    chroot root apt-get -qq update
    chroot root apt-get -qq install --download-only --no-install-recommends \\
        frr frr-pythontools dnsmasq-base python3-lxml
    mkdir root/srv/apt && mv root/var/cache/apt/archives/*.deb root/srv/apt
    (cd root/srv/apt && for deb in *.deb; do
        dpkg-deb --field "$deb"; echo "Filename: ./$deb"; stat -c 'Size: %s' "$deb"
        echo "SHA256: $(sha256sum <"$deb" | cut -c-64)"; echo
    done >Packages)
    rm -rf root/etc/apt/apt.conf.d/99mmdebstrap root/etc/apt/sources.list.d/* root/var/lib/apt/lists/*
    echo 'deb [trusted=yes] file:/srv/apt ./' >root/etc/apt/sources.list
    rm -f root/etc/ssh/ssh_host_*
    : >root/etc/resolv.conf
    : >root/etc/machine-id
    mkdir -p root/usr/lib/modules
"""
# User-Mode Linux lacks the family `inet`, which Debian's own file uses after the same first line.
_FIREWALL = "flush ruleset\ntable bridge filter { chain forward { type filter hook forward priority 0; }; }\n"


def install_pair(room, first_wires, second_wires):
    """leaf1 is a Debian 12 with ifupdown and NetworkManager, and leaf2 a Debian 13 with systemd-networkd."""
    leaf1, leaf2 = room.machine("leaf1", *first_wires), room.machine("leaf2", *second_wires)
    stanza = f"auto {MANAGEMENT}\niface {MANAGEMENT} inet static\n  address {leaf1.address}/24\n"
    leaf1.install(debian_12(), {"/etc/network/interfaces": stanza, "/etc/nftables.conf": _FIREWALL})
    network = f"[Match]\nName={MANAGEMENT}\n[Network]\nAddress={leaf2.address}/24\n"
    files = {
        "/etc/systemd/network/management.network": network,
        "/etc/systemd/system/multi-user.target.d/networkd.conf": "[Unit]\nWants=systemd-networkd.service\n",
        "/etc/nftables.conf": _FIREWALL,
    }
    leaf2.install(debian_13(), files)


def debian_12():
    return _obtain("bookworm", "network-manager")


def debian_13():
    return _obtain("trixie")


def _obtain(release, *packages):
    recipe = images.Recipe("stock", release, "standard", ("openssh-server", "python3-apt", *packages), _FINISH, "root")
    return images.obtain(recipe, images.CACHE, print)
