"""Work for other processes, in a module that they can import quickly."""

import os
import time


def do(job):
    if job == "die":
        os._exit(7)
    if job == "wait":
        time.sleep(60)
    return f"refused {job}" if job == "bad" else None
