#!/usr/bin/env bash
# Makes the virtual environment if it is missing or out of date: scripts/setup.sh [test|benchmark]
#   PETSCCAV_VENV    where to put it (default: .venv in the checkout)
#   PETSCCAV_PETSC   auto (default), existing, debian or pip: where PETSc comes from
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${PETSCCAV_VENV:-$root/.venv}
route=${PETSCCAV_PETSC:-auto}
extra=${1:-base}
recipe="$root $(cat "$root/pyproject.toml" "$root/scripts/setup.sh" | cksum)"

say() { echo "petsccav set-up: $*" >&2; }
die() { say "$*"; exit 1; }
pip_install() { "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "$@" >&2; }

has_petsc() {
    "$1" -c '
import sys, numpy, mpi4py
from petsc4py import PETSc
sys.exit(sys.version_info < (3, 10) or PETSc.ScalarType is not numpy.float64
         or PETSc.Sys.getVersion() < (3, 18))' >/dev/null 2>&1
}

use_existing() {
    local candidate
    for candidate in python3 python; do
        python=$(command -v $candidate) && has_petsc "$python" && return 0
    done
    return 1
}

# Debian's petsc4py imports only in Debian's Python, and only once PETSC_DIR names its folder.
find_debian() {
    local folder
    python=/usr/bin/python3
    for folder in /usr/lib/petscdir/*/*-real; do
        PETSC_DIR=$folder has_petsc $python && export PETSC_DIR=$folder && return 0
    done
    return 1
}

use_debian() {
    local package missing=() as_root=()
    command -v apt-get >/dev/null || return 1
    for package in python3-petsc4py-real python3-petsc4py python3-mpi4py python3-scipy \
        python3-venv openmpi-bin libopenblas0-pthread python3-sympy python3-matplotlib; do
        [[ $(dpkg-query -W -f '${Status}' $package 2>/dev/null) == *" installed" ]] ||
            missing+=("$package")
    done
    if ((${#missing[@]})) && { ((EUID == 0)) || sudo -n true 2>/dev/null; }; then
        ((EUID == 0)) || as_root=(sudo -n)
        say "installing Debian packages: ${missing[*]}"
        "${as_root[@]}" apt-get update -qq >&2 || true
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null || true
    fi
    find_debian && $python -c 'import ensurepip' 2>/dev/null
}

borrow_petsc() {
    local launcher
    say "making $venv on the petsc4py of $python"
    "$python" -m venv --clear --system-site-packages "$venv"
    # That Python may owe its packages to a module's PYTHONPATH or to an environment of its own.
    "$python" -c '
import os, mpi4py, numpy, petsc4py
print(*{os.path.dirname(package.__path__[0]) for package in (mpi4py, numpy, petsc4py)}, sep="\n")
' >"$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/petsc.pth"
    for launcher in "$(dirname "$python")"/mpiexec{.openmpi,} "$(command -v mpiexec || true)"; do
        if [[ -x $launcher ]] && launches_one_job "$launcher"; then
            printf '#!/bin/sh\nexec %q "$@"\n' "$launcher" >"$venv/bin/mpiexec"
            chmod +x "$venv/bin/mpiexec"
            break
        fi
    done
    [[ -z ${PETSC_DIR:-} ]] || printf 'export PETSC_DIR=%q\n' "$PETSC_DIR" >>"$venv/bin/activate"
}

launches_one_job() (
    eval "$open_mpi_settings"
    timeout 60 "$1" -n 2 "$python" -c \
        'from mpi4py import MPI; assert MPI.COMM_WORLD.size == 2' </dev/null >/dev/null 2>&1
)

build_petsc() {
    local lapack options="--with-fc=0 --with-cxx=0 --with-debugging=0 --with-x=0"
    command -v cc >/dev/null && command -v make >/dev/null ||
        die "building PETSc needs a C compiler and make"
    lapack=$(PATH=$PATH:/sbin ldconfig -p 2>/dev/null | awk '/libopenblas\.so/ {print $NF; exit}')
    [[ -z $lapack ]] || options+=" --with-blaslapack-lib=$lapack"
    say "installing MPICH and mpi4py with pip into $venv, then compiling PETSc (5 to 15 minutes)"
    python3 -m venv --clear "$venv"
    export PATH=$venv/bin:$PATH PETSC_CONFIGURE_OPTIONS=${PETSC_CONFIGURE_OPTIONS:-$options}
    unset PETSC_DIR PETSC_ARCH
    pip_install --upgrade pip setuptools wheel cython patchelf numpy mpich mpi4py
    pip_install --no-build-isolation --no-cache-dir petsc ||
        die "PETSc did not build. It needs BLAS and LAPACK: see docs/install.md"
    pip_install --no-build-isolation --no-cache-dir petsc4py
}

# Open MPI refuses more ranks than cores (4 and 5 spell the switch differently), and root.
open_mpi_settings='
export OMPI_MCA_rmaps_base_oversubscribe="${OMPI_MCA_rmaps_base_oversubscribe-1}"
export PRTE_MCA_rmaps_default_mapping_policy="${PRTE_MCA_rmaps_default_mapping_policy-:oversubscribe}"
if [ "$(id -u)" = 0 ]; then export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1; fi'

[[ $extra =~ ^(base|test|benchmark)$ ]] || die "usage: scripts/setup.sh [test|benchmark]"
[[ -x $venv/bin/python && $(cat "$venv/petsccav-$extra" 2>/dev/null) == "$recipe" ]] && exit 0
[[ $venv == /* ]] || venv=$PWD/$venv

if ! { [[ -f $venv/petsccav-petsc ]] && has_petsc "$venv/bin/python"; }; then
    if [[ -e $venv && -n $(ls -A "$venv") && ! -f $venv/petsccav-petsc ]]; then
        die "$venv exists and is not this script's. Remove it, or name another in PETSCCAV_VENV"
    fi
    trap 'rm -rf "$venv"' EXIT # half an environment would block the next try
    case $route in
    auto) if use_existing || use_debian; then borrow_petsc; else build_petsc; fi ;;
    existing) use_existing || die "no python3 on PATH has a working petsc4py"; borrow_petsc ;;
    debian) use_debian || die "Debian's packages could not be installed"; borrow_petsc ;;
    pip) build_petsc ;;
    *) trap - EXIT; die "PETSCCAV_PETSC must be auto, existing, debian or pip" ;;
    esac
    echo "$open_mpi_settings" >>"$venv/bin/activate"
    touch "$venv/petsccav-petsc"
    trap - EXIT
fi

say "installing petsccav from $root with pip"
pip_install --no-deps --editable "$root"
# petsc4py and mpi4py are in place, and were compiled against this very NumPy.
requirements=$("$venv/bin/python" -I - "$extra" <<'PYTHON'
import sys, numpy
from importlib.metadata import requires
print(f"numpy=={numpy.__version__}")
for line in requires("petsccav"):
    name, _, marker = line.partition(";")
    if not name.startswith(("petsc4py", "mpi4py", "numpy")) and (not marker or sys.argv[1] in marker):
        print(name.replace(" ", ""))
PYTHON
)
# shellcheck disable=SC2086
{
    say "installing what is missing of:" $requirements
    pip_install $requirements
}
echo "$recipe" | tee "$venv/petsccav-base" >"$venv/petsccav-$extra"
