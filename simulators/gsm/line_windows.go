package gsm

import (
	"errors"
	"os"
)

// interruptible is never reached, since Windows has no pseudo-terminals.
func interruptible(*os.File) (*os.File, error) { return nil, errors.ErrUnsupported }
