#!/bin/sh
# Builds static binaries and Debian packages, with their checksums. `make dist`
# runs it from the repository's root; docs/reference/install.md lists the variables.
set -eu
: "${DIST:=dist}" "${ARCHS:=amd64 arm64 armv7}" "${PROGRAMS:=gateway cloud sim}" "${VERSION:=}"
fail() { echo "dist: $*" >&2; exit 1; }

VERSION=${VERSION#v}
[ -z "$VERSION" ] || echo "$VERSION" | grep -Eqx '[0-9]+\.[0-9]+\.[0-9]+(-[0-9A-Za-z.-]+)?(\+[0-9A-Za-z.]+)?' ||
	fail "VERSION is '$VERSION': write it like 1.2.3 or 1.2.3-rc.1"
for arch in $ARCHS; do
	case $arch in amd64 | arm64 | armv7) ;; *) fail "ARCHS has '$arch': choose from amd64, arm64 and armv7" ;; esac
done
for program in $PROGRAMS; do
	case $program in gateway | cloud | sim) ;; *) fail "PROGRAMS has '$program': choose from gateway, cloud and sim" ;; esac
done
command -v dpkg-deb >/dev/null || fail "dpkg-deb is needed; it is in the package dpkg"

# Unless it is given, the version is the one that Go derives from git.
stamp=true ldflags='-s -w'
[ -z "$VERSION" ] || stamp=false ldflags="$ldflags -X $(go list -m)/internal/host/cli.version=$VERSION"

mkdir -p "$DIST"
building=$DIST/.building
trap 'rm -f "$building"' EXIT
for arch in $ARCHS; do
	for program in $PROGRAMS; do
		CGO_ENABLED=0 GOOS=linux GOARCH=${arch%v7} GOARM=7 GOAMD64=v1 GOARM64=v8.0 \
			go build -trimpath -buildvcs=$stamp -ldflags "$ldflags" -o "$building" "./cmd/$program"
		version=${VERSION:-$(go version -m "$building" | awk '$1 == "mod" { print substr($3, 2) }')}
		case $version in [0-9]*) ;; *) fail "git gives no version here: add one, as in 'make dist VERSION=1.2.3'" ;; esac
		binary=$DIST/forewarn-${program}_${version}_linux_$arch
		mv "$building" "$binary"
		echo "$binary"
		deploy/debian/build.sh "$program" "$version" "$arch" "$binary" "$DIST"
		deploy/notices.sh "$binary" >"$DIST/forewarn-${program}_${version}_notices.txt"
	done
done
cd "$DIST"
sha256sum forewarn-* >SHA256SUMS
