#!/bin/sh
# Usage: deploy/debian/build.sh PROGRAM VERSION ARCH BINARY FOLDER
# Packs one binary, and prints the package's path. The same input gives the same bytes.
set -eu
umask 022
program=$1 arch=$3 binary=$4 name=forewarn-$1
[ "$arch" != armv7 ] || arch=armhf
# In Debian a pre-release follows a tilde, and a hyphen means something else.
version=$(echo "$2" | sed 's/-/~/; s/-/./g')
package=$5/${name}_${version}_$arch.deb
: "${SOURCE_DATE_EPOCH:=$(git log -1 --format=%ct 2>/dev/null || date +%s)}"
: "${MAINTAINER:=$(git log -1 --format='%an <%ae>' 2>/dev/null || echo 'Forewarn <root@localhost>')}"
export SOURCE_DATE_EPOCH

root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
doc=usr/share/doc/$name
mkdir -p "$root/DEBIAN" "$root/$doc"
put() { install -D -m "$1" "$2" "$root/$3"; }

put 755 "$binary" "usr/bin/$name"
for file in README.md docs/*.md docs/*/* examples/*/*.yaml examples/*/*.xml examples/*/*.json examples/*/*.acl deploy/prometheus/*; do
	put 644 "$file" "$doc/$file"
done
deploy/notices.sh "$binary" >"$root/$doc/copyright"
printf '%s (%s) stable; urgency=medium\n\n  * Built from Forewarn %s.\n\n -- %s  %s\n' \
	"$name" "$version" "$2" "$MAINTAINER" "$(date -uRd "@$SOURCE_DATE_EPOCH")" | gzip -9n >"$root/$doc/changelog.gz"
overrides=usr/share/lintian/overrides/$name
printf '# One binary runs on every distribution.\n%s: statically-linked-binary\n' "$name" | put 644 /dev/stdin "$overrides"

if [ "$program" != sim ]; then
	put 644 "deploy/systemd/$name.service" "lib/systemd/system/$name.service"
	put 600 "deploy/systemd/$name.env" "etc/default/$name"
	printf '# Passwords are put there.\n%s: non-standard-file-perm 0600 *\n' "$name" >>"$root/$overrides"
	echo "/etc/default/$name" >"$root/DEBIAN/conffiles"
	for script in postinst prerm postrm; do
		sed "s/@NAME@/$name/g" "deploy/debian/$script" | put 755 /dev/stdin "DEBIAN/$script"
	done
fi
[ "$program" != gateway ] || put 644 deploy/udev/70-forewarn.rules lib/udev/rules.d/70-forewarn.rules

{
	printf 'Package: %s\nVersion: %s\nArchitecture: %s\nMaintainer: %s\n' "$name" "$version" "$arch" "$MAINTAINER"
	find "$root" -type f -printf '%s\n' | awk '{ k += int(($1 + 1023) / 1024) } END { print "Installed-Size: " k }'
	printf 'Section: net\nPriority: optional\n'
	cat "deploy/debian/$program.control"
} >"$root/control"
mv "$root/control" "$root/DEBIAN"
(cd "$root" && find . -type f ! -path './DEBIAN/*' ! -path './etc/*' -printf '%P\n' | LC_ALL=C sort | xargs md5sum >DEBIAN/md5sums)
find "$root" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
dpkg-deb --root-owner-group -Z"${COMPRESS:-xz}" --build "$root" "$package" >/dev/null
echo "$package"
