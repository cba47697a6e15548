#!/usr/bin/env bash
# Sets up what is missing, then runs lint, types and tests: scripts/test.sh [pytest arguments]
set -eo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
"$root/scripts/setup.sh" test
. "${PETSCCAV_VENV:-$root/.venv}/bin/activate"
cd "$root"
python -m ruff check .
python -m ruff format --check .
python -m mypy
python -m pytest -n auto --maxprocesses 4 --dist loadfile "$@"
