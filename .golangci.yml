version: "2"
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - forbidigo
    - misspell
    - nolintlint
    - unconvert
  settings:
    # Imports run one way. Each folder's README or package comment gives the reasons, and
    # docs/internals/README.md the picture. Tests may import anything. A path covers all under it.
    depguard:
      rules:
        core:
          files: ["${base-path}/internal/core/**/*.go", "!${base-path}/internal/core/zone/*.go", "!$test"]
          list-mode: strict
          # Nothing here opens a file, logs or prints. fmt is for errors, as forbidigo sees to.
          allow: [bytes, cmp, encoding/binary, encoding/json, errors, fmt, math, runtime$, slices, strconv, strings, sync/atomic, time$, unicode, unsafe,
            golang.org/x/sys/unix, github.com/mwrp/mwrp/counters, github.com/mwrp/mwrp/ring,
            github.com/mwrp/mwrp/internal/core]
        zone:
          files: ["${base-path}/internal/core/zone/*.go", "!$test"]
          list-mode: strict
          allow: [fmt, maps, sync/atomic, time$, github.com/KarpelesLab/gotz]
        engine-side-of-core:
          files: ["${base-path}/internal/core/gate/*.go", "${base-path}/internal/core/layout/*.go", "${base-path}/internal/core/rule/*.go", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/mwrp/mwrp/internal/core/loop, desc: &daemon-side "an engine links this package, and must not link the daemon's side"}
            - {pkg: github.com/mwrp/mwrp/internal/core/arena, desc: *daemon-side}
            - {pkg: github.com/mwrp/mwrp/internal/core/record, desc: *daemon-side}
            - {pkg: github.com/mwrp/mwrp/internal/core/zone, desc: "an engine links this package, and must not carry the zone data"}
        building-blocks:
          files: ["${base-path}/counters/*.go", "${base-path}/ring/*.go", "${base-path}/shm/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd, golang.org/x/sys/unix, github.com/edsrzf/mmap-go, github.com/mwrp/mwrp/internal/core/cpu]
        what-an-engine-links:
          files: ["${base-path}/engine/*.go", "${base-path}/internal/regions/*.go", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/mwrp/mwrp/shm
            - github.com/mwrp/mwrp/internal/core/cpu
            - github.com/mwrp/mwrp/internal/core/gate
            - github.com/mwrp/mwrp/internal/core/layout
            - github.com/mwrp/mwrp/internal/core/rule
            - github.com/mwrp/mwrp/internal/core/sched
            - github.com/mwrp/mwrp/internal/regions
        enginetest:
          files: ["${base-path}/engine/enginetest/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/mwrp/mwrp/engine$
            - github.com/mwrp/mwrp/internal/core
            - github.com/mwrp/mwrp/internal/regions
            - github.com/mwrp/mwrp/internal/input
            - github.com/mwrp/mwrp/internal/store
            - github.com/mwrp/mwrp/internal/daemon
          deny:
            - {pkg: github.com/mwrp/mwrp, desc: "other people's tests link this package, and need only the daemon"}
        cli:
          files: ["${base-path}/internal/cli/*.go", "${base-path}/internal/cli/**/*.go", "!$test"]
          list-mode: lax
          deny: &the-rest
            - {pkg: github.com/mwrp/mwrp, desc: "imports run one way: see the package comment or README of this folder"}
        input:
          files: ["${base-path}/internal/input/*.go", "${base-path}/internal/input/**/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/mwrp/mwrp/internal/core/rule
            - github.com/mwrp/mwrp/internal/core/layout
            - github.com/mwrp/mwrp/internal/core/zone
            - github.com/mwrp/mwrp/internal/cli$
            - github.com/mwrp/mwrp/internal/input
          deny: *the-rest
        store:
          files: ["${base-path}/internal/store/*.go", "${base-path}/internal/store/**/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/mwrp/mwrp/internal/core/rule
            - github.com/mwrp/mwrp/internal/core/layout
            - github.com/mwrp/mwrp/internal/core/record
            - github.com/mwrp/mwrp/internal/core/zone
            - github.com/mwrp/mwrp/internal/cli$
            - github.com/mwrp/mwrp/internal/input
            - github.com/mwrp/mwrp/internal/store
          deny: *the-rest
        daemon:
          files: ["${base-path}/internal/daemon/*.go", "${base-path}/internal/daemon/**/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/mwrp/mwrp/shm
            - github.com/mwrp/mwrp/internal/core
            - github.com/mwrp/mwrp/internal/regions
            - github.com/mwrp/mwrp/internal/cli$
            - github.com/mwrp/mwrp/internal/input
            - github.com/mwrp/mwrp/internal/store
            - github.com/mwrp/mwrp/internal/daemon
          deny: *the-rest
        replay:
          files: ["${base-path}/internal/replay/*.go", "${base-path}/internal/replay/**/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/mwrp/mwrp/engine
            - github.com/mwrp/mwrp/internal/core/rule
            - github.com/mwrp/mwrp/internal/core/layout
            - github.com/mwrp/mwrp/internal/core/record
            - github.com/mwrp/mwrp/internal/core/zone
            - github.com/mwrp/mwrp/internal/cli$
            - github.com/mwrp/mwrp/internal/input
            - github.com/mwrp/mwrp/internal/store
            - github.com/mwrp/mwrp/internal/daemon/control
            - github.com/mwrp/mwrp/internal/daemon/status
            - github.com/mwrp/mwrp/internal/daemon/launch
            - github.com/mwrp/mwrp/internal/replay
          deny: *the-rest
        console:
          files: ["${base-path}/internal/console/*.go", "${base-path}/internal/console/**/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/mwrp/mwrp/internal/core/rule
            - github.com/mwrp/mwrp/internal/core/record
            - github.com/mwrp/mwrp/internal/cli$
            - github.com/mwrp/mwrp/internal/input
            - github.com/mwrp/mwrp/internal/store
            - github.com/mwrp/mwrp/internal/daemon/control
            - github.com/mwrp/mwrp/internal/daemon/status
            - github.com/mwrp/mwrp/internal/console
          deny: *the-rest
        relay:
          files: ["${base-path}/internal/relay/*.go", "${base-path}/internal/relay/**/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/mwrp/mwrp/internal/core/rule
            - github.com/mwrp/mwrp/internal/core/layout
            - github.com/mwrp/mwrp/internal/core/record
            - github.com/mwrp/mwrp/internal/core/gate
            - github.com/mwrp/mwrp/internal/regions
            - github.com/mwrp/mwrp/internal/store
            - github.com/mwrp/mwrp/internal/daemon/control
            - github.com/mwrp/mwrp/internal/daemon/status
            - github.com/mwrp/mwrp/internal/relay
          deny: *the-rest
        demo:
          files: ["${base-path}/internal/demo/*.go", "${base-path}/internal/demo/**/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/mwrp/mwrp/engine
            - github.com/mwrp/mwrp/examples/match
            - github.com/mwrp/mwrp/internal/core/rule
            - github.com/mwrp/mwrp/internal/core/zone
            - github.com/mwrp/mwrp/internal/cli$
            - github.com/mwrp/mwrp/internal/daemon/status
            - github.com/mwrp/mwrp/internal/daemon/launch
            - github.com/mwrp/mwrp/internal/replay/pace
            - github.com/mwrp/mwrp/internal/demo
          deny: *the-rest
        examples-to-copy:
          files: ["${base-path}/examples/match/*.go", "${base-path}/examples/fix/*.go", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/mwrp/mwrp/internal, desc: a copy outside this tree could not import it}
        programs:
          files: ["${base-path}/cmd/**/*.go", "${base-path}/tools/**/*.go", "${base-path}/examples/**/*.go", "${base-path}/bench/*.go", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/mwrp/mwrp/internal/testing, desc: only tests may import it}
    forbidigo:
      forbid:
        - {pattern: '^fmt\.(Print|Fprint|Scan|Fscan)', msg: core prints nothing}
        - {pattern: '^time\.LoadLocation$', msg: "it prefers $ZONEINFO and the host's files: use zone.Load"}
  exclusions:
    rules:
      - {linters: [forbidigo], path-except: ^internal/core/, text: core prints nothing}
      - {linters: [forbidigo], path: _test\.go$}
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
