package leaf

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

func (l *Leaf) build(context.Context, *model.Block) error { return ErrUndefined }
