"""Settings for a process that does nothing but analyse. A user's own program keeps its own."""

import atexit
import ctypes
import gc
import platform

_OBJECTS_A_COLLECTION = 50_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES = 2**28


def tune_memory() -> None:
    """Collect garbage seldom, and use one session's memory again for the next."""
    # A full collection visits every object of every library, and so does the one at the exit.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)
    if platform.libc_ver()[0] == "glibc":
        # It would hand each large array back to the system, which then clears it page by page.
        for option in (_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(option, _KEPT_BYTES)
