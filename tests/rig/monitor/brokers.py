"""Real brokers on loopback, and Mosquitto's own clients as outsiders."""

import getpass
import json
import shutil
import socket
import ssl
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from rig.monitor.mqtt.embedded import embedded_broker

HOST = "127.0.0.1"


def tool(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if found is None:
        pytest.skip(f"{name} is not installed")
    return found


def until(condition, patience=40):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def free_port():
    with socket.create_server((HOST, 0)) as server:
        return server.getsockname()[1]


def refusing_subscriptions(folder, pattern):
    """Mosquitto's settings for that. Its `acl_file` cannot do it: that grants all, and then sends nothing."""
    plugin = next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"), None)
    if plugin is None:
        pytest.skip("no dynamic security plug-in")
    kinds = ("publishClientSend", "publishClientReceive", "subscribe", "unsubscribe")
    rules = {
        "defaultACLAccess": dict.fromkeys(kinds, True),
        "clients": [],
        "roles": [
            {"rolename": "r", "acls": [{"acltype": "subscribePattern", "topic": pattern, "allow": False}]}
        ],
        "groups": [{"groupname": "all", "roles": [{"rolename": "r"}]}],
        "anonymousGroup": "all",
    }
    (folder / "rules.json").write_text(json.dumps(rules), "utf-8")
    return f"allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {folder / 'rules.json'}"


def home_made_authority(folder):
    """Mosquitto's TLS settings, and the file of an authority that has none of the optional extensions."""
    (folder / "names").write_text(f"subjectAltName=IP:{HOST}\n", "utf-8")
    new_key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for command in (
        f"req -x509 {new_key} -subj /CN=authority -keyout ca.key -out ca.pem",
        f"req {new_key} -subj /CN=lab -keyout broker.key -out broker.csr",
        "x509 -req -in broker.csr -CA ca.pem -CAkey ca.key -CAcreateserial -extfile names -out broker.pem",
    ):
        subprocess.run([tool("openssl"), *command.split()], cwd=folder, check=True, capture_output=True)
    return f"certfile {folder / 'broker.pem'}\nkeyfile {folder / 'broker.key'}", folder / "ca.pem"


def verify_as_python_3_13(monkeypatch):
    create = ssl.create_default_context

    def create_strict(*arguments, **options):
        context = create(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", create_strict)


def password_file(folder, user, password):
    command = [tool("mosquitto_passwd"), "-c", "-b", folder / "users", user, password]
    subprocess.run(command, check=True, capture_output=True)
    return f"password_file {folder / 'users'}"


def description(rig, run):
    def channel(unit, symbol, offset, states):
        display = {"symbol": symbol, "gain": 1.0, "offset": offset}
        return {"unit": unit, "display": display, "states": states, "max_age_s": 2.0}

    return {
        "type": "description",
        "run": run,
        "rig": rig,
        "plan": "Warm up",
        "simulated": True,
        "channels": {
            "oil": channel("K", "°C", -273.15, []),
            "regime": channel("", "", 0.0, ["boundary", "mixed", "full_film"]),
        },
        "readings": ["oil"],
        "tiles": [{"title": "Regime", "channel": "regime", "band": None}],
        "panels": [{"id": "0", "title": "Oil", "channels": ["oil"]}],
    }


class LocalBroker:
    """Forgets everything when it is stopped, and starts again on the same port."""

    def __init__(self, kind, folder, settings="allow_anonymous true"):
        self.kind, self.port = kind, free_port()
        self.url = f"mqtt://{HOST}:{self.port}"
        self._file = folder / "mosquitto.conf"
        self._file.write_text(
            f"user {getpass.getuser()}\nlog_dest none\nlistener {self.port} {HOST}\n{settings}\n", "utf-8"
        )
        self._running = ExitStack()

    def start(self):
        if self.kind == "embedded":
            self._running.enter_context(embedded_broker(HOST, self.port))
            return self
        self.process = self._spawn(tool("mosquitto"), "-c", self._file)
        until(self._listening)
        return self

    def stop(self):
        self._running.close()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()

    def publish(self, topic, payload, retain=False):
        data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        options = ["-t", topic, "-q", "1", "-s" if data else "-n", *(["-r"] if retain else [])]
        subprocess.run([*self._client("mosquitto_pub"), *options], input=data, check=True, timeout=30)

    def watch(self, topic="triborig/#"):
        """`mosquitto_sub`, until the broker is stopped."""
        process = self._spawn(*self._client("mosquitto_sub"), "-t", topic, "-F", "%r %t %p")
        heard = Heard()
        reader = threading.Thread(target=heard.read, args=[process.stdout], daemon=True)
        reader.start()
        self._running.callback(reader.join)
        self._running.callback(process.kill)
        return heard

    def _client(self, name):
        return [tool(name), "-h", HOST, "-p", str(self.port)]

    def _spawn(self, *command):
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self._running.enter_context(process)
        self._running.callback(process.kill)
        return process

    def _listening(self):
        assert self.process.poll() is None, "Mosquitto refused its settings"
        with suppress(OSError), socket.create_connection((HOST, self.port)):
            return True


class Heard(list):
    """Of (topic, payload, retained)."""

    def read(self, lines):
        for line in lines:
            retained, topic, payload = line.decode().rstrip("\r\n").split(" ", 2)
            with suppress(ValueError, RecursionError):
                self.append((topic, json.loads(payload or "null"), retained == "1"))

    def on(self, leaf, **wanted):
        """Waits for a message with these fields."""

        def fits(topic, payload, _):
            return topic.endswith(f"/{leaf}") and wanted.items() <= (payload or {}).items()

        return until(lambda: next((message for message in self if fits(*message)), None))
