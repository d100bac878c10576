"""What the measures of sleepiness add to a 45-minute session of 19 channels (target: under 1 s).

    python benchmarks/measures.py

The session is simulated. MNE's `find_eog_events`, which finds peaks alone, gives the scale.
"""

import tempfile
import time
from collections.abc import Callable

import numpy as np
from drowsylab.analysis import read_recording
from drowsylab.analysis.labels.evidence import Evidence
from drowsylab.analysis.measures.events import measures_before
from drowsylab.analysis.measures.session import measure_session
from drowsylab.protocols.schema import load_protocol
from drowsylab.protocols.simulate import simulate_study
from mne.preprocessing import find_eog_events
from threadpoolctl import threadpool_limits


def cpu_s(work: Callable[[], object]) -> float:
    """Return the median of five runs."""
    times_s = []
    for _ in range(5):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return float(np.median(times_s))


def at_rate(sfreq: float) -> None:
    protocol = load_protocol("mardi-2011")
    virtual = protocol.virtual.model_copy(update={"sfreq": sfreq})
    with tempfile.TemporaryDirectory() as study:
        protocol = protocol.model_copy(update={"virtual": virtual})
        recording = read_recording(simulate_study(protocol, subjects=1, study=study)[0])

    def measure() -> None:
        measures = measure_session(recording, Evidence(recording.events, recording.duration_s))
        measures_before(measures, np.arange(0, recording.duration_s, 2))

    ours_s = cpu_s(measure)
    peer_s = cpu_s(lambda: find_eog_events(recording.raw, verbose=False))
    print(
        f"{sfreq:g} Hz, {recording.duration_s / 60:.0f} min: {ours_s:.2f} s of CPU for every "
        f"measure; {ours_s / peer_s:.1f} times MNE's find_eog_events ({peer_s:.2f} s)",
        flush=True,
    )


if __name__ == "__main__":
    for rate_hz in (128.0, 256.0, 512.0):
        with threadpool_limits(1):  # As in `analyze`. Idle threads would spin, and be counted.
            at_rate(rate_hz)
