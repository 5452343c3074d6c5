PROGRAMS := ./cmd/mwrpd ./tools/mwrpctl ./tools/simengine ./tools/mwrpweb ./tools/mwrprelay

.PHONY: soak build demo console test lint clean

build:
	CGO_ENABLED=0 go build -o bin/ $(PROGRAMS)

demo: build
	@go run ./tools/demo

.PHONY: demo-hosts
demo-hosts: build
	@go run ./tools/demohosts

LISTEN ?= 127.0.0.1:7140

console: build
	@tools/mwrpweb/demo/run.sh bin $(LISTEN)

test:
	go test ./...
	go test -tags mwrpsim ./internal/rule ./internal/sim

SOAK ?= 10m
soak:
	go test -tags mwrpsim ./internal/sim -run TestSeeds -v -timeout 0 -soak $(SOAK)

lint:
	golangci-lint run ./...

clean:
	rm -rf bin dist bench-results

.PHONY: dist

dist:
	packaging/dist.sh dist

.PHONY: test-arm64
test-arm64:
	internal/conformance/arm64.sh
