package install

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Any two versions must agree on how a trial is run. The new one finds
// trialVariable set, writes a byte to beatFile at each turn of its loop, stops
// when its stdin closes, and passes by making itself Current and exiting.
const (
	trialVariable = "FOREWARN_ON_TRIAL"
	beatFile      = 3
)

// settleShare divides a trial's limit to give Settle.
const settleShare = 20

// parent is the old version, as the one on trial sees it.
type parent struct{ beats *os.File }

func findParent() *parent {
	if os.Getenv(trialVariable) == "" {
		return nil
	}
	return &parent{beats: os.NewFile(beatFile, "beats")}
}

func (p *Program) checkTrial() error {
	switch t := p.state.Trial; {
	case t == nil:
		return errors.New("it finds no trial in its data folder")
	case !update.Same(t.Version, p.version):
		return fmt.Errorf("the binary is version %s, not the one that it was signed as", p.version)
	}
	return nil
}

// OnTrial reports whether the old version is standing by. p may be nil.
func (p *Program) OnTrial() bool { return p != nil && p.parent != nil }

// Settle is how long a version on trial must keep running once it has reached
// the cloud, for a crash in its first polls and texts to count against it.
func (p *Program) Settle() time.Duration { return p.state.Trial.Limit / settleShare }

// Beat tells the old version that this one, if on trial, does not hang.
func (p *Program) Beat() {
	if p.OnTrial() {
		_, _ = p.parent.beats.Write([]byte{0}) // if nobody listens, stdin has closed too
	}
}

// Context is ctx, but on trial it also ends when the old version says so, or dies.
func (p *Program) Context(ctx context.Context) context.Context {
	if !p.OnTrial() {
		return ctx
	}
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		_, _ = io.Copy(io.Discard, os.Stdin)
	}()
	return ctx
}

// Pass makes the version on trial the one that runs from now on. Call it after
// a clean stop, and then exit: the old version's process becomes the new one.
func (p *Program) Pass() error {
	s := p.state
	s.Current, s.Outcome, s.Trial = &s.Trial.binary, &wire.UpdateStatus{ID: s.Trial.Offer, Status: wire.UpdateInstalled}, nil
	if err := p.folder.save(s); err != nil {
		return fmt.Errorf("store the end of the trial: %w", err)
	}
	p.folder.dropParts("")
	return nil
}
