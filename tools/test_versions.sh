#!/usr/bin/env bash
# Run a short test on the lowest versions that pyproject.toml declares, and on Python 3.13.
# $PYTHON and $PYTHON_NEWEST name the two interpreters, if they are not python3.11 and python3.13.
set -euo pipefail
cd "$(dirname "$0")/.."
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

check() {
    local python="$1" bin="$work/env/bin"
    shift
    "$python" -m venv --clear "$work/env"
    "$bin/python" -m pip install --quiet --disable-pip-version-check . "$@"
    cp corpora/{sample.txt,tiny.mrg} "$work"
    (
        cd "$work"
        derpp() { timeout 900 "$bin/derpp" "$@" > /dev/null; }
        derpp parse --strict --cache cache sample.txt
        derpp cache verify cache
        derpp train tiny.mrg -o tiny.derpp
        derpp parse -g tiny.derpp --input trees --strict tiny.mrg
        derpp surprisal --strict sample.txt
        rm -r cache
    )
    echo "passed: $("$bin/python" --version) $*"
}

oldest="${PYTHON:-python3.11}"
lowest="$("$oldest" -c '
import tomllib
for needed in tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"]:
    print(needed.split(",")[0].replace(">=", "=="))')"
check "$oldest" $lowest
check "${PYTHON_NEWEST:-python3.13}"
