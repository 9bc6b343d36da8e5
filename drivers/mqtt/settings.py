"""The table of an `mqtt` device."""

from pathlib import Path
from typing import Annotated, Self
from urllib.parse import SplitResult

from pydantic import AfterValidator, field_validator, model_validator

from acquisition.settings import Name, Period, Settings
from drivers.scaled import Scaled
from drivers.server_settings import ServerSettings, is_loopback, split_url

PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORM = "mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS"
_LONGEST_TOPIC = 512
_LONGEST_KEY = 200
_DEEPEST_KEY = 16


def _one_topic(topic: str) -> str:
    if "+" in topic or "#" in topic:
        raise ValueError("a channel is one sensor, so its topic cannot have the wildcards + and #")
    if not 0 < len(topic) <= _LONGEST_TOPIC or not topic.isprintable():
        raise ValueError(f"must be 1 to {_LONGEST_TOPIC} printable characters")
    if topic.startswith("$share/"):
        raise ValueError("a shared subscription gets only some of the messages; give the topic itself")
    return topic


def _short_key(key: str) -> str:
    if len(key) > _LONGEST_KEY or key.count(".") >= _DEEPEST_KEY:
        raise ValueError(f"can have at most {_LONGEST_KEY} characters and {_DEEPEST_KEY} levels")
    return key


Topic = Annotated[str, AfterValidator(_one_topic)]
Key = Annotated[str, AfterValidator(_short_key)]


class Availability(Settings):
    """The topic on which a publisher says that it is online, and on which its last will says otherwise.

    The channel is invalid while this topic does not say online, and afterwards until the publisher sends a
    new value. A broker sends the last will only after 1.5 times the publisher's keep-alive time, so keep that
    time short.
    """

    topic: Topic
    """The publisher's status topic."""
    key: Key = ""
    """The field that holds the status, if the payload is JSON."""
    online: str = "online"
    """The text that means that the publisher is online."""


class MqttChannel(Scaled):
    """One value that another program publishes. Each message that arrives during the run is one reading.

    A retained message has an unknown age. So it is not recorded and satisfies no limit, unless `on_change` is
    set. A reading is dated by the poll that takes it, and a time in the payload is not used.

    A reading is invalid if the payload is malformed, is larger than 256 KiB, or has no number at `key`.
    `true` and `false` count as 1 and 0 on a channel with no `unit`. Without `quality_key`, two fields beside
    the value or in an object around it can also make the reading invalid:

    - `status` is bad if it is `false`, or an Uncertain or Bad status code of OPC UA. It is also bad if it is
      text that begins with bad, uncertain, err, fault, fail, invalid, offline, stale or unavailable.
    - `quality` is good only if it is `true`, a number from 192 to 219, or text that begins with good, ok or
      valid.
    """

    topic: Topic
    """The topic to subscribe to, without wildcards."""
    key: Key = ""
    """The field of a JSON payload. Dots lead into objects and lists, as in `air.t` or `values.0`. Without a
    key, the whole payload is the number."""
    interval: Period | None = None
    """The time between the publisher's messages. Without this key, a reading is shown and used for 10 s. Give
    it if messages can be 10 s apart or more."""
    on_change: bool = False
    """Set this for a publisher that sends only when the value changes. The last value, retained or not, is
    then recorded at each poll for as long as the broker answers."""
    availability: Availability | None = None
    """With `on_change`, the publisher's status topic. **Without it, a publisher that has died looks like a
    steady value.**"""
    quality_key: Key | None = None
    """The field of the payload that holds the quality of the value. Write `""` to check no field at all."""
    good: tuple[str | bool | int, ...] = ()
    """The values of the `quality_key` field that mean a valid reading."""

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.on_change and self.interval is not None:
            raise ValueError("give interval or on_change, not both")
        if self.availability and not self.on_change:
            raise ValueError("availability: needs on_change = true; other values go stale by themselves")
        if bool(self.quality_key) != bool(self.good):
            raise ValueError('give quality_key and good together, such as quality_key = "q", good = [192]')
        if self.quality_key and self.key in ("", self.quality_key):
            raise ValueError("quality_key: needs a key that names another field of the payload")
        return self


class MqttSettings(ServerSettings):
    """The `mqtt` driver reads values that others publish on an MQTT 3.1.1 broker. It publishes nothing.

    `address` is `"mqtt://HOST:PORT"`, or `"mqtts://HOST:PORT"` for TLS. Each poll asks the broker for a
    reply, so a frozen broker is a lost link within `timeout`. A refused login or subscription is an error.
    Mosquitto's `acl_file` refuses no subscription but passes nothing on, so the channel then has no reading.
    The driver also subscribes to `triborig/simulator`, and a broker may refuse that topic.

    A poll keeps the newest 1000 messages of a channel, and the record counts the rest as a gap. A flood that
    cannot be read within `timeout` is a lost link. A message is read whole before it can be dropped, so set
    Mosquitto's `max_packet_size` on a shared broker.
    """

    ca_file: Path | None = None
    """The certificate of the authority that signed the broker's certificate, if the system does not trust
    that authority. The broker's certificate must name the host."""
    channels: dict[Name, MqttChannel]
    """The values to read, each under the name of its channel."""

    @field_validator("address")
    @classmethod
    def _is_a_broker(cls, address: str) -> str:
        url = split_url(address, PORTS, _FORM)
        if url.path.strip("/") or url.query:
            raise ValueError(f"write {_FORM}")
        return address

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not self.channels:
            raise ValueError("channels: give at least one")
        # The simulator takes the place of a broker with TLS too, and has none.
        if self.ca_file and self.url.scheme != "mqtts" and not is_loopback(self.url):
            raise ValueError("ca_file: is for TLS; begin the address with mqtts://")
        sources: list[MqttChannel | Availability] = [*self.channels.values()]
        sources += [channel.availability for channel in self.channels.values() if channel.availability]
        with_key = {source.topic for source in sources if source.key}
        if mixed := sorted(with_key & {source.topic for source in sources if not source.key}):
            raise ValueError(f"channels: the topic {mixed[0]!r} is read both with and without a key")
        return self

    @property
    def url(self) -> SplitResult:
        return split_url(self.address, PORTS, _FORM)

    def relative_to(self, folder: Path) -> Self:
        if self.ca_file is None:
            return self
        return self.model_copy(update={"ca_file": (folder / self.ca_file).absolute()})
