"""Runs on an MQTT broker: the options that put one there, and the command that shows them all."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from acquisition.errors import InputError
from rig.options.common import new_app

if TYPE_CHECKING:
    from rig.monitor.mqtt.broker import Broker
    from rig.monitor.viewer import Service

app = new_app()

Publishing = AbstractContextManager["Service"]

_URLS = "mqtt://[USER@]HOST[:PORT], mqtts://... or embedded[:PORT]. The password is RIG_BROKER_PASSWORD."
BrokerUrl = Annotated[str | None, typer.Option("--broker", metavar="URL", help=f"Publish the run to {_URLS}")]
BrokerCa = Annotated[
    Path | None, typer.Option("--broker-ca", metavar="FILE", help="A certificate authority for mqtts://.")
]
RemoteStop = Annotated[
    bool, typer.Option("--remote-stop", help="Let the broker's clients stop and pause the run.")
]


@app.command()
def monitor(
    broker: Annotated[str, typer.Option(metavar="URL", help=_URLS)],
    broker_ca: BrokerCa = None,
    web: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Serve the page here.")] = None,
    notify: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL",
            help="Report a rig that falls silent to this apprise URL. '$NAME' takes it from the environment.",
        ),
    ] = None,
) -> None:
    """Serve the live page of every rig on a broker, until you press Ctrl-C.

    It shows at most 32 runs, and its charts begin when the monitor starts. mqtt:// encrypts nothing, not even
    the password, while mqtts:// uses TLS. An embedded broker has no login and ends with its command. On a
    shared Mosquitto, set max_packet_size to 300000.
    """
    import asyncio

    from rig.bench.hangs import tell_without_waiting
    from rig.bench.notifications.notifier import Notifier
    from rig.bench.notifications.targets import check_targets
    from rig.monitor.access import DEFAULT_ADDRESS, listening
    from rig.monitor.mqtt.broker import parse_broker
    from rig.monitor.mqtt.commands import REMOTE_COMMANDS
    from rig.monitor.mqtt.link import first_of
    from rig.monitor.mqtt.subscriber import Subscriber
    from rig.monitor.notifications.silence import report_silence
    from rig.monitor.server import serving
    from rig.reports.terminal import tell
    from rig.settings.files import inside

    with inside("--notify"):
        targets = check_targets(notify or ())

    async def show() -> None:
        subscriber = Subscriber(address, _tell)
        async with serving(endpoint, subscriber.views, subscriber.command, REMOTE_COMMANDS):
            tell(endpoint.invitation)
            await first_of(subscriber.run(), report_silence(subscriber, notifier.post))

    with (
        suppress(KeyboardInterrupt),
        closing(Notifier(targets, lambda report: tell_without_waiting(report.message))) as notifier,
        _announced(parse_broker(broker, broker_ca)) as address,
        listening(web or DEFAULT_ADDRESS) as endpoint,
        # The MQTT client needs a selector, which is not the default on Windows.
        asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner,
    ):
        runner.run(show())


def publishing(url: str | None, ca_file: Path | None, remote_stop: bool) -> Publishing | None:
    """Bad options are refused now. Nothing starts until the result is entered."""
    if url is None:
        if remote_stop or ca_file:
            raise InputError("--remote-stop and --broker-ca need a broker: add --broker URL")
        return None
    from rig.monitor.mqtt.broker import parse_broker

    return _publisher(parse_broker(url, ca_file), remote_stop)


@contextmanager
def _publisher(broker: "Broker", remote_stop: bool) -> Iterator["Service"]:
    from rig.monitor.mqtt.publisher import publish

    with _announced(broker) as address:
        yield partial(publish, address, _tell, remote_stop=remote_stop)


@contextmanager
def _announced(broker: "Broker") -> Iterator["Broker"]:
    from rig.monitor.mqtt.broker import available
    from rig.reports.terminal import tell

    with available(broker) as address:
        tell(f"Broker: {address}")
        yield address


def _tell(news: str) -> None:
    from rig.reports.terminal import tell

    tell(f"rig: {news}")
