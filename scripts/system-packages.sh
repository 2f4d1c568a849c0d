#!/bin/sh
# Installs what the tests need beside Python: Mosquitto, its clients, Chromium, and a font for Chinese.
set -eu
PATH="$PATH:/usr/sbin:/usr/local/sbin:/opt/homebrew/sbin"

has() { command -v "$1" >/dev/null; }

has_chinese_font() {
    [ "$(uname)" = Darwin ] || [ -n "$(fc-list :lang=zh 2>/dev/null)" ]
}

missing=""
has mosquitto || missing="$missing mosquitto"
has mosquitto_pub || missing="$missing mosquitto-clients"
has chromium || has chromium-browser || missing="$missing chromium"
has_chinese_font || missing="$missing fontconfig fonts-wqy-microhei"
[ -n "$missing" ] || exit 0

give_up() {
    echo "The tests need these packages, and $1. Install them and try again:$missing" >&2
    exit 1
}

has apt-get || give_up "there is no apt-get here"
sudo=""
if [ "$(id -u)" != 0 ]; then
    has sudo || give_up "there is no sudo here"
    sudo=sudo
fi

echo "Installing$missing"
# One unreachable source fails the update, though the others may have all we need.
$sudo apt-get update -qq || true
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null ||
    give_up "apt-get could not install them"
