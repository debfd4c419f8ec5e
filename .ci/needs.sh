# What each task needs, and how to install it. ./run sources this.
# shellcheck shell=bash disable=SC2034 # they read the lists

# Each need is a Debian package, then how to recognise the same thing on any other system.
build_needs=(
    "build-essential command cc"
    "cmake command cmake"
    "pkg-config command pkg-config"
    "libopenmpi-dev command mpicc"
    "openmpi-bin command mpirun"
    "libparpack2-dev module parpack"
    "libarpack2-dev module arpack"
    "libsuitesparse-dev header cholmod.h suitesparse/cholmod.h"
    "libopenblas-dev header cblas.h openblas/cblas.h"
    "liblapacke-dev header lapacke.h openblas/lapacke.h"
    "libhdf5-openmpi-dev command h5pcc"
    "libmetis-dev header metis.h"
    "libfftw3-dev header fftw3.h"
    "libzip-dev module libzip"
    "zlib1g-dev module zlib"
    "libblosc-dev header blosc.h"
    "libmatio-dev header matio.h"
    "libjansson-dev header jansson.h"
    "libzstd-dev header zstd.h"
    "libutf8proc-dev header utf8proc.h"
    "libnetcdf-mpi-dev header netcdf.h"
    "librandom123-dev header Random123/threefry.h"
)
plot_needs=("gnuplot-nox command gnuplot")
test_needs=("check module check" "${plot_needs[@]}")
cache_needs=("ccache command ccache" "ninja-build command ninja")
script_needs=("python3 command python3")
git_needs=("git command git")
lint_needs=("clang-format command clang-format" "clang-tidy command clang-tidy"
    "clang command clang" "shellcheck command shellcheck" "${script_needs[@]}")
package_needs=("dpkg-dev command dpkg-shlibdeps" "file command file" "${git_needs[@]}"
    "clang command clang")
python_needs=("python3-venv command python3")
python_linters=("ruff>=0.6,<1" "mypy>=1.11,<2")
peer_needs=("petsc-dev module PETSc" "slepc-dev module SLEPc" "time command /usr/bin/time")
python_peers=("numpy>=1.24" "scipy>=1.12" "h5py>=3.7" "deeptime>=0.4.5") # which brings scikit-learn

say() {
    printf 'run: %s\n' "$*" >&2
}

die() {
    say "$@"
    exit 1
}

has_command() {
    command -v "$1" >/dev/null
}

has_module() {
    pkg-config --exists "$1" 2>/dev/null
}

has_header() {
    local header
    for header; do
        cc -E -x c - <<<"#include <$header>" >/dev/null 2>&1 && return
    done
    return 1
}

has_apt() {
    has_command apt-get && has_command dpkg-query
}

is_met() {
    local package kind names
    read -r package kind names <<<"$1"
    if has_apt; then
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]]
    else
        # shellcheck disable=SC2086 # the names are several words
        "has_$kind" $names
    fi
}

install_packages() {
    local as_root=()
    if ((EUID != 0)); then
        has_command sudo || die "as root, run: apt-get install $*"
        as_root=(sudo)
    fi
    say "installing $*"
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --no-install-recommends "$@" >/dev/null
}

require() {
    local need missing=()
    for need; do
        is_met "$need" || missing+=("${need%% *}")
    done
    ((${#missing[@]})) || return 0
    has_apt || die "install these first (by their Debian names): ${missing[*]}"
    install_packages "${missing[@]}"
}

# For tools that only save time: a system without apt goes on without them.
prefer() {
    if has_apt; then require "$@"; fi
}
