"""Real hosts for tests: an sshd on loopback, and sshds in network namespaces on a bridge."""

import contextlib
import getpass
import os
import shlex
import socket
import subprocess
import sys
import venv
from importlib.util import find_spec
from pathlib import Path

from tests.support import ROOT, missing, require, wait_until

SSH_CONFIG = Path(__file__).with_name("ssh_config")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def make_key(path):
    if not path.exists():
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", path], check=True)
    return path


def bare_python(folder, *packages):
    """The path of a Python that has these of our packages, and no others."""
    venv.create(folder, symlinks=True)
    for package in packages:
        home = Path(find_spec(package).origin).parent
        for part in home.parent.glob(f"*{package}*"):  # with its libraries
            (next(folder.glob("lib/*/site-packages")) / part.name).symlink_to(part)
    return folder / "bin/python3"


def own_disk(*hidden):
    """Words before a command that is to find no tkdsu, and to have these folders for itself."""
    steps = [["mount", "-t", "tmpfs", "disk", str(each)] for each in (ROOT / "tkdsu", *hidden)]
    if (command := Path(sys.executable).with_name("tkdsu")).exists():
        steps.append(["mount", "--bind", "/dev/null", str(command)])
    script = " && ".join([*map(shlex.join, steps), 'exec "$@"'])
    return [require("unshare"), "--mount", "--propagation", "private", "sh", "-c", script, "sh"]


def rsh(key, port):
    """A TKDSU_RSH that reads none of the user's own settings."""
    options = ["StrictHostKeyChecking=no", "UserKnownHostsFile=/dev/null", "IdentitiesOnly=yes"]
    words = ["ssh", "-F", str(SSH_CONFIG), "-i", str(key), "-p", str(port)]
    return shlex.join(words + [f"-o{option}" for option in [*options, "LogLevel=ERROR"]])


@contextlib.contextmanager
def sshd(folder, address="127.0.0.1", port=None, settings="", inside=(), env=()):
    """Yields the TKDSU_RSH that logs in to it."""
    server, port = require("sshd"), port or free_port()
    if os.geteuid() == 0:
        os.makedirs("/run/sshd", exist_ok=True)
    config, log = folder / f"sshd-{address}-{port}", folder / f"sshd-{address}-{port}.log"
    key = make_key(folder / "key")
    # Another choice of BLAS kernels rounds differently, and tests compare bytes across hosts.
    blas = [f"{name}={value}" for name, value in os.environ.items() if name.startswith("OPENBLAS_")]
    variables = " ".join([*env, f"HOME={folder}", *blas])  # the first value counts
    config.write_text(
        f"{settings}\nListenAddress {address}:{port}\nHostKey {make_key(folder / 'host')}\n"
        f"AuthorizedKeysFile {key}.pub\nAllowUsers {getpass.getuser()}\nStrictModes no\n"
        f"PasswordAuthentication no\nPidFile none\nUseDNS no\nSetEnv {variables}\n"
    )
    with subprocess.Popen([*inside, server, "-D", "-f", config, "-E", log]) as process:
        try:
            wait_until(lambda: log.exists() and "listening" in log.read_text())
            yield rsh(key, port)
        finally:
            process.terminate()


class Network:
    """Three hosts, and a namespace for the user that holds their bridge."""

    def __init__(self, folder, python=None, hidden=()):
        """With a `python`, the hosts have only that, their own homes, and none of `hidden`."""
        self.python, self.hidden = python, hidden
        self.folder, self.tag = folder, f"tkdsu-{os.urandom(3).hex()}"
        self.addresses = {"alpha": "10.213.0.2", "beta": "10.213.0.3", "gamma": "10.213.0.4"}

    def inside(self, name):
        return [require("ip"), "netns", "exec", f"{self.tag}-{name}"]

    def ip(self, name, words):
        subprocess.run([require("ip"), "-n", f"{self.tag}-{name}", *words.split()], check=True)

    def part(self, *names):
        """These hosts can no longer reach each other, and get no word of that."""
        for name in names:
            self.ip("user", f"link set {name} type bridge_slave isolated on")

    def block_data_ports(self, name):
        rules = "table inet t { chain c { type filter hook input priority 0; %s; }; }\n"
        command = [*self.inside(name), require("nft"), "-f", "-"]
        subprocess.run(command, input=rules % "tcp dport != 22 drop", text=True, check=True)

    def processes(self, name):
        """The ids of all that runs on a host."""
        command = [require("ip"), "netns", "pids", f"{self.tag}-{name}"]
        return [int(pid) for pid in subprocess.check_output(command).split()]

    @contextlib.contextmanager
    def space(self, name):
        """A namespace with only loopback. Its processes end with it."""
        netns, space = [require("ip"), "netns"], f"{self.tag}-{name}"
        if subprocess.run([*netns, "add", space], capture_output=True).returncode:
            missing("the right to make network namespaces")
        try:
            self.ip(name, "link set lo up")
            yield
        finally:
            self._end_processes(name)
            subprocess.run([*netns, "delete", space])

    @contextlib.contextmanager
    def up(self):
        with contextlib.ExitStack() as stack:
            for name in ("user", *self.addresses):
                stack.enter_context(self.space(name))
            self.ip("user", "link add hub up type bridge")
            self.ip("user", "address add 10.213.0.1/24 dev hub")
            for name, address in self.addresses.items():
                self.ip("user", f"link add {name} type veth peer name eth0 netns {self.tag}-{name}")
                self.ip("user", f"link set {name} master hub up")
                self.ip(name, f"address add {address}/24 dev eth0")
                self.ip(name, "link set eth0 up")
                (self.folder / name).mkdir()
                inside, env = self.inside(name), []
                if self.python:
                    inside += own_disk(*self.hidden)
                    env = [f"{each}={self.folder / name}" for each in ("HOME", "TMPDIR")]
                    env.append(f"PATH={self.python.parent}:/usr/bin:/bin")
                self.rsh = stack.enter_context(sshd(self.folder, address, 22, "", inside, env))
            self.hosts_file = self.folder / "hosts"
            self.hosts_file.write_text(
                "".join(f"{n} ip={a} wd={self.folder / n}\n" for n, a in self.addresses.items())
            )
            yield self

    def _end_processes(self, name):
        for pid in self.processes(name):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, 9)
