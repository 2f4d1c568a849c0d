#!/bin/sh
# Makes a Debian 13 tree that holds TimescaleDB and Compose, and prints its path. It needs root and apt.
# The tree lies outside the repository, takes about 650 MB, and is made once. Nothing in it is started here.
set -eu
PATH="$PATH:/usr/sbin:/sbin"
cache="${PILEWATCH_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/pilewatch}"
tree="$cache/trixie"

give_up() {
    echo "Cannot make the Debian 13 tree for TimescaleDB: $1" >&2
    exit 1
}

[ "$(id -u)" = 0 ] || give_up "debootstrap and chroot need root. Run: sudo make test-timescale"
command -v apt-get >/dev/null || give_up "there is no apt-get here."
mkdir -p "$cache"
exec 9>"$cache/lock"
flock 9

if [ ! -e "$tree/.complete" ]; then
    export DEBIAN_FRONTEND=noninteractive
    # One unreachable source fails the update, though the others may have all we need.
    apt-get update -qq >&2 || true
    command -v debootstrap >/dev/null || apt-get install -y -qq --no-install-recommends debootstrap >&2
    # shellcheck disable=SC2016
    mirror="${PILEWATCH_DEBIAN_MIRROR:-$(
        apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' 'Component: main' | head -n 1
    )}"
    [ -n "$mirror" ] || give_up "apt's sources name no Debian mirror. Give one in PILEWATCH_DEBIAN_MIRROR."
    echo "Making $tree" >&2
    # debootstrap mounts /proc while it works, and a run that was killed may have left it there.
    rm -rf --one-file-system "$tree"
    debootstrap --variant=minbase trixie "$tree" "$mirror" >"$cache/log" 2>&1 || give_up "see $cache/log"
    printf '#!/bin/sh\nexit 101\n' >"$tree/usr/sbin/policy-rc.d"
    chmod +x "$tree/usr/sbin/policy-rc.d"
    mkdir -p "$tree/etc/postgresql-common/createcluster.d"
    echo "create_main_cluster = false" >"$tree/etc/postgresql-common/createcluster.d/none.conf"
    LC_ALL=C chroot "$tree" sh -c 'apt-get update -qq &&
        apt-get install -y -qq --no-install-recommends postgresql-17 postgresql-17-timescaledb docker-compose &&
        apt-get clean' >>"$cache/log" 2>&1 || give_up "see $cache/log"
    touch "$tree/.complete"
fi
echo "$tree"
