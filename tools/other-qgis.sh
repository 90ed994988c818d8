#!/bin/sh
# Run the tests on the QGIS that this machine lacks (3.22 on Debian 13, 3.40 on Debian 12), in a chroot. Needs root.
set -eu
. /etc/os-release
suite=$([ "$VERSION_CODENAME" = bookworm ] && echo trixie || echo bookworm)
root=${CHROOT:-/var/tmp/laplace-$suite}
if [ ! -x "$root/usr/bin/apt-get" ]; then
    sh tools/system-packages.sh debootstrap
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' "Codename: $VERSION_CODENAME" | head -n 1)
    debootstrap --variant=minbase --include=ca-certificates "$suite" "$root" "$mirror"
fi
# With this machine's network settings and trusted certificates, which installing packages resets.
inside() {
    for file in /etc/resolv.conf /etc/hosts /etc/pip.conf /etc/ssl/certs/ca-certificates.crt; do
        [ ! -f "$file" ] || install -D -m 644 "$file" "$root$file"
    done
    unshare --mount sh -c "mount -t proc proc '$root/proc' && mount --rbind /dev '$root/dev' &&
        chroot '$root' sh -c 'cd /laplace && $1'"
}
mkdir -p "$root/laplace"
find "$root/laplace" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -r {} +
git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$root/laplace"
inside "sh tools/system-packages.sh"
inside "make ${1:-test}"
