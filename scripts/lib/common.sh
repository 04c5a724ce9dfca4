# shellcheck shell=bash
# What the shell scripts share: messages, and installing what is missing.

repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

say() { printf '==> %s\n' "$*" >&2; }

fail() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

have() { command -v "$1" >/dev/null; }

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Installs those of the named Debian packages that are absent.
install_packages() {
    local package missing=()
    if ! have apt-get; then
        say "There is no apt-get, so these are taken to be installed (see docs/install.md): $*"
        return
    fi
    for package; do
        dpkg-query --show --showformat='${db:Status-Status}\n' "$package" 2>/dev/null |
            grep -qx installed || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || have sudo || fail "root must first run: apt-get install ${missing[*]}"
    say "Installing with apt-get: ${missing[*]}"
    # One unreachable source fails the update, though the others may have all that is needed.
    as_root apt-get update -qq || true
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --yes --no-install-recommends "${missing[@]}" >/dev/null
}

rust_is_recent() {
    local needed found
    needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$repository/Cargo.toml")
    found=$(cargo --version 2>/dev/null) || return
    printf '%s\n' "$needed" "${found#cargo }" | sort --version-sort --check=quiet
}

install_rust() {
    local rustup_bin=${CARGO_HOME:-$HOME/.cargo}/bin
    rust_is_recent || PATH=$rustup_bin:$PATH
    hash -r
    rust_is_recent && return
    if have rustup; then
        say "Installing stable Rust with rustup"
        rustup toolchain install stable
        export RUSTUP_TOOLCHAIN=stable
    elif ! have cargo && apt-cache show cargo-web &>/dev/null; then
        # Debian keeps a recent Rust under this name.
        install_packages cargo-web ca-certificates
    else
        install_packages curl ca-certificates
        say "Installing Rust with rustup, into ${rustup_bin%/bin}"
        curl --proto '=https' --fail --silent --show-error https://sh.rustup.rs | sh -s -- -y --no-modify-path
    fi
    hash -r
    rust_is_recent || fail "$(cargo --version) is older than the rust-version in Cargo.toml"
}

# Looks where the build will look, and saves the minutes until it would fail.
require_parallel_hdf5() {
    local flags=-I${HDF5_DIR:-}/include
    [[ -n ${HDF5_DIR:-} ]] || flags=$(pkg-config --cflags hdf5 2>/dev/null) || flags=
    # shellcheck disable=SC2086 # There may be several flags.
    cc $flags -E -dM -include H5pubconf.h - </dev/null 2>/dev/null | grep 'H5_HAVE_PARALLEL 1' >/dev/null ||
        fail "HDF5${HDF5_DIR:+ in HDF5_DIR=$HDF5_DIR} is serial or absent. Install libhdf5-openmpi-dev and" \
            "unset HDF5_DIR, or set that to an HDF5 built with MPI (see docs/install.md)"
}

# Installs all that a build needs and enters the checkout. Takes the calling script's arguments.
prepare_build() {
    install_packages build-essential pkg-config libclang-dev openmpi-bin libhdf5-openmpi-dev
    # Under sudo, go on as the checkout's owner, so that their Rust is used and the files stay theirs.
    if ((EUID == 0)) && [[ ${SUDO_UID:-0} != 0 && $(stat --format=%u "$repository") == "$SUDO_UID" ]]; then
        exec sudo --set-home --user="#$SUDO_UID" "$BASH" "$0" "$@"
    fi
    cd "$repository" || exit
    require_parallel_hdf5
    install_rust
}

# Starts the calling script again in namespaces of its own. Its network is then loopback alone,
# and the kernel ends whatever it has left running when it exits. Takes the script's arguments.
isolate() {
    if (($$ != 1)) || [[ -z ${SHOCKLET_ISOLATED:-} ]]; then
        ((EUID == 0)) || fail "$0 makes network namespaces, which needs root"
        SHOCKLET_ISOLATED=1 exec unshare --net --uts --ipc --pid --kill-child --mount-proc "$BASH" "$0" "$@"
    fi
    ip link set lo up
    scratch=$(mktemp --directory)
    trap 'rm -rf "$scratch"' EXIT
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    # Open MPI names its folders by host and process id, which repeat from one namespace to the next.
    export OMPI_MCA_orte_tmpdir_base=$scratch
}
