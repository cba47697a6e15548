#!/usr/bin/env bash
# Sets up what is missing, then solves: scripts/run.sh [options]
set -eo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
"$root/scripts/setup.sh"
. "${PETSCCAV_VENV:-$root/.venv}/bin/activate"
exec python "$root/scripts/solve.py" "$@"
