# Sourced by run.sh and test.sh: makes a virtual environment with the project in it, and uses it.
#   use_environment FOLDER [EXTRAS [FIRST]]
# FIRST is a requirement that is installed before the project, to pin it.
use_environment() {
    local root wanted
    root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
    local folder="$root/$1"
    wanted="$root ${2:-} ${3:-} $(cksum < "$root/pyproject.toml")"
    if [[ ! -f "$folder/installed" || "$(< "$folder/installed")" != "$wanted" ]]; then
        echo "derpp: installing into $1" >&2
        "$(find_python)" -m venv --clear "$folder"
        if [[ -n "${3:-}" ]]; then
            "$folder/bin/python" -m pip install --quiet --disable-pip-version-check "$3" >&2
        fi
        "$folder/bin/python" -m pip install --quiet --disable-pip-version-check \
            --editable "$root${2:+[$2]}" >&2
        echo "$wanted" > "$folder/installed"
    fi
    export PATH="$folder/bin:$PATH"
}

find_python() {
    local python
    for python in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2> /dev/null; then
            echo "$python"
            return
        fi
    done
    echo "derpp: Python 3.11 or later is needed; name one in \$PYTHON" >&2
    echo false
}
