"""The table of an `opc-ua` device. It needs no asyncua, so that stored runs open without it."""

import re
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from acquisition.settings import Name, Period, Settings
from drivers.scaled import Scaled, ScaledOutput
from drivers.server_settings import ServerSettings, is_loopback, split_url

_SCHEMES = ("opc.tcp",)
_FORM = "opc.tcp://HOST:PORT"
_DEFAULT_PORT = 4840
# A simulator cannot have the real server's private key, so its address asks for no security.
_WITHOUT_SECURITY = "security=none"
_LONGEST_NODE = 1024
_NODE = re.compile(
    r"(?:ns=(?P<index>[0-9]{1,5});|nsu=(?P<uri>[^;]+);)?"
    r"(?P<identifier>i=(?P<number>[0-9]{1,10})|s=.+|b=[A-Za-z0-9+/]+={0,2}"
    r"|g=[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})"
)
# The heartbeat is written every 0.1 s.
_SHORTEST_HEARTBEAT, _LONGEST_HEARTBEAT = 0.5, 60.0


def split_node(node: str) -> tuple[int | str, str]:
    """A node's namespace, as an index or a URI, and the rest of it."""
    match = _NODE.fullmatch(node) if len(node) <= _LONGEST_NODE and node.isprintable() else None
    if match is None or int(match["index"] or 0) >= 2**16 or int(match["number"] or 0) >= 2**32:
        raise ValueError('is not a node id, such as "ns=2;s=Pressure", "ns=2;i=7" or "nsu=URI;s=Pressure"')
    return match["uri"] or int(match["index"] or 0), match["identifier"]


def _node_id(node: str) -> str:
    split_node(node)
    return node


Node = Annotated[str, AfterValidator(_node_id)]


class NodeChannel(Scaled):
    """One variable that is read from an OPC UA server.

    A reading is invalid if its status is Bad or Uncertain, or if it is not a single number. A Boolean counts
    as 0 or 1 on a channel with no `unit`.
    """

    node: Node
    """The node's id, such as `"ns=2;s=Pressure"` or `"nsu=urn:lab;s=Pressure"`. A namespace's URI (`nsu=`)
    stays right if the server numbers its namespaces anew."""


class NodeOutput(ScaledOutput):
    """One variable of an OPC UA server that a control can set.

    Without `unit`, `min` and `max`, it is a switch from 0 to 1, and can be a control's `enable` line. A value
    is written as the node's own data type, and is rounded for an integer. A write that the server refuses
    trips the run.

    The driver reads the outputs back. If the server has lost a value, as after a restart of the PLC, the run
    trips and no output is switched on again. While the link is up, this protects only a node that the server
    has been seen to keep for 0.3 s. So let the PLC's program latch its stop too.
    """

    node: Node
    """The node's id, such as `"ns=2;s=Fan.Setpoint"`."""
    on_expiry: Literal["off", "hold"] | None = None
    """What your PLC's program does with this output when the heartbeat stops. Without this key, triborig
    takes it to be `"off"`."""

    @model_validator(mode="before")
    @classmethod
    def _a_switch_needs_no_range(cls, table: Any) -> Any:
        if isinstance(table, dict) and not table.keys() & {"unit", "min", "max"}:
            return {**table, "min": 0, "max": 1}
        return table


class Heartbeat(Settings):
    """A heartbeat is a node that triborig changes about ten times a second, so that a PLC can see that
    triborig works.

    **You must program the PLC** to switch the outputs off when the node stands still, and to keep them off
    until they have been written as off. triborig cannot verify that the PLC does so.
    """

    node: Node
    """The node's id. A number counts up and wraps around, and a Boolean toggles."""
    timeout: Period = 1.0
    """How long the PLC's program lets the node stand still, from 0.5 s to 60 s. If this time passes without a
    heartbeat, the run trips, and outputs can only be switched off."""

    @field_validator("timeout")
    @classmethod
    def _can_protect_a_run(cls, timeout: float) -> float:
        if not _SHORTEST_HEARTBEAT <= timeout <= _LONGEST_HEARTBEAT:
            raise ValueError(f"must be from {_SHORTEST_HEARTBEAT:g} s to {_LONGEST_HEARTBEAT:g} s")
        return timeout


class Security(Settings):
    """Signs and encrypts the connection. The files are PEM or DER, and their paths start at the rig file's
    folder."""

    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"
    """The security policy, which the server must offer."""
    mode: Literal["Sign", "SignAndEncrypt"] = "SignAndEncrypt"
    """Whether messages are only signed, or also encrypted."""
    certificate: Path
    """This computer's certificate, which the server must trust."""
    private_key: Path
    """This computer's private key. The key cannot have a password."""
    server_certificate: Path
    """The server's certificate, as exported from the server. No other server is accepted. The certificate's
    dates are not checked."""


class OpcUaSettings(ServerSettings):
    """The `opc-ua` driver reads and sets the variables of a server, such as a PLC.

    It needs `pip install "triborig[opc-ua]"`, but stored runs open and replay without that. `address` is
    `"opc.tcp://HOST:PORT"`. Connecting may take five times `timeout`, so raise `timeout` for a slow PLC.

    Every node is read at each poll and dated by this computer's clock. A value that does not change stays
    valid for as long as the server answers. A PLC whose program has stopped may therefore go on giving its
    last values.
    """

    security: Security | None = None
    """The certificates for a secure connection. Without them, nothing is signed or encrypted, and the
    password is encrypted only if the server asks for that."""
    channels: dict[Name, NodeChannel] = Field(default_factory=dict)
    """The variables to read, each under the name of its channel."""
    outputs: dict[Name, NodeOutput] = Field(default_factory=dict)
    """The variables to set, each under the name of its output."""
    heartbeat: Heartbeat | None = None
    """A node that the PLC watches, so that it can switch the outputs off if triborig dies."""

    @field_validator("address")
    @classmethod
    def _is_a_server(cls, address: str) -> str:
        url = split_url(address, _SCHEMES, _FORM)
        if url.query and not (url.query == _WITHOUT_SECURITY and is_loopback(url)):
            raise ValueError(f"write {_FORM}")
        return address

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not self.channels and not self.outputs:
            raise ValueError("channels: give at least one, or an output")
        for name, output in self.outputs.items():
            if output.on_expiry and not self.heartbeat:
                raise ValueError(f"outputs.{name}.on_expiry: needs a heartbeat that the PLC watches")
        for node, count in Counter(self.written_nodes.values()).items():
            if count > 1:
                raise ValueError(f"{node} is written by two outputs, or by an output and the heartbeat")
        return self

    @property
    def written_nodes(self) -> dict[str, str]:
        """By their place in the table."""
        nodes = {f"outputs.{name}": output.node for name, output in self.outputs.items()}
        return nodes | ({"heartbeat": self.heartbeat.node} if self.heartbeat else {})

    @property
    def endpoint(self) -> str:
        url = split_url(self.address, _SCHEMES, _FORM)
        host = url.netloc if url.port else f"{url.netloc.removesuffix(':')}:{_DEFAULT_PORT}"
        return f"{url.scheme}://{host}{url.path}"

    @property
    def security_in_use(self) -> Security | None:
        return None if self.address.endswith(f"?{_WITHOUT_SECURITY}") else self.security

    def relative_to(self, folder: Path) -> Self:
        if self.security is None:
            return self
        files = {key: (folder / path).absolute() for key, path in self.security if isinstance(path, Path)}
        return self.model_copy(update={"security": self.security.model_copy(update=files)})

    @property
    def watchdog_time(self) -> float | None:
        return self.heartbeat.timeout if self.heartbeat else None
