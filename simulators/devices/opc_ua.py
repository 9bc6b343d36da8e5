"""A PLC with an OPC UA server: binary over TCP without security, with the Read and Write services.

It takes any login and obeys the heartbeat. After the fault `restart`, all its outputs are off.
"""

import math
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC
from functools import partial
from typing import Any, cast

from acquisition.errors import InputError
from simulators.devices.raw_numbers import from_raw, to_raw
from simulators.devices.socket_simulator import SocketSimulator
from simulators.world import World

try:
    from asyncua import ua
    from asyncua.common.utils import Buffer
    from asyncua.ua.attribute_ids import AttributeIds
    from asyncua.ua.object_ids import ObjectIdNames
    from asyncua.ua.status_codes import StatusCodes
    from asyncua.ua.ua_binary import nodeid_from_binary, struct_from_binary, struct_to_binary
except ImportError:
    raise InputError('the opc-ua simulator needs asyncua: pip install "triborig[opc-ua]"') from None

_HEADER = 8  # a message's type, and its length
_NO_SECURITY = "http://opcfoundation.org/UA/SecurityPolicy#None"
_CHANNEL = _TOKEN = 1
_BUFFER = 65535
_LONGEST_LIFETIME = 2**32 - 1  # ms, so that no timer on the wall clock renews the channel
# A PLC's clock is seldom set, and the source timestamp of a value that stands still is old anyway.
_PLC_TIME = ua.DateTime(2012, 1, 1, tzinfo=UTC)
_NAMESPACE_ARRAY, _SERVER_ARRAY, _PRODUCT_NAME = "i=2255", "i=2254", "i=2261"
_READ_ONLY, _READ_WRITE = 1, 3


@dataclass
class _Variable:
    data_type: ua.VariantType
    value: Any = None
    read: Callable[[], Any] | None = None  # for a sensor
    written: Callable[[Any], None] | None = None  # None where it is read-only


def _status(name: str) -> ua.StatusCode:
    return ua.StatusCode(getattr(StatusCodes, name))


def _off(table: Mapping[str, Any]) -> float:
    return float(to_raw(table, 0.0) if table["off"] is None else table["off"])


