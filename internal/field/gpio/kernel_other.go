//go:build !linux

package gpio

import "errors"

func openKernel(Request) (Lines, error) { return nil, errors.New("GPIO lines need Linux") }
