#!/bin/sh
# Usage: deploy/notices.sh BINARY
# Prints the licences of everything that is linked into a binary of ours.
set -eu
linked=$(go version -m "$1")
section() { printf '\n======== %s ========\n\n' "$1" && cat "$2"; }

echo "This program contains the following software, under these terms."
root=$(go env GOROOT)
if [ -f "$root/LICENSE" ]; then
	section "Go" "$root/LICENSE"
else # distributions move it, and the Go project's modules have the same
	section "Go" "$(go list -m -f '{{.Dir}}' golang.org/x/sys)/LICENSE"
fi

modules=$(echo "$linked" | awk '$1 == "dep" { print $2 }')
# shellcheck disable=SC2086
folders=$(go list -m -f '{{.Path}} {{.Version}} {{.Dir}}' $modules)
echo "$folders" | while read -r module version folder; do
	files=$(cd "$folder" && find . -type f ! -name '*.go' ! -name '*.license' ! -path '*/testdata/*' \( -iname '*licen[cs]e*' -o \
		-iname 'copying*' -o -iname 'notice*' -o -iname 'e[pd]l-v*' \) | LC_ALL=C sort)
	[ -n "$files" ] || { echo "notices: $module has no licence file" >&2; exit 1; }
	echo "$files" | while read -r file; do section "$module $version ${file#./}" "$folder/$file"; done
done

echo "$linked" | grep -q 'cmd/gateway$' || section "The dashboard's libraries" web/dist/licenses.txt
