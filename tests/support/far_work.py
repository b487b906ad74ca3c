"""Work for the workers of a cluster, which import it by name."""

import os
import time


def slow_square(number):
    time.sleep(0.1)
    return number**2, os.getpid()
