package cli

import "runtime/debug"

// release is set by the linker when packages are built.
var release string

// Version returns the release, or failing that what the go command recorded.
func Version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
