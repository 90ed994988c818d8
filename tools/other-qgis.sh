#!/bin/sh
# Run `make TARGET` on another Debian's QGIS, in a chroot. Needs root.
# Usage: other-qgis.sh SUITE [TARGET], where SUITE is bookworm (QGIS 3.22), trixie (3.40) or unstable (3.44).
# ARGS is passed on to pytest, and CHROOTS is the folder that keeps the chroots.
set -eu
. /etc/os-release
suite=$1
root=${CHROOTS:-/var/tmp}/laplace-$suite
if [ ! -x "$root/usr/bin/apt-get" ] || [ -d "$root/debootstrap" ]; then
    sh tools/system-packages.sh debootstrap
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' "Codename: $VERSION_CODENAME" | head -n 1)
    debootstrap --variant=minbase --include=ca-certificates "$suite" "$root" "$mirror"
fi
# Installing PostgreSQL must not start a server.
printf '#!/bin/sh\nexit 101\n' | install -m 755 /dev/stdin "$root/usr/sbin/policy-rc.d"
# With this machine's network settings and trusted certificates, which installing packages resets.
inside() {
    for file in /etc/resolv.conf /etc/hosts /etc/pip.conf /etc/ssl/certs/ca-certificates.crt; do
        [ ! -f "$file" ] || install -D -m 644 "$file" "$root$file"
    done
    env -u MAKEFLAGS unshare --mount sh -c "mount -t proc proc '$root/proc' && mount --rbind /dev '$root/dev' &&
        chroot '$root' sh -c 'cd /laplace && $1'"
}
mkdir -p "$root/laplace"
find "$root/laplace" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -r {} +
git ls-files -z --cached --others --exclude-standard |
    tar -c --null --ignore-failed-read --exclude=.venv -T - | tar -x -C "$root/laplace"
inside "sh tools/system-packages.sh"
inside "make ${2:-test}"
