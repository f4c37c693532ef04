"""Record what the installed version promises, for later versions to be held to.

    python -m tests.release.record

Run it once, at a release. It refuses to replace an earlier record.
"""

import gzip
import json
import subprocess
import tempfile
from pathlib import Path

import derpp
from tests.release import interface
from tests.release.caches import USES
from tests.support.places import DATA, ROOT
from tests.support.processes import DERPP


def main():
    (target := DATA / f"release-{derpp.__version__}").mkdir()
    with tempfile.TemporaryDirectory() as folder:

        def run(*arguments, stdin):
            command = [*DERPP, *map(str, arguments)]
            return subprocess.check_output(command, input=stdin, text=True, cwd=folder)

        records, cache = interface.records(run), Path(folder, "every-use")
        for use in USES.values():
            use.fill(cache)
        (target / "derpp-cache").write_bytes((cache / "derpp-cache").read_bytes())
        data = gzip.compress((cache / "data.mdb").read_bytes(), mtime=0)
        (target / "data.mdb.gz").write_bytes(data)
    bundled = sorted(path.stem for path in (ROOT / "derpp").rglob("*.derpp"))
    promises = {
        "flags": dict.fromkeys(interface.flags()),
        "records": records,
        "digests": {name: derpp.load(name).digest.hex() for name in bundled},
        "answers": {name: _answers(use) for name, use in USES.items()},
    }
    for name, values in promises.items():
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in values.items())
        (target / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def _answers(use):
    parser = derpp.Parser(use.model(), memory=0, **use.options)
    return [use.answer(parser, text)[:2] for text in use.texts()]


if __name__ == "__main__":
    main()
