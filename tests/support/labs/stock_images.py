"""Whole Debian systems as the installer leaves them, with none of the collection's files and no FRR."""

from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import images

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


def debian_12():
    return _obtain("bookworm", "network-manager")


def debian_13():
    return _obtain("trixie")


def _obtain(release, *packages):
    recipe = images.Recipe("stock", release, "standard", ("openssh-server", "python3-apt", *packages), _FINISH, "root")
    return images.obtain(recipe, images.CACHE, print)
