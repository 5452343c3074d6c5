PROGRAMS := $(shell cat packaging/programs)
LISTEN ?= 127.0.0.1:7140
SOAK ?= 10m
FUZZ ?= 1m
BENCH ?=

export CGO_ENABLED := 0

.PHONY: build lib java demo demo-fix demo-hosts console test test-race test-arm64 test-install lint docs api api-check bench bench-build soak soak-daemon fuzz dist clean

build: bench-build
	go build -o bin/ $(PROGRAMS)

lib:
	engine/c/build.sh lib

java: lib
	engine/java/build.sh lib

demo:
	@go build -o bin/ ./cmd/mwrpd ./tools/mwrpctl ./tools/simengine
	@go run ./tools/demo

demo-fix:
	@go build -o bin/ ./cmd/mwrpd ./tools/mwrpctl
	@cd examples/fix && go build -o ../../bin/fixexchange . && go run ./demo ../../bin

demo-hosts: build
	@go run ./tools/demohosts

console: build
	@tools/mwrpweb/demo/run.sh bin $(LISTEN)

test:
	go test ./...
	go test -tags mwrpsim ./internal/core/rule ./internal/store/disk/disktest
	@# To cache a result, go test would look at each of the many files that these open.
	go test -count 1 -tags mwrpsim ./internal/testing/sim ./internal/testing/outage
	go test -tags purego ./counters
	cd bench && go test ./...
	cd internal/testing/webtest && go test ./...
	@# Each of these spends up to a second waiting for quickfixgo to start.
	cd examples/fix && go test -parallel 6 ./...

test-race:
	.ci/race

test-arm64:
	internal/testing/conformance/arm64.sh

test-install:
	packaging/test-install/run.sh

# Each checkout has a cache of its own, because the linter's cache keeps the paths of the checkout that filled it.
lint: export GOLANGCI_LINT_CACHE ?= $(CURDIR)/.cache/lint
lint:
	golangci-lint run --build-tags mwrpsim ./...
	cd bench && golangci-lint run ./...
	cd internal/testing/webtest && golangci-lint run ./...
	cd examples/fix && golangci-lint run ./...
	cd packaging/tools && golangci-lint run ./...

# The tests that check the manual's generated tables also write them. They run one at a time, because some share a page.
docs:
	go generate ./internal/regions
	MWRP_WRITE_DOCS=1 go test -p 1 -count 1 -run '^TestTheManualIsFresh$$' \
		./cmd/mwrpd ./tools/mwrpctl ./tools/mwrprelay ./tools/mwrpweb ./internal/input/config ./internal/console/metrics

APIDIFF := GOFLAGS=-trimpath go tool -modfile=.ci/tools.mod apidiff
PUBLIC := counters engine engine/enginetest examples/match ring shm

api:
	@for p in $(PUBLIC); do $(APIDIFF) -w .ci/api/$$(basename $$p) ./$$p || exit 1; done

api-check:
	@for p in $(PUBLIC); do \
		changes=$$($(APIDIFF) -incompatible .ci/api/$$(basename $$p) ./$$p) && [ -z "$$changes" ] || { echo "package $$p: $$changes"; exit 1; }; \
	done

bench-build:
	cd bench && go build -o ../bin/mwrpbench .

bench: build
	bin/mwrpbench $(BENCH)

soak:
	go test -tags mwrpsim ./internal/testing/sim ./internal/testing/outage -run TestSeeds -count 1 -v -timeout 0 -soak $(SOAK)

soak-daemon:
	go test ./internal/testing/e2e -run TestNoCollectionWhileTrading -count 1 -v -timeout 0 -soak $(SOAK)

fuzz:
	.ci/fuzz $(FUZZ)

dist:
	packaging/dist.sh dist

clean:
	rm -rf bin lib dist bench-results
