module github.com/mwrp/mwrp/examples/fix

go 1.26.0

require (
	github.com/quickfixgo/enum v0.1.0
	github.com/quickfixgo/quickfix v0.9.13
	github.com/quickfixgo/tag v0.1.0
	github.com/mwrp/mwrp v0.0.0
)

require (
	github.com/edsrzf/mmap-go v1.2.0 // indirect
	github.com/pires/go-proxyproto v0.7.0 // indirect
	github.com/pkg/errors v0.9.1 // indirect
	github.com/quagmt/udecimal v1.8.0 // indirect
	github.com/shopspring/decimal v1.4.0 // indirect
	golang.org/x/net v0.62.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

replace github.com/mwrp/mwrp => ../..
