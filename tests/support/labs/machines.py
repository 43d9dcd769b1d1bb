"""Whole machines: each has a User-Mode Linux kernel of its own, a writable disk, systemd and udev.

They are cabled in a private network namespace, where the playbooks run too. All of it ends with this process.
"""

import contextlib
import shlex
import subprocess

from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab import programs
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import images, kernels
from support.harness import playbooks
from support.harness.netns import Namespace
from support.harness.waiting import wait_for
from support.labs.lab import at_once

MANAGEMENT = "vec0"
_CONTROL_MACHINE = "100.127.0.1/24"
_NO_BRIDGE_FILTERS = ("net.bridge.bridge-nf-call-iptables=0", "net.bridge.bridge-nf-call-ip6tables=0")
_NO_GSO = "gso_max_segs 1"  # User-Mode Linux drops a frame that is yet to be segmented
_FIRST_PROCESS = "mount -t ext4 -o ro /dev/ubdb /usr/lib/modules && modprobe ipv6 && exec /sbin/init"
_ENTER_KIT = """
    kit=$1 disk=$2 modules=$3; shift 3
    mount --bind "$kit" "$kit"
    mount -t proc proc "$kit/proc"
    mount --rbind /dev "$kit/dev"
    mount -t tmpfs -o size=100% memory "$kit/tmp"
    touch "$kit/tmp/root" "$kit/tmp/modules"
    mount --bind "$disk" "$kit/tmp/root"
    mount --bind -o ro "$modules" "$kit/tmp/modules"
    exec env -i HOME=/tmp TMPDIR=/tmp PATH="$PATH" chroot "$kit" "$@"
"""


class Machine:
    """Its ports are vec0, for management, and one more for each wire."""

    def __init__(self, room, name, number, wires):
        self._room, self.name, self.number = room, name, number
        self.address = f"100.127.0.{10 + number}"
        self._taps = {f"tap{number}-{at}": wire for at, wire in enumerate(("management", *wires))}
        self._disk, self.console = room.folder / f"{name}.img", room.folder / f"{name}.console"
        self._kernel = None
        for tap, wire in self._taps.items():
            room.network.ip(f"tuntap add {tap} mode tap", f"link set {tap} master {room.wire(wire)} {_NO_GSO} up")

    def install(self, image, files):
        """A copy of the image, with room, a journal, the operator's key, and `files`."""
        key = self._room.key
        files = {
            "/etc/hostname": f"{self.name}\n",
            "/etc/hosts": f"127.0.0.1 localhost {self.name}\n",
            "/etc/fstab": "/dev/ubda / ext4 defaults 0 1\n",
            "/etc/ssh/ssh_host_ed25519_key": key.read_text(),
            "/root/.ssh/authorized_keys": key.with_suffix(".pub").read_text(),
            **files,
        }
        programs.run("cp", "--sparse=always", image.disk, self._disk)
        programs.run("sh", "-ec", 'truncate -s +1G "$0"; resize2fs -f "$0"; tune2fs -j "$0"', self._disk)
        script = ["mkdir /root/.ssh"]
        for at, (path, text) in enumerate(files.items()):
            source = self._room.folder / f"{self.name}.{at}"
            source.write_text(text)
            source.chmod(0o600 if "ssh" in path else 0o644)
            folder, _, leaf = path.rpartition("/")
            script += [f"mkdir {folder}", f"cd {folder}", f"rm {leaf}", f"write {source} {leaf}"]
        programs.run("debugfs", "-w", "-f", "-", self._disk, stdin="\n".join(script))

    def power_on(self):
        kit = images.obtain(kernels.kit_recipe("uml", ""), images.CACHE, print)
        ports = [
            f"vec{at}:transport=tap,ifname={tap},mac=02:00:00:00:{self.number:02x}:{at:02x}"
            for at, tap in enumerate(self._taps)
        ]
        disks = ["ubd0=/tmp/root", "ubd1r=/tmp/modules", "root=/dev/ubda", "ro"]
        boot = ["con=null", "con0=null,fd:1", "uml_dir=/tmp", "quiet", "selinux=0", "audit=0", "init=/bin/sh"]
        guest = ["linux.uml", "mem=1024M", *disks, *ports, *boot, f'-- -c "{_FIRST_PROCESS}"']
        command = [*programs.CONFINED, "sh", "-ec", _ENTER_KIT, "lab", kit.root, self._disk, kit.disk, *guest]
        with self._room.network.entered(), self.console.open("ab") as console:
            self._kernel = subprocess.Popen(
                kernels.on_one_core(command, self.number), stdin=subprocess.DEVNULL, stdout=console, stderr=console
            )

    def power_off(self):
        """What the guest has not written to its disk is lost."""
        if self._kernel:
            self._kernel.kill()
            self._kernel.wait()
            self._kernel = None
            wait_for(lambda: not self._taps.keys() & self._room.live_ports(), f"{self.name} to let go of its ports")

    def shut_down(self):
        """The first half of a reboot. User-Mode Linux cannot open its ports again when it restarts itself."""
        self.run("systemctl poweroff")
        self._kernel.wait(120)
        self.power_off()

    def await_boot(self):
        """Wait until systemd has started everything."""

        def booted():
            assert self._kernel.poll() is None, self.console.read_text(errors="replace")[-3000:]
            return self.run("systemctl is-system-running --wait").stdout.strip() in ("running", "degraded")

        wait_for(booted, f"{self.name} to boot", 300, pause=1)

    def ssh(self, script):
        return ["ssh", "-F", str(self._room.ssh_config), self.address, script]

    def run(self, script, stdin=""):
        return self._room.network.run(*self.ssh(script), script=stdin, check=False)

    def sh(self, script, stdin=""):
        done = self.run(f"sh -ec {shlex.quote(script)}", stdin)
        assert done.returncode == 0, f"{self.name}: {script}\n{done.stdout}{done.stderr}"
        return done.stdout


