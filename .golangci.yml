version: "2"
run:
  tests: true
linters:
  default: standard
  enable: [bodyclose, errorlint, misspell, nilerr, rowserrcheck, unconvert]
  settings:
    misspell:
      ignore-rules: [buad, mosquitto]
  exclusions:
    presets: [std-error-handling]
    paths: [web/node_modules]
formatters:
  enable: [gofmt]
  exclusions:
    paths: [web/node_modules]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
