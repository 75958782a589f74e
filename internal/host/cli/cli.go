// Package cli is the start-up code that the three programs share.
package cli

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"reflect"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/forewarn-ews/forewarn/internal/format/duration"
)

// version is set by the linker in a release build.
var version string

// Version names this build, such as 1.2.3. Without one from the linker it is
// what Go took from the module's version or from git.
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return strings.TrimPrefix(info.Main.Version, "v")
	}
	return "0.1.0-dev"
}

func readDuration(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	if err := ctx.Scan.PopValueInto("duration", &text); err != nil {
		return err
	}
	d, err := duration.Parse(text)
	target.SetInt(int64(d))
	return err
}

// Main parses the command line into commands, a kong grammar, and runs the
// chosen command. Its Run method may take a *slog.Logger, which writes to
// stderr, and a context.Context, which ends on SIGINT or SIGTERM.
func Main(name, description string, commands any) {
	var common struct {
		Version kong.VersionFlag `help:"Print the version."`
		Verbose bool             `help:"Log more detail."`
	}
	parser := kong.Must(commands, kong.Name(name), kong.Description(description), kong.Embed(&common),
		kong.TypeMapper(reflect.TypeFor[time.Duration](), kong.MapperFunc(readDuration)),
		kong.Vars{"version": name + " " + Version()}, kong.ConfigureHelp(kong.HelpOptions{Compact: true}))
	parsed, err := parser.Parse(os.Args[1:])
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v (see --help)\n", name, err)
		os.Exit(2)
	}
	level := slog.LevelInfo
	if common.Verbose {
		level = slog.LevelDebug
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	parsed.BindTo(ctx, (*context.Context)(nil))
	if err := parsed.Run(slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