class OpcUaSimulator(SocketSimulator):
    """Takes any login. An output from 0 to 1 with no unit is a Boolean, and any other a Float.

    When the heartbeat stands still, the PLC switches the outputs off. It does not latch that: the next
    setpoint would start the rig again. The fault `restart` is a PLC that comes back with all outputs off.
    """

    address_format = "opc.tcp://{host}:{port}"
    faults = frozenset({"restart"})

    def __init__(self, name: str, settings: Mapping[str, Any], world: World) -> None:
        super().__init__(name, settings, world)
        if settings["security"]:  # which would need the real server's private key
            self.address += "/?security=none"

    def set_up(self) -> None:
        self._namespaces = ["http://opcfoundation.org/UA/", "urn:triborig:simulator"]
        self._variables: dict[ua.NodeId, _Variable] = {}
        self._outputs: list[tuple[_Variable, Mapping[str, Any]]] = []
        self._last_beat: float | None = None
        self._restarted = False
        self._add(_NAMESPACE_ARRAY, _Variable(ua.VariantType.String, self._namespaces))
        self._add(_SERVER_ARRAY, _Variable(ua.VariantType.String, self._namespaces[1:]))
        self._add(_PRODUCT_NAME, _Variable(ua.VariantType.String, "SIMULATED PLC"))
        written = [*self.settings["outputs"].values(), *filter(None, [self.settings["heartbeat"]])]
        for name, table in self.settings["channels"].items():
            # A channel on a node that is written reads back what was written.
            if all(table["node"] != other["node"] for other in written):
                read = partial(self._raw_reading, table, self.sensor(name))
                self._add(table["node"], _Variable(ua.VariantType.Double, read=read))
        for name, table in self.settings["outputs"].items():
            self._add_output(table, self.actuator(name))
        if heartbeat := self.settings["heartbeat"]:
            self._heartbeat = _Variable(ua.VariantType.Int16, 0, written=self._beat)
            self._add(heartbeat["node"], self._heartbeat)

    def step(self) -> None:
        super().step()
        if (
            self._last_beat is not None
            and self.time - self._last_beat > self.settings["heartbeat"]["timeout"]
        ):
            self._last_beat = None
            self._switch_off(lambda table: table["on_expiry"] != "hold")
        if self._restarted != self.strikes("restart"):
            self._restarted = not self._restarted
            if self._restarted:
                self.unplug()
                self._switch_off(lambda table: True)

    def take_request(self, received: bytearray) -> bytes | None:
        length = max(int.from_bytes(received[4:_HEADER], "little"), _HEADER)
        if len(received) < length:
            return None
        request = bytes(received[:length])
        del received[:length]
        return request

    def answer(self, request: bytes) -> bytes | None:
        try:
            return self._answer_message(request[:4], Buffer(request[_HEADER:]))
        except Exception:  # asyncua's decoder raises all sorts, and no client may stop the plant
            return _framed(b"ERRF", struct.pack("<Ii", StatusCodes.BadDecodingError, -1))

    def _answer_message(self, kind: bytes, message: Buffer) -> bytes | None:
        if kind == b"HELF":
            return _framed(b"ACKF", struct.pack("<5I", 0, _BUFFER, _BUFFER, 0, 0))
        if kind == b"CLOF":
            return None
        message.skip(4)  # the channel's number
        if kind == b"OPNF":
            struct_from_binary(ua.AsymmetricAlgorithmHeader, message)
            security = struct_to_binary(ua.AsymmetricAlgorithmHeader())
        else:
            security = message.read(4)  # the token's number
        _, request_id = struct.unpack("<II", message.read(8))
        service = nodeid_from_binary(message.copy())
        response = self._respond(ObjectIdNames[cast(int, service.Identifier)].split("_")[0], message)
        self.session["sequence"] = sequence = self.session.get("sequence", 0) + 1
        headers = struct.pack("<I", _CHANNEL) + security + struct.pack("<II", sequence, request_id)
        return _framed(kind, headers + struct_to_binary(response))

    def _respond(self, service: str, message: Buffer) -> Any:
        request = struct_from_binary(getattr(ua, service), message)
        response = getattr(ua, service.replace("Request", "Response"))()
        if service == "OpenSecureChannelRequest":
            token = response.Parameters.SecurityToken
            token.ChannelId, token.TokenId, token.RevisedLifetime = _CHANNEL, _TOKEN, _LONGEST_LIFETIME
        elif service == "CreateSessionRequest":
            response.Parameters.RevisedSessionTimeout = request.Parameters.RequestedSessionTimeout
            response.Parameters.ServerEndpoints = [self._endpoint()]
        elif service == "GetEndpointsRequest":
            response.Endpoints = [self._endpoint()]
        elif service == "ReadRequest":
            response.Results = [self._read(asked) for asked in request.Parameters.NodesToRead]
        elif service == "WriteRequest":
            response.Results = [_status(self._write(asked)) for asked in request.Parameters.NodesToWrite]
        elif service not in ("ActivateSessionRequest", "CloseSessionRequest"):
            response = ua.ServiceFault()
            response.ResponseHeader.ServiceResult = _status("BadServiceUnsupported")
        response.ResponseHeader.RequestHandle = request.RequestHeader.RequestHandle
        return response

    def _endpoint(self) -> ua.EndpointDescription:
        return ua.EndpointDescription(
            EndpointUrl=self.address,
            SecurityMode=ua.MessageSecurityMode.None_,
            SecurityPolicyUri=_NO_SECURITY,
            UserIdentityTokens=[
                ua.UserTokenPolicy(PolicyId=kind.name, TokenType=kind)
                for kind in (ua.UserTokenType.Anonymous, ua.UserTokenType.UserName)
            ],
        )

    def _read(self, asked: ua.ReadValueId) -> ua.DataValue:
        if (variable := self._variables.get(asked.NodeId)) is None:
            return ua.DataValue(None, _status("BadNodeIdUnknown"))
        if asked.AttributeId == AttributeIds.DataType:
            return ua.DataValue(ua.Variant(ua.NodeId(ua.Int32(variable.data_type.value))))
        if asked.AttributeId in (AttributeIds.AccessLevel, AttributeIds.UserAccessLevel):
            access = _READ_WRITE if variable.written else _READ_ONLY
            return ua.DataValue(ua.Variant(access, ua.VariantType.Byte))
        if asked.AttributeId != AttributeIds.Value:
            return ua.DataValue(None, _status("BadAttributeIdInvalid"))
        if (value := variable.read() if variable.read else variable.value) is None:
            return ua.DataValue(None, _status("BadSensorFailure"))
        return ua.DataValue(ua.Variant(value, variable.data_type), SourceTimestamp=_PLC_TIME)

    def _write(self, asked: ua.WriteValue) -> str:
        variable, data = self._variables.get(asked.NodeId), asked.Value
        if variable is None:
            return "BadNodeIdUnknown"
        if variable.written is None or asked.AttributeId != AttributeIds.Value:
            return "BadNotWritable"
        if data.SourceTimestamp or data.ServerTimestamp:
            return "BadWriteNotSupported"
        if data.Value is None or data.Value.VariantType != variable.data_type or data.Value.is_array:
            return "BadTypeMismatch"
        variable.written(data.Value.Value)
        variable.value = data.Value.Value
        return "Good"

    def _add(self, node: str, variable: _Variable) -> None:
        if node.startswith("nsu="):
            uri, _, identifier = node.removeprefix("nsu=").partition(";")
            if uri not in self._namespaces:
                self._namespaces.append(uri)
            node = f"ns={self._namespaces.index(uri)};{identifier}"
        self._variables[ua.NodeId.from_string(node)] = variable

    def _add_output(self, table: Mapping[str, Any], actuate: Callable[[float | None], None]) -> None:
        levels = {to_raw(table, table["min"]), to_raw(table, table["max"]), _off(table)}
        is_boolean = not table["unit"] and levels == {0, 1}

        def written(raw: float) -> None:
            is_off = math.isclose(raw, _off(table), rel_tol=1e-6)
            actuate(None if is_off else from_raw(table, float(raw)))

        off = bool(_off(table)) if is_boolean else _off(table)
        variable = _Variable(ua.VariantType["Boolean" if is_boolean else "Float"], off, written=written)
        self._add(table["node"], variable)
        self._outputs.append((variable, table))

    def _switch_off(self, applies: Callable[[Mapping[str, Any]], bool]) -> None:
        for variable, table in self._outputs:
            if applies(table) and variable.written:
                variable.value = type(variable.value)(_off(table))
                variable.written(variable.value)

    def _beat(self, count: int) -> None:
        if count != self._heartbeat.value:
            self._last_beat = self.time

    @staticmethod
    def _raw_reading(table: Mapping[str, Any], sensor: Callable[[], float]) -> float | None:
        raw = float(to_raw(table, sensor()))
        return raw if math.isfinite(raw) else None


def _framed(kind: bytes, body: bytes) -> bytes:
    return kind + struct.pack("<I", _HEADER + len(body)) + body
