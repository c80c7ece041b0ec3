"""In a module of its own, so that a worker can import it whatever else is called `tests`."""

import os

import numpy as np


class Fatal:
    """Ends the worker that draws from it, until it has ended `deaths` of them."""

    def __init__(self, log, deaths):
        self.log, self.deaths, self.caller = log, deaths, os.getpid()

    def statistic(self):
        return np.linspace(0, 4, 2000)

    def resample(self, rng, size):
        if os.getpid() != self.caller:
            self.blocks = getattr(self, "blocks", 0) + 1
            # In the second task, when the first has been answered.
            if self.blocks == 9 and len(self.log.read_bytes()) < self.deaths:
                self.log.write_bytes(self.log.read_bytes() + b".")
                os._exit(1)
        return rng.normal(size=(size, 2000))
