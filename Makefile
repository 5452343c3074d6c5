PROGRAMS := ./cmd/mwrpd ./tools/mwrpctl ./tools/simengine

.PHONY: build demo test lint clean

build:
	CGO_ENABLED=0 go build -o bin/ $(PROGRAMS)

demo: build
	@go run ./tools/demo

test:
	go test ./...
	go test -tags mwrpsim ./internal/rule

lint:
	golangci-lint run ./...

clean:
	rm -rf bin dist bench-results
