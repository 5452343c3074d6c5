#!/bin/sh
# Runs the tests of the ring, the counters and both clients for arm64, under
# qemu-user. It needs no binfmt entry: each arm64 program gets a wrapper.
set -eu
cd "$(dirname "$0")/../../.."
for tool in qemu-aarch64 aarch64-linux-gnu-gcc; do
	command -v $tool >/dev/null || { echo "$tool is not installed" >&2; exit 1; }
done
bin=$(mktemp -d)
trap 'rm -rf "$bin"' EXIT

# A test that runs itself again finds its wrapper in argv[0].
cat >"$bin/emulate" <<'END'
#!/bin/sh
printf '#!/bin/sh\nexec qemu-aarch64 "%s" "$@"\n' "$1" >"$1.sh"
chmod +x "$1.sh"
exec qemu-aarch64 -0 "$1.sh" "$@"
END
printf '#!/bin/sh\nexec qemu-aarch64 "$0.arm64" "$@"\n' >"$bin/mwrpd"
chmod +x "$bin/emulate" "$bin/mwrpd"

export CGO_ENABLED=0 MWRP_TEST_BIN="$bin"
GOARCH=arm64 go build -buildvcs=false -o "$bin/mwrpd.arm64" ./cmd/mwrpd
go build -buildvcs=false -o "$bin" ./tools/mwrpctl
GOARCH=arm64 go test -vet=off -short -count=1 -exec "$bin/emulate" ./ring ./counters ./shm ./engine ./internal/core/cpu ./internal/core/layout ./internal/regions
# The suite itself runs on the host; its drivers and its daemon are emulated.
MWRP_TEST_EMULATOR=qemu-aarch64 go test -vet=off -count=1 ./internal/testing/conformance
