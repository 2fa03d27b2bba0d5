version: "2"
run:
  build-tags: [hyperscan]
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - gocritic
    - intrange
    - misspell
    - modernize
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      # Where a Close can lose data, its error is checked. These are deferred on
      # what was only read, or has been synced.
      exclude-functions:
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (*os.File).Close
        - (net.Conn).Close
        - (net.Listener).Close
        - (net.PacketConn).Close
    staticcheck:
      dot-import-whitelist: [github.com/mmcloughlin/avo/build, github.com/mmcloughlin/avo/operand]
  exclusions:
    rules:
      # avo is made to be read as assembly, with no package names in the way.
      - linters: [revive]
        path: matcher/asm/
        text: dot-imports
      # It sees the code that cgo generates.
      - linters: [gocritic]
        path: hyperscan.go
        text: dupSubExpr
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/logkarp/logkarp]
