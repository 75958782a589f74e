package gpio

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"github.com/warthog618/go-gpiocdev"
	"golang.org/x/sys/unix"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// kernelQueue is the most edges that the kernel keeps for one request.
const kernelQueue = 1024

// kernelLines holds all inputs in one request, which keeps their edges in
// order, and each output in its own.
type kernelLines struct {
	inputs     *gpiocdev.Lines
	inputLines []int            // the position of each of inputs
	outputs    []*gpiocdev.Line // by position; nil for an input
}

func openKernel(r Request) (Lines, error) {
	path, err := filepath.EvalSymlinks(r.Chip.Path) // the library refuses a udev link
	if err != nil {
		return nil, explain(err)
	}
	chip, err := gpiocdev.NewChip(path, gpiocdev.WithConsumer("forewarn"))
	if err != nil {
		return nil, explain(err)
	}
	defer chip.Close() // requests outlive it
	offsets, err := findLines(chip, r.Chip.Lines)
	if err != nil {
		return nil, err
	}
	k := &kernelLines{outputs: make([]*gpiocdev.Line, len(offsets))}
	if err = k.requestInputs(chip, r, offsets); err == nil {
		err = k.requestOutputs(chip, r, offsets)
	}
	if err != nil {
		return nil, errors.Join(explain(err), k.Close())
	}
	return k, nil
}

func findLines(chip *gpiocdev.Chip, lines []site.Line) (offsets []int, err error) {
	for _, line := range lines {
		offset := line.Offset
		if line.Label != "" {
			offset, err = chip.FindLine(line.Label)
			if err != nil {
				return nil, fmt.Errorf("no line is named %q; gpioinfo lists the names", line.Label)
			}
		}
		if offset >= chip.Lines() {
			return nil, fmt.Errorf("there is no line %d; the last is %d", offset, chip.Lines()-1)
		}
		if slices.Contains(offsets, offset) {
			return nil, fmt.Errorf("line %d is listed twice, by name and by offset", offset)
		}
		offsets = append(offsets, offset)
	}
	return offsets, nil
}

var biases = map[site.Bias]gpiocdev.LineBias{
	site.BiasNone: gpiocdev.WithBiasDisabled, site.PullUp: gpiocdev.WithPullUp, site.PullDown: gpiocdev.WithPullDown,
}

func (k *kernelLines) requestInputs(chip *gpiocdev.Chip, r Request, offsets []int) (err error) {
	// The options for single lines come last, since they start from these.
	options := []gpiocdev.LineReqOption{gpiocdev.AsInput}
	if r.OnEdge != nil {
		options = append(options, gpiocdev.WithBothEdges, gpiocdev.WithEventBufferSize(kernelQueue),
			gpiocdev.WithEventHandler(edgeHandler(offsets, r.OnEdge)))
	}
	var wanted []int
	for i, line := range r.Chip.Lines {
		if line.Output {
			continue
		}
		wanted, k.inputLines = append(wanted, offsets[i]), append(k.inputLines, i)
		if bias, ok := biases[line.Bias]; ok {
			options = append(options, gpiocdev.WithLines([]int{offsets[i]}, bias))
		}
	}
	if len(wanted) > 0 {
		k.inputs, err = chip.RequestLines(wanted, options...)
	}
	return err
}

func (k *kernelLines) requestOutputs(chip *gpiocdev.Chip, r Request, offsets []int) (err error) {
	for i, line := range r.Chip.Lines {
		if !line.Output {
			continue
		}
		var mode gpiocdev.LineReqOption = gpiocdev.AsIs
		if r.High != nil {
			mode = gpiocdev.AsOutput(bit(r.High[i]))
		}
		k.outputs[i], err = chip.RequestLine(offsets[i], mode)
		if err != nil {
			return fmt.Errorf("line %s: %w", line, err)
		}
	}
	return nil
}

// edgeHandler turns the kernel's stamp, which is on CLOCK_MONOTONIC, into a
// time by way of its age.
func edgeHandler(offsets []int, onEdge func(Edge)) gpiocdev.EventHandler {
	var last uint32
	return func(e gpiocdev.LineEvent) {
		var kernel unix.Timespec
		at := time.Now()
		if unix.ClockGettime(unix.CLOCK_MONOTONIC, &kernel) == nil {
			at = at.Add(-max(time.Duration(kernel.Nano())-e.Timestamp, 0))
		}
		if line := slices.Index(offsets, e.Offset); line >= 0 {
			onEdge(Edge{Line: line, High: e.Type == gpiocdev.LineEventRisingEdge, At: at, Gap: e.Seqno != last+1})
		}
		last = e.Seqno
	}
}

func (k *kernelLines) Read() ([]bool, error) {
	levels := make([]bool, len(k.outputs))
	if k.inputs != nil {
		values := make([]int, len(k.inputLines))
		if err := k.inputs.Values(values); err != nil {
			return nil, explain(err)
		}
		for i, line := range k.inputLines {
			levels[line] = values[i] != 0
		}
	}
	for line, output := range k.outputs {
		if output == nil {
			continue
		}
		value, err := output.Value()
		if err != nil {
			return nil, explain(err)
		}
		levels[line] = value != 0
	}
	return levels, nil
}

func (k *kernelLines) Set(line int, high bool) error {
	return explain(k.outputs[line].SetValue(bit(high)))
}

func (k *kernelLines) Close() (err error) {
	if k.inputs != nil {
		err = k.inputs.Close()
	}
	for _, output := range k.outputs {
		if output != nil {
			err = errors.Join(err, output.Close())
		}
	}
	return err
}

func explain(err error) error {
	var advice string
	switch {
	case errors.Is(err, fs.ErrNotExist):
		advice = "gpiodetect lists this machine's chips"
	case errors.Is(err, fs.ErrPermission):
		advice = "add this user to the chip's group, usually gpio"
	case errors.Is(err, unix.EBUSY):
		advice = "a line is in use; if a gateway is running, stop it first"
	case errors.Is(err, unix.ENXIO):
		advice = `a chip without interrupts needs "edges: false"`
	default:
		return err
	}
	return fmt.Errorf("%w (%s)", err, advice)
}
