"""Work for a pool to survive. It is importable, so that workers find it however they are started."""

import os
import signal
import time

from faultloom import ModelError


def work(item):
    if item == "hang":
        time.sleep(600)
    if item == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if item == "refuse":
        raise ModelError.of("bad-value", "not this one")
    return 12 // item
