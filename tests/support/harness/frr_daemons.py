"""FRR's daemons of one Debian release, from the lab's image, in a private network namespace. No lab is booted."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab import programs
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import images
from nvo3d.frr.vty import Vty
from support.harness.waiting import wait_for

# The mounts are private to the daemons, so the image stays as it was built.
_START = """
    root=$1 sockets=$2; shift 2
    mount --bind "$root" "$root"; mount -o remount,bind,ro "$root"
    mount --rbind /dev "$root/dev"; mount -t proc proc "$root/proc"
    for folder in run tmp var/tmp var/lib var/log etc/frr; do mount -t tmpfs tmpfs "$root/$folder"; done
    mkdir -m 777 "$root/run/frr" "$root/var/lib/frr"; mount --bind "$sockets" "$root/run/frr"
    for daemon; do
        [ ! -x "$root/usr/lib/frr/$daemon" ] || chroot "$root" "/usr/lib/frr/$daemon" -d -F traditional -P 0
    done
    touch "$sockets/started"; exec sleep infinity
"""


class Daemons:
    def __init__(self, run_dir):
        self.run_dir = run_dir

    def show(self, daemon, command):
        with Vty(self.run_dir, daemon) as vty:
            reply = vty.show(command)
        assert reply.ok, f"{daemon} refused {command!r}: {reply.text}"
        return reply.text


@contextlib.contextmanager
def running(namespace, release, *daemons):
    """The daemons end with the block, or with this process."""
    image = images.obtain(images.container_recipe(release), images.CACHE, lambda text: print(text, file=sys.stderr))
    with tempfile.TemporaryDirectory(prefix="nvo3-frr-") as folder:
        run_dir = Path(folder)
        run_dir.chmod(0o777)
        command = [*programs.CONFINED, "sh", "-ec", _START, "sh", image.root, run_dir, "mgmtd", "zebra", "staticd"]
        with namespace.entered():
            process = subprocess.Popen([*command, *daemons], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
        try:
            wait_for(lambda: (run_dir / "started").exists() or process.poll() is not None, "FRR to start")
            assert process.poll() is None, "FRR did not start"
            yield Daemons(run_dir)
        finally:
            process.kill()
            process.wait()
