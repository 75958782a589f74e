package install

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxStarts is how often a trial may begin. One power cut is no fault of the
// new version, but a version that brings the machine down must not loop.
const maxStarts = 3

// Launcher picks the binary that is to be the gateway.
type Launcher struct {
	Data    string // the data folder
	Version string // of this program
	Log     *slog.Logger
	// Alive is called several times a second during a trial, for the watchdog.
	Alive func()

	silence time.Duration // tests shorten defaultSilence
}

// Program is this process, as the one that is to be the gateway.
type Program struct {
	folder  folder
	version string
	state   state
	parent  *parent // nil unless on trial
}

// Launch returns if this program is to be the gateway, or with ctx's error.
// If another is, the process becomes that one. A pending trial is run first,
// as a child, so that nothing the new binary does can keep the old from
// returning. No port or data folder may be open.
func (l Launcher) Launch(ctx context.Context) (*Program, error) {
	p := &Program{folder: folderIn(l.Data), version: l.Version}
	var err error
	p.state, err = p.folder.load()
	if err != nil {
		l.Log.Error("updates are ignored", "error", err)
	}
	p.parent = findParent()
	if p.parent != nil {
		return p, p.checkTrial()
	}
	if p.state.Current == nil && p.state.Trial == nil {
		return p, nil
	}
	lock, err := lockFolder(l.Data)
	if err != nil {
		return nil, err
	}
	defer lock.Close()
	if !p.isCurrent() && p.state.preferInstalled(l.Version) {
		l.store(p)
	}
	l.execCurrent(p)
	if p.state.Trial != nil {
		l.try(ctx, p)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		l.execCurrent(p)
	}
	p.folder.tidy(p.state)
	return p, nil
}

// preferInstalled lets a package that was installed since the last start take over from
// updates that are no newer. It reports whether there is such a package.
func (s *state) preferInstalled(installed string) bool {
	if s.Installed == installed {
		return false
	}
	s.Installed = installed
	outdated := func(b binary) bool {
		order, err := update.Compare(b.Version, installed)
		return err != nil || order <= 0
	}
	if s.Current != nil && outdated(*s.Current) {
		s.Current = nil
	}
	if s.Trial != nil && outdated(s.Trial.binary) {
		s.fail(fmt.Sprintf("version %s was installed at the site during the trial", installed))
	}
	return true
}

// isCurrent reports whether this process runs the update, not the installed program.
func (p *Program) isCurrent() bool {
	if p.state.Current == nil {
		return false
	}
	self, _ := os.Executable() // if empty, Stat fails
	own, errOwn := os.Stat(self)
	current, errCurrent := os.Stat(p.folder.pathOf(*p.state.Current))
	return errOwn == nil && errCurrent == nil && os.SameFile(own, current)
}

// execCurrent returns if this is the binary to run, or the other cannot be.
func (l Launcher) execCurrent(p *Program) {
	current := p.state.Current
	if current == nil || p.isCurrent() {
		return
	}
	err := p.folder.verify(*current)
	if err == nil {
		l.Log.Info("starting the update", "version", current.Version)
		err = execInPlace(p.folder.pathOf(*current))
	}
	l.Log.Error("the update cannot be started, so this version runs", "update", current.Version, "version", l.Version, "error", err)
	if o := p.state.Outcome; o != nil && o.Status == wire.UpdateInstalled { // the cloud may not have heard yet
		o.Status, o.Reason = wire.UpdateRolledBack, wire.CleanText(fmt.Sprintf("version %s passed its trial, and then could not be started: %v", current.Version, err))
	}
	p.state.Current, p.state.Installed = nil, l.Version
	l.store(p)
}

// store saves the state, on a full disk after making what room it can. If that
// fails too, the next start comes to the same conclusion.
func (l Launcher) store(p *Program) {
	if p.folder.save(p.state) == nil {
		return
	}
	p.folder.tidy(p.state)
	p.folder.dropParts("")
	if err := p.folder.save(p.state); err != nil {
		l.Log.Error("cannot store the state of updates", "error", err)
	}
}

// try runs the trial, which is still pending afterwards only if ctx has ended.
func (l Launcher) try(ctx context.Context, p *Program) {
	t := p.state.Trial
	err := p.begin()
	if err == nil {
		l.Log.Info("trying the update", "version", t.Version, "for", t.Limit)
		err = l.supervise(ctx, p.folder.pathOf(t.binary), t.Limit)
		// Only a version that has passed ends its own trial.
		if s, _ := p.folder.load(); s.Trial == nil && s.Current != nil && *s.Current == t.binary {
			p.state = s
			return
		}
	}
	if ctx.Err() == nil {
		l.Log.Error("the update failed, so this version runs", "update", t.Version, "version", l.Version, "error", err)
		p.state.fail(fmt.Sprintf("version %s %v", t.Version, err))
		l.store(p)
	}
}

// begin counts a start of the trial before it is made.
func (p *Program) begin() error {
	t := p.state.Trial
	if t.Starts >= maxStarts {
		return fmt.Errorf("was started %d times, and each time the gateway was stopped or lost power before the trial was over", t.Starts)
	}
	t.Starts++
	if err := errors.Join(p.folder.verify(t.binary), p.folder.save(p.state)); err != nil {
		return fmt.Errorf("was not started: %w", err)
	}
	return nil
}
