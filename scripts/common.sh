# shellcheck shell=bash
# Shared by the scripts beside it: Debian packages and building. Sourcing it enters the checkout.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

# Debian's Python and tools come before any that a user has installed.
export PATH="/usr/bin:/usr/sbin:$PATH"
export PYTHONDONTWRITEBYTECODE=1

packages_for() {
    case $1 in
    build) echo gcc libc6-dev meson ninja-build pkgconf python3 \
        libc-ares-dev libev-dev libinih-dev libjansson-dev libre-dev libspandsp-dev libsqlite3-dev \
        libsrtp2-dev libssl-dev libtiff-dev libutf8proc-dev libmicrohttpd-dev libxml2-dev \
        libhiredis-dev libsnmp-dev libsystemd-dev liburing-dev ;;
    g729) echo libbcg729-dev ;;
    package) echo build-essential debhelper dpkg-dev git ;;
    demo) echo sip-tester ;;
    test) echo baresip-core libcmocka-dev libpri-dev python3-cryptography python3-pytest \
        python3-pytest-xdist tshark prometheus smitools sngrep snmp snmpd snmptrapd systemd \
        kamailio libfaketime libxml2-utils fping iproute2 keepalived nftables redis-server \
        libavcodec-dev openssl ;;
    bench) echo kamailio python3-seccomp rtpengine-daemon ;;
    fuzz) echo clang libclang-rt-dev llvm ;;
    lint) echo clang-format clang-tidy flake8 libcmocka-dev libpri-dev mypy shellcheck ;;
    esac
}

is_installed() {
    [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ ^installed ]]
}

# Debian starts a server when it installs it, but the tests run copies of their own.
warn_of_services() {
    local package

    for package; do
        case $package in
        kamailio | prometheus | redis-server | rtpengine-daemon | snmpd | snmptrapd)
            echo "Debian may start $package as a service, which the tests do not use." \
                "To stop it: systemctl disable --now $package" >&2
            ;;
        esac
    done
}

# install_packages PURPOSE...
install_packages() {
    local purpose package missing=() as_root=()

    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian: scripts/common.sh lists the packages to install by hand." >&2
        return 0
    fi
    for purpose; do
        for package in $(packages_for "$purpose"); do
            is_installed "$package" || missing+=("$package")
        done
    done
    ((${#missing[@]} > 0)) || return 0

    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            echo "Packages are missing and there is no sudo. As root, run:" >&2
            echo "  apt-get update && apt-get install ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}"
    warn_of_services "${missing[@]}"
    # One unreachable source fails the update, though the others may have all that we need.
    "${as_root[@]}" apt-get -qq update || true
    quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -q -y -o DPkg::Lock::Timeout=300 --no-install-recommends install "${missing[@]}"
}

# quietly COMMAND... shows the command's output only if it fails.
quietly() {
    local output

    output=$("$@" 2>&1 </dev/null) && return
    echo "$output" >&2
    return 1
}

# configure FOLDER [MESON OPTION...]
configure() {
    local folder=$1
    shift

    if [[ -f $folder/build.ninja ]]; then
        quietly meson setup --reconfigure "$folder" "$@"
    else
        quietly meson setup "$folder" "$@"
    fi
}
