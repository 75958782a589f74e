GOLANGCI_LINT ?= go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
FUZZTIME ?= 50000x
PREFIX ?= /usr/local

.PHONY: build soak install dist test test-go test-recordings test-web compile-tests check lint fresh-web web pictures fuzz bench

# The three programs, static, in bin/.
build:
	for p in gateway cloud sim; do CGO_ENABLED=0 go build -trimpath -ldflags '-s -w' -o bin/forewarn-$$p ./cmd/$$p || exit; done

install: build
	install -d "$(DESTDIR)$(PREFIX:~%=$(HOME)%)/bin"
	install bin/forewarn-gateway bin/forewarn-cloud bin/forewarn-sim "$(DESTDIR)$(PREFIX:~%=$(HOME)%)/bin"

# Binaries and .deb packages in dist/. ARCHS, PROGRAMS and VERSION choose which.
dist:
	@deploy/dist.sh

# With only Go installed, the tests that need another program skip and say so.
ifneq ($(shell command -v npm),)
test: test-web test-go test-recordings
else
test: test-go test-recordings
	@echo "npm is not installed: the dashboard's tests were skipped"; test -z "$(CI)"
endif

# The race detector needs a C compiler. It leaves out SQLite's translated C, which it slows badly. Leaving
# out packages that use sync as well gives false reports, through the generic code they share with others.
RACE = -race -gcflags='modernc.org/...=-d=checkptr=0' -gcflags='modernc.org/sqlite/lib=-race=false -d=checkptr=0'

# These packages only calculate and start no goroutine, so the race detector slows them and cannot fault
# them. Under it the backtest is too small to judge, so that runs both ways.
CALCULATING = simulators/device internal/reliability internal/reliability/chain internal/reliability/leaf \
	internal/reliability/fit internal/warning/detector internal/warning/trial
RACE_IF_POSSIBLE = $(if $(filter 1,$(shell go env CGO_ENABLED)),$(RACE))
test-go:
	go test $(RACE_IF_POSSIBLE) -p 3 -timeout 30m $$(go list ./... | grep -v $(CALCULATING:%=-e /%$$))
	go test ./simulators/backtest $(CALCULATING:%=./%)

# Fills the build cache for test-go.
compile-tests:
	go build $(RACE_IF_POSSIBLE) ./...

# The detector against its targets on public recordings, where those lie beside the project.
SCORER = ../shared/reference/telemetry/run.py
test-recordings:
	@if [ ! -e $(SCORER) ]; then echo "$(SCORER) is absent: the recordings were skipped"; \
	elif ! /usr/bin/python3 -c 'import numpy' 2>/dev/null; then echo "python3-numpy is not installed: the recordings were skipped"; test -z "$(CI)"; \
	else go build -o bin/detect-trial ./cmd/cloud && /usr/bin/python3 $(SCORER) bin/detect-trial > bin/scores.txt && cat bin/scores.txt && ! grep -q MISSES bin/scores.txt; fi

test-web: web/node_modules
	cd web && npm test && npm run test:browser

check: fresh-web lint

# Linters and types, and whether go.mod and what is made from the routes are up to date.
lint: web/node_modules
	$(GOLANGCI_LINT) run --timeout 40m ./...
	go mod tidy -diff
	cd web && npm run api -- --check && npm run lint && npm run typecheck

fresh-web: web
	@test -z "$$(git status --porcelain web/dist)" || { echo "web/dist was stale: commit what 'make web' builds"; exit 1; }

web: web/node_modules
	cd web && npm run build

pictures: web
	cd web && npm run pictures

web/node_modules: web/package-lock.json
	cd web && npm ci --no-audit --no-fund
	touch $@

# Every fuzz target in turn, each FUZZTIME times.
fuzz:
	git grep -o '^func Fuzz[A-Za-z0-9_]*' -- '*_test.go' | while IFS=': ' read -r file _ target; do \
		go test "./$$(dirname "$$file")" -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) || exit; done

bench:
	go test -p 1 -run '^$$' -bench . -timeout 60m ./...

# Kills and other faults, as docs/measurements.md describes. It fails if KILLS take longer than DURATION.
SEED ?= 1
KILLS ?= 1000
DURATION ?= 30m
soak:
	SOAK_SEED=$(SEED) SOAK_KILLS=$(KILLS) SOAK_TIME=$(DURATION) go test ./e2e -run '^TestSoak$$' -v -count 1 -parallel 3 -timeout 0
