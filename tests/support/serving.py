"""A server in a process of its own, on a free port."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import httpx

from tests.support.processes import wait_until


@contextmanager
def serving(*arguments, limits=None, cwd=None, **environment):
    """A client of a new server, with its `process`. `limits` replaces some of derpp.server.limits."""
    code = f"from derpp.server import limits; vars(limits).update({limits or {}})"
    code += "; from derpp.cli import main; main()"
    command = [
        sys.executable,
        "-c",
        code,
        "serve",
        "--port",
        "0",
        "--no-browser",
        *map(str, arguments),
    ]
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, cwd=cwd, env=os.environ | environment
        ) as process,
    ):
        try:
            address = process.stdout.readline().decode().strip()
            with httpx.Client(base_url=address, timeout=600, trust_env=False) as client:
                client.process = process
                yield client
        finally:
            process.send_signal(signal.SIGINT)
            process.wait()
            errors.seek(0)
            said = errors.read().decode()
        assert "Traceback" not in said, said


def settled(client):
    """The status of the corpus, once nothing is being loaded."""
    wait_until(lambda: not client.get("api/corpus").json()["loading"])
    return client.get("api/corpus").json()


def send(client, files, **options):
    """Upload some files, by name, and start to load them."""
    upload = client.post("api/uploads").json()["id"]
    for name, content in files.items():
        client.put(
            f"api/uploads/{upload}", params={"name": name}, content=content
        ).raise_for_status()
    return client.post("api/corpus", json={"upload": upload, **options}).raise_for_status().json()