class Room(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.fabric_file = folder / "fabric.yml"
        self.folder, self.machines, self._wires = folder, {}, set()
        self.network = self.enter_context(Namespace())
        # The wires must neither speak nor filter.
        self.network.run("sysctl", "-qe", "net.ipv6.conf.default.disable_ipv6=1", *_NO_BRIDGE_FILTERS)
        self.network.ip(f"address add {_CONTROL_MACHINE} dev {self.wire('management')}")
        self.key, self.ssh_config = folder / "key", folder / "ssh_config"
        programs.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "lab", "-f", self.key)
        self.ssh_config.write_text(
            f"User root\nIdentityFile {self.key}\nIdentitiesOnly yes\nUserKnownHostsFile {folder / 'known_hosts'}\n"
            "BatchMode yes\nConnectTimeout 20\nServerAliveInterval 10\n"
        )

    def wire(self, name):
        if name not in self._wires:
            self._wires.add(name)
            self.network.ip(f"link add {name} {_NO_GSO} up type bridge mcast_snooping 0")
        return name

    def live_ports(self):
        return {one["ifname"] for one in self.network.json("ip link") if "LOWER_UP" in one["flags"]}

    def machine(self, name, *wires):
        machine = self.machines[name] = Machine(self, name, len(self.machines) + 1, wires)
        self.callback(machine.power_off)
        known = self.folder / "known_hosts"
        public = self.key.with_suffix(".pub").read_text()
        known.write_text("".join(f"{one.address},[{one.address}]:830 {public}" for one in self.machines.values()))
        return machine

    def boot(self):
        for machine in self.machines.values():
            machine.power_on()  # from this thread, since a kernel ends with the thread that started it
        at_once(Machine.await_boot, self.machines.values())

    def each(self, script):
        return at_once(lambda machine: machine.sh(script), self.machines.values())

    def host(self, wire, address, gateway):
        """A plain host, alone on a wire."""
        host = self.enter_context(Namespace())
        self.network.cable(f"to-{wire}", host, "eth0")
        self.network.ip(f"link set to-{wire} master {self.wire(wire)} up")
        host.ip(f"address add {address} dev eth0", f"route add default via {gateway}")
        return host

    def play(self, name, **variables):
        """With the one inventory that the manual gives for real hosts."""
        login = {
            "ansible_connection": "ansible.netcommon.netconf",
            "ansible_user": "root",
            "ansible_ssh_private_key_file": str(self.key),
            "ansible_netconf_ssh_config": str(self.ssh_config),
            "ansible_ssh_common_args": f"-F {self.ssh_config}",
            "ansible_ssh_timeout": 120,
            "ansible_python_interpreter": "/usr/bin/python3",
        }
        hosts = {key: login | {"ansible_host": one.address} for key, one in self.machines.items()}
        inventory = playbooks.write_inventory(self.folder / "inventory.json", hosts)
        with self.network.entered():
            return playbooks.play(name, inventory, fabric_file=self.fabric_file, **variables)

    def succeed(self, name, **variables):
        run = self.play(name, **variables)
        assert run.status == 0, run.output + "".join(self.each("journalctl -b -n 40 -u nvo3d -u frr"))
        return run
