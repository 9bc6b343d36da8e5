"""Records until it is killed, or, given a limit on the size of files, until that fails the recorder."""

import itertools
import sys
import time
from pathlib import Path

from acquisition.recording import Recorder
from acquisition.stream import Event
from tests.acquisition.recording.streams import CHANNELS, turn

if __name__ == "__main__":
    recorder = Recorder(Path(sys.argv[1]), CHANNELS, {"simulated": True})
    if sys.argv[2:]:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
    print("recording", flush=True)
    for n in itertools.takewhile(lambda _: not recorder.failure, range(100_000)):
        for arrival, item, derived in turn(n):
            recorder.add(item, arrival, derived=derived)
        time.sleep(0.005)
    recorder.add(Event(0.0, "trip", recorder.failure), 0.0)
    recorder.close({"status": "tripped", "reason": recorder.failure})
