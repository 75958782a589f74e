package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strings"
)

var errMissing = errors.New("is not installed")

// peer finds a program of somebody else's.
func peer(name string) (string, error) {
	for _, name := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s %w", name, errMissing)
}

// program finds "cloud" or "gateway".
func (b *bench) program(ctx context.Context, name string) (path string, err error) {
	if b.programs[name] == "" {
		b.programs[name], err = b.find(ctx, name)
	}
	return b.programs[name], err
}

func (b *bench) find(ctx context.Context, name string) (string, error) {
	installed := "forewarn-" + name
	if b.Programs != "" {
		path, err := filepath.Abs(filepath.Join(b.Programs, installed))
		if err == nil {
			_, err = exec.LookPath(path)
		}
		if err != nil {
			return "", fmt.Errorf("--programs: %w", err)
		}
		return path, nil
	}
	// Beside forewarn-sim lies forewarn-cloud, and after `go install` beside sim lies cloud.
	if self, err := os.Executable(); err == nil && strings.HasSuffix(self, "sim") {
		if path, err := exec.LookPath(strings.TrimSuffix(self, "sim") + name); err == nil {
			return path, nil
		}
	}
	if root := checkout(ctx); root != "" {
		b.say("building %s", installed)
		path := filepath.Join(b.dir, installed)
		build := exec.CommandContext(ctx, "go", "build", "-trimpath", "-ldflags", "-s -w", "-o", path, "./cmd/"+name)
		build.Dir, build.Env = root, append(os.Environ(), "CGO_ENABLED=0")
		if out, err := build.CombinedOutput(); err != nil {
			return "", fmt.Errorf("build %s: %w: %s", installed, err, out)
		}
		return path, nil
	}
	path, err := peer(installed)
	if err != nil {
		return "", fmt.Errorf("%w; run this in a checkout, or give --programs", err)
	}
	return path, nil
}

// checkout is the root of this program's source, if the working folder is in it.
func checkout(ctx context.Context) string {
	out, _ := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Path}} {{.Dir}}").Output() // fails without Go or a module
	module, root, _ := strings.Cut(strings.TrimSpace(string(out)), " ")
	if info, ok := debug.ReadBuildInfo(); !ok || info.Main.Path != module {
		return ""
	}
	return root
}
