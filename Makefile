PREFIX ?= /usr/local
# A system-wide install uses /etc. Any other keeps to its prefix.
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),/etc,$(PREFIX)/etc)
VERSION ?= 0.1.0

GO_BUILD := CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.release=$(VERSION)'
LINT := bin/tools/golangci-lint
NFPM := bin/tools/nfpm
RIPGREP ?= bin/tools/rg

.PHONY: build demo demo-web test lint generate fuzz bench soak model stage install package test-package test-systemd clean

build:
	$(GO_BUILD) -o bin/logkarp ./cmd/logkarp

demo: build
	bin/logkarp run - < testdata/sample.log

demo-web: build
	go build -o bin/demo ./internal/dev/demo
	bin/demo

test:
	go test $(TESTFLAGS) ./...

lint: $(LINT)
	$(LINT) run ./...
	cd matcher/asm && ../../$(LINT) run ./...

generate:
	go generate ./...

FUZZTIME ?= 20s
fuzz:
	@set -e; for package in $$(go list ./...); do \
		for target in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) $$package; \
		done; \
	done

bench: build $(RIPGREP)
	go build $(if $(wildcard /usr/include/hs/hs.h),-tags hyperscan) -o bin/bench ./internal/dev/bench
	bin/bench -ripgrep $(RIPGREP) $(BENCHFLAGS)

soak: build
	go run ./internal/dev/soak $(SOAKFLAGS)

SEEDS ?= 3000
model:
	go test ./watcher/internal/file -run 'RandomFileOperations|WithinARotation' -timeout 0 -model.races -model.seeds $(SEEDS) -steps.seeds $(SEEDS)

# What the binary generates for an install.
stage: build
	mkdir -p bin/share
	bin/logkarp man | gzip -9n > bin/share/logkarp.1.gz
	for shell in bash zsh fish; do bin/logkarp completion $$shell > bin/share/logkarp.$$shell || exit; done

install: stage
	systemd/install.sh bin/logkarp '$(DESTDIR)' '$(PREFIX)' '$(SYSCONFDIR)'

package: stage $(NFPM)
	rm -rf dist
	set -e; for arch in amd64 arm64; do \
		GOOS=linux GOARCH=$$arch $(GO_BUILD) -o bin/$$arch/logkarp ./cmd/logkarp; \
		systemd/package.sh $(NFPM) $(VERSION) $$arch; \
	done

test-package: package
	systemd/test/package.sh dist/logkarp_$(VERSION)_$$(go env GOARCH).deb

test-systemd: package
	systemd/test/boot.sh dist/logkarp_$(VERSION)_amd64.deb dist/logkarp-$(VERSION)-1.x86_64.rpm

$(LINT):
	GOBIN='$(CURDIR)/bin/tools' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

$(NFPM):
	GOBIN='$(CURDIR)/bin/tools' go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0

# Debian 12 has ripgrep 13, and this package has 15.
bin/tools/rg:
	npm install --prefix bin/_ripgrep --ignore-scripts @vscode/ripgrep@1.18.0
	install -D bin/_ripgrep/node_modules/@vscode/ripgrep-*/bin/rg $@

clean:
	rm -rf bin dist
