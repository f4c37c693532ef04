"""Making sure that Ctrl-C ends the process.

Python raises KeyboardInterrupt only between two of its own steps, and joins its worker threads before
it exits. One call of a kernel can take minutes, and so could hold up either.
"""

import os
import signal
import socket
import threading
import time

INTERRUPTED = 130  # the exit status
_GRACE = 1.0  # seconds in which a command may close its files and exit by itself


def exit_soon_after_interrupt() -> None:
    """Start a thread that ends the process a moment after Ctrl-C, whatever other threads are doing.

    Ending so is safe: `--resume` goes on from any byte of an output, a cache survives a kill, and a
    model file is replaced in one step.
    """
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while (number := heard.recv(1)) and number[0] != signal.SIGINT:
            pass
        if number:
            time.sleep(_GRACE)
            os._exit(INTERRUPTED)

    threading.Thread(target=watch, name="derpp-interrupts", daemon=True).start()
