#!/usr/bin/env bash
# Run the tests, and list any that were skipped with the reason. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/venv.sh
use_environment .venv-test dev
exec pytest --numprocesses auto --maxprocesses 4 --dist loadfile "$@"
