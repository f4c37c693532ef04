#!/usr/bin/env bash
# Check under emulation that other processors give this one's trees and scores, and run the kernels'
# tests on ARM. Emulation shows that the code is correct there; it says nothing of its speed.
# It needs Debian on x86-64, with qemu-user and python3-venv. Any arguments replace the tests to run.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/venv.sh
PYTHON=/usr/bin/python3 use_environment .venv-x86
arm="$PWD/.venv-arm"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT
export NUMBA_CACHE_DIR="$work/kernels"

# Debian's Python for ARM is unpacked into a folder, with the same packages as on this machine.
if [[ ! -f "$arm/installed" ]]; then
    mkdir -p "$arm/apt/lists/partial" "$arm/apt/archives/partial"
    touch "$arm/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
        -o APT::Sandbox::User="$(id -un)" -o Dir::State="$arm/apt" -o Dir::Cache="$arm/apt"
        -o Dir::State::status="$arm/apt/status")
    "${apt[@]}" update
    "${apt[@]}" install --yes --download-only --no-install-recommends python3 libstdc++6
    for package in "$arm"/apt/archives/*.deb; do dpkg --extract "$package" "$arm"; done
    pip freeze --exclude-editable > "$work/packages.txt"
    pip install --quiet --disable-pip-version-check --target "$arm/packages" --only-binary :all: \
        --platform=manylinux{2014,_2_{17,24,26,27,28}}_aarch64 --requirement "$work/packages.txt" pytest hypothesis
    touch "$arm/installed"
fi

# QEMU may show a program this machine's /proc/cpuinfo, so numba is told the ARM processor's features.
on_arm() {
    NUMBA_CPU_NAME="$1" NUMBA_CPU_FEATURES="$2" PYTHONHOME="$arm/usr" PYTHONPATH="$PWD:$arm/packages" \
        qemu-aarch64 -cpu "$1" -L "$arm" "$arm/usr/bin/python3" "${@:3}"
}
on_x86() { env -u OPENBLAS_CORETYPE qemu-x86_64 -cpu "$1" "$PWD/.venv-x86/bin/python" "${@:2}"; }

# The x86 processors start from the code that was compiled here, as if it had been copied to them.
same_trees() {
    "$@" tools/print_trees.py > "$work/there.txt"
    cmp "$work/here.txt" "$work/there.txt"
    echo "$2: the same $(wc -l < "$work/here.txt") trees and scores"
}
python tools/print_trees.py > "$work/here.txt"
same_trees on_arm neoverse-n1 +neon,+dotprod
same_trees on_arm cortex-a53 +neon
same_trees on_x86 Haswell
same_trees on_x86 Nehalem

[[ $# -gt 0 ]] || set -- tests/models/neural/test_{network,chart}.py
on_arm neoverse-n1 +neon,+dotprod -m pytest -q -p no:cacheprovider "$@"
