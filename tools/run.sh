#!/usr/bin/env bash
# Parse the sample text, or pass any arguments on to `derpp parse`.
set -euo pipefail
tools="$(dirname "$0")"
source "$tools/venv.sh"
use_environment .venv
if [[ $# -eq 0 ]]; then
    set -- "$tools/../corpora/sample.txt"
fi
exec derpp parse "$@"
