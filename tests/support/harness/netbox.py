"""A real NetBox on a loopback port, with PostgreSQL and Redis on Unix sockets. No background worker runs."""

import contextlib
import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path
from unittest import mock

import published_models
from support.oracles import reference

VENV = reference.ROOT / ".venv/netbox"
DUMP = "netbox/netbox-4.7.3-empty.sql"  # migrating an empty database would take a quarter of an hour
# PostgreSQL does not run as root.
AS_OWNER = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}

CONFIGURATION = """
ALLOWED_HOSTS = ["127.0.0.1", "localhost"]
DATABASES = {{"default": {{"NAME": "netbox", "USER": "netbox", "HOST": "{run}", "PORT": 5432,
                         "CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}}}}
REDIS = {{"tasks": {{"URL": "unix://{run}/redis.sock?db=0"}}, "caching": {{"URL": "unix://{run}/redis.sock?db=1"}}}}
SECRET_KEY = "{secret}"
API_TOKEN_PEPPERS = {{1: SECRET_KEY}}
# Nothing leaves the machine.
ISOLATED_DEPLOYMENT = True
CENSUS_REPORTING_ENABLED = False
RELEASE_CHECK_URL = None
COPILOT_ENABLED = False
LOGGING = {{"version": 1, "handlers": {{"log": {{"class": "logging.StreamHandler"}}}},
           "root": {{"handlers": ["log"], "level": "ERROR"}}}}
"""
# Making the first token in the server's own process saves loading Django twice.
APPLICATION = """
import gc
from pathlib import Path

gc.set_threshold(200_000)  # collecting would take a sixth of its time
from netbox.wsgi import application
from users.models import Token, User

token = Token(user=User.objects.create_superuser("admin"))
token.save()
Path("token").write_text(f"nbt_{token.key}.{token.token}")
"""


class NetBox:
    def __init__(self, url, run):
        self.url, self.run, self.token = url, run, "none"

    def call(self, method, path, body=None):
        request = urllib.request.Request(
            f"{self.url}/api/{path}",
            None if body is None else json.dumps(body).encode(),
            {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"},
            method=method,
        )
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=300) as reply:
                return json.loads(reply.read() or "null")
        except urllib.error.HTTPError as error:
            raise AssertionError(f"{method} {path}: {error.code} {error.read()[:2000]}") from None

    def one(self, endpoint, **filters):
        (row,) = self.call("GET", f"{endpoint}/?{urllib.parse.urlencode(filters)}")["results"]
        return row

    def add(self, endpoint, **values):
        return self.call("POST", f"{endpoint}/", values)

    def change(self, row, **values):
        return self.call("PATCH", row["url"].partition("/api/")[2], values)

    def sql(self, *commands, database="netbox"):
        arguments = [f"--command={command}" for command in commands]
        return self._psql("--tuples-only", "--no-align", f"--dbname={database}", *arguments)

    def _psql(self, *arguments):
        command = ["psql", "--no-psqlrc", "--quiet", f"--host={self.run}", "--port=5432", "--username=postgres"]
        return subprocess.check_output([*command, "--set=ON_ERROR_STOP=1", *arguments], text=True).strip()

    def send_webhooks(self):
        """Do what a background worker would have done by now."""
        environment = os.environ | {"NETBOX_ROOT": str(self.run)}
        subprocess.run([VENV / "bin/netbox", "rqworker", "--burst"], cwd=self.run, env=environment, check=True)

    def save(self, name):
        self._copy("netbox", name)

    def restore(self, name="empty"):
        """Go back to what `save` kept."""
        self._copy(name, "netbox")

    def _copy(self, source, target):
        self.sql(
            "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = 'netbox'",
            "SET client_min_messages = warning",
            f"DROP DATABASE IF EXISTS {target} WITH (FORCE)",
            f"CREATE DATABASE {target} TEMPLATE {source} OWNER netbox STRATEGY FILE_COPY",
            database="postgres",
        )

    @property
    def environment(self):
        return {"NETBOX_API": self.url, "NETBOX_TOKEN": self.token}

    def named(self):
        """While this context lasts, the product in the tests' own process uses this NetBox."""
        return mock.patch.dict(os.environ, self.environment)


def _needs():
    """The dump, and PostgreSQL's programs."""
    dump, servers = published_models.folder().parent / DUMP, sorted(Path("/usr/lib/postgresql").glob("*/bin/postgres"))
    reference.require(dump.is_file(), f"NetBox's empty database, which only the reference folder has: {dump}")
    reference.require((VENV / "installed.txt").is_file(), "NetBox, and Python 3.12 or later for it: make setup")
    reference.require(servers and shutil.which("redis-server"), "PostgreSQL and Redis for NetBox: make setup")
    return dump, servers[-1].parent


@contextlib.contextmanager
def _server(run, name, command, **options):
    with (run / f"{name}.log").open("w") as log:
        process = subprocess.Popen(command, cwd=run, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextlib.contextmanager
def _database(run, programs):
    def call(program, *arguments):
        subprocess.run([programs / program, *arguments], cwd=run, check=True, stdout=subprocess.DEVNULL, **AS_OWNER)

    call("initdb", "--pgdata=db", "--username=postgres", "--auth=trust", "--locale=C.UTF-8", "--no-sync")
    options = f"-k {run} -p 5432 -c listen_addresses= -c fsync=off -c jit=off -c autovacuum=off"
    call("pg_ctl", "start", "--wait", "--timeout=300", "--pgdata=db", "--log=postgres.log", f"--options={options}")
    try:
        yield
    finally:
        call("pg_ctl", "stop", "--wait", "--pgdata=db", "--mode=immediate")


@contextlib.contextmanager
def running():
    dump, programs = _needs()
    with contextlib.ExitStack() as stack:
        run = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="netbox")))
        if AS_OWNER:
            shutil.chown(run, "postgres")
        (run / "conf").mkdir()
        (run / "conf/configuration.py").write_text(CONFIGURATION.format(run=run, secret=secrets.token_hex(32)))
        (run / "with_token.py").write_text(APPLICATION)
        redis = ["redis-server", "--port", "0", "--unixsocket", run / "redis.sock", "--save", ""]
        stack.enter_context(_server(run, "redis", redis))
        stack.enter_context(_database(run, programs))

        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        netbox = NetBox(f"http://127.0.0.1:{listener.getsockname()[1]}", run)
        netbox.sql("CREATE USER netbox", "CREATE DATABASE netbox OWNER netbox", database="postgres")
        netbox._psql("--dbname=netbox", "--single-transaction", f"--file={dump}")
        command = [VENV / "bin/gunicorn", f"--bind=fd://{listener.fileno()}", "--timeout=600", "--graceful-timeout=1"]
        command += ["--no-control-socket", "with_token:application"]
        environment = os.environ | {"NETBOX_ROOT": str(run)}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        stack.enter_context(_server(run, "netbox", command, env=environment, pass_fds=[listener.fileno()]))
        listener.close()  # so that a server that dies refuses at once
        try:
            with contextlib.suppress(AssertionError):  # the answer, a 403, comes once it is up
                netbox.call("GET", "status/")
            netbox.token = (run / "token").read_text()
        except OSError as error:
            raise AssertionError(f"NetBox did not start: {error}\n{(run / 'netbox.log').read_text()}") from None
        netbox.save("empty")
        yield netbox
