"""Runs a command in a scratch folder, and ends it as soon as the process that asked is gone.

This is a program of its own: `python keeper.py FOLDER COMMAND...`. Its standard input is a pipe
that nobody writes to, and that the system closes however its owner ends, even by SIGKILL.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import threading


def _kill_with_children(worker: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        with contextlib.suppress(OSError):
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(worker.pid)], capture_output=True)
        worker.kill()  # taskkill may be forbidden or missing, and Wine's has no /T
    else:
        os.killpg(worker.pid, signal.SIGKILL)


def main(folder: str, command: list[str]) -> int:
    worker = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, start_new_session=True)
    abandoned = threading.Event()

    def watch() -> None:
        os.read(0, 1)
        abandoned.set()

    threading.Thread(target=watch, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: abandoned.set())
    while worker.poll() is None:
        if abandoned.wait(0.02):
            _kill_with_children(worker)
            worker.wait()
            shutil.rmtree(folder, ignore_errors=True)
    return int(worker.returncode != 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
