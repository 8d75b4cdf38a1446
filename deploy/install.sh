#!/bin/sh
# Installs or upgrades eeg-authd from the source tree that holds this script.
set -eu
umask 022

usage() {
    cat <<USAGE
Usage: install.sh [--python FILE] [--root DIR]

Installs or upgrades eeg-authd. Settings, key and store are never overwritten.

  --python FILE  Python 3.11 or later, for a new environment. Default: /usr/bin/python3
  --root DIR     Stage the files and accounts under DIR, and start nothing.
USAGE
}

fail() {
    printf 'install.sh: %s\n' "$1" >&2
    exit 2
}

read_options() {
    root='' python=/usr/bin/python3
    while [ $# -gt 0 ]; do
        case $1 in
        --root | --python) [ -n "${2-}" ] || fail "$1 needs a value. See --help." ;;
        -h | --help) usage && exit ;;
        *) fail "Unknown option $1. See --help." ;;
        esac
        if [ "$1" = --root ]; then root=$(realpath -m -- "$2"); else python=$2; fi
        shift 2
    done
    root=${root%/}
    deploy=$(dirname "$(realpath -- "$0")")
    source=${deploy%/*}
    prefix=$root/opt/eeg-authd
    venv=$prefix/venv
    etc=$root/etc/eeg-authd
    key=$etc/eeg-authd.key
    state=$root/var/lib/eeg-authd
    lib=$root/usr/local/lib
}

check_before_changing_anything() {
    [ "$(id -u)" = 0 ] || fail "This needs root; run it with sudo."
    command -v systemd-sysusers >/dev/null || fail "This needs systemd; run: apt install systemd"
    "$python" -I -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        fail "$python is not Python 3.11 or later with venv; run: apt install python3-venv"
    # An upgrade removes the installed manual, which would then be the source's own.
    [ "$source" != "$(realpath -m -- "$prefix")" ] || fail "The source is in $prefix; move it elsewhere."
    if [ -e "$state/eeg-authd.db" ] && [ ! -e "$key" ]; then
        fail "The store in $state has no key, and a new one would not open it; put its key at $key."
    fi
}

create_accounts() {
    install -D -m 644 "$deploy/sysusers.conf" "$lib/sysusers.d/eeg-authd.conf"
    mkdir -p "$root/etc"
    systemd-sysusers ${root:+"--root=$root"} "$lib/sysusers.d/eeg-authd.conf"
    if [ -n "$root" ]; then
        account=$(grep '^eeg-authd:' "$root/etc/passwd")
    else
        account=$(getent passwd eeg-authd)
    fi
    uid=$(echo "$account" | cut -d: -f3)
    gid=$(echo "$account" | cut -d: -f4)
}

install_program() {
    # A new release of the system's Python leaves an environment without its packages.
    "$venv/bin/python" -I -c 'import pip' 2>/dev/null || "$python" -I -m venv --clear "$venv"
    echo "Installing the program and its libraries in $venv."
    # The constraints name the tested versions, which have wheels: a kiosk has no compiler.
    "$venv/bin/python" -P -m pip install --quiet --disable-pip-version-check --prefer-binary \
        --constraint "$deploy/constraints.txt" "${source}[plots,postgres]" ||
        fail "pip failed, as it says above; put that right and run this again."
    setpriv --reuid="$uid" --regid="$gid" --clear-groups "$venv/bin/eeg-authd" --help >/dev/null ||
        fail "The user eeg-authd cannot run $venv; remove it, and give a --python that all users can read."
    mkdir -p "$root/usr/local/bin"
    ln -sfn /opt/eeg-authd/venv/bin/eeg-authd "$root/usr/local/bin/eeg-authd"
}

install_support_files() {
    install -m 755 "$deploy/pam/helper.py" "$prefix/pam-helper"
    install -m 755 "$deploy/examples/browser.sh" "$prefix/browser"
    install -D -m 644 -t "$prefix/examples" "$deploy/config.toml" "$deploy"/pam/*.pam \
        "$deploy"/examples/*.py "$deploy"/examples/*.json "$deploy"/examples/*.txt
    install -D -m 644 -t "$lib/udev/rules.d" "$deploy"/*.rules
    install -D -m 644 -t "$lib/systemd/system" "$deploy"/*.service "$deploy"/examples/*.service
}

# Lists the pages under a folder and the other files that they link to, relative to that folder.
manual_files() (
    cd "$1"
    for file in README.md docs/*.md docs/images/* benchmarks/*.md benchmarks/*/*.md models/*.md models/*/*.md \
        authd/*/README.md drivers/files/README.md deploy/*.md deploy/config.toml deploy/examples/door.py \
        authd/pages/wording.toml; do
        if [ -f "$file" ]; then echo "$file"; fi
    done
)

# The manual keeps the layout of the source, so that its links work in both places.
install_manual() {
    # The last release's files go first, since this one may no longer have them all.
    manual_files "$prefix" | while read -r file; do
        rm -- "$prefix/$file"
    done
    manual_files "$source" | while read -r file; do
        install -D -m 644 "$source/$file" "$prefix/$file"
    done
}

create_site() {
    mkdir -p "$etc"
    # The settings may come to hold a database password.
    [ -e "$etc/config.toml" ] || install -m 640 -g "$gid" "$deploy/config.toml" "$etc/config.toml"
    [ -e "$state" ] || install -d -m 700 -o "$uid" -g "$gid" "$state"
    if [ ! -e "$key" ]; then
        (umask 077 && "$venv/bin/python" -I -c 'import os; print(os.urandom(32).hex())' >"$key.new")
        sync "$key.new"
        mv "$key.new" "$key"
        echo "Made the key $key. Keep a copy elsewhere: no backup opens without it."
    fi
}

# An upgrade leaves a service that was stopped or disabled as it is.
activate() {
    if $is_new; then systemctl ${root:+"--root=$root"} --quiet enable eeg-authd.service; fi
    if [ -n "$root" ] || [ ! -d /run/systemd/system ]; then
        echo "Installed. Nothing was started, as no systemd runs in ${root:-/}."
        return
    fi
    systemctl daemon-reload
    if [ -S /run/udev/control ]; then
        udevadm control --reload
        udevadm trigger --subsystem-match=tty
    fi
    if $is_new; then verb=restart; else verb=try-restart; fi
    systemctl "$verb" eeg-authd.service || fail "The daemon did not start; see: journalctl -u eeg-authd"
    echo "Installed; the daemon is $(systemctl is-active eeg-authd.service)."
}

read_options "$@"
check_before_changing_anything
if [ -e "$lib/systemd/system/eeg-authd.service" ]; then is_new=false; else is_new=true; fi
create_accounts
install_program
create_site
install_support_files
install_manual
activate
if $is_new; then
    echo "Next, connect the headset and run: sudo eeg-authd setup"
else
    echo "Check it with: sudo eeg-authd doctor. For a new headset or the pages' addresses: sudo eeg-authd setup"
fi
