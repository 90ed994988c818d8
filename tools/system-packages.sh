#!/bin/sh
# Install QGIS and what the tests need on Debian 12 or 13, unless they are there.
set -eu
packages="qgis python3-qgis qgis-providers python3-numpy python3-scipy python3-pyproj python3-venv
          libopenblas0-pthread fonts-dejavu-core git make $*"
missing=""
for package in $packages; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0
sudo=$([ "$(id -u)" = 0 ] || echo sudo)
$sudo apt-get update -qq || echo "Some package lists could not be updated; trying with the rest."
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
