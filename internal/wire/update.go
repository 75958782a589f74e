package wire

import (
	"encoding/binary"
	"encoding/json"
	"errors"
)

// Kinds of Control that carry an update. Any may be lost: the cloud repeats
// its offer until it has the outcome, and the gateway its ask until answered.
const (
	ControlUpdateOffer  = "update_offer"  // down: an UpdateOffer
	ControlUpdateAsk    = "update_ask"    // up: an UpdateAsk
	ControlUpdatePiece  = "update_piece"  // down: an UpdatePiece, which is not JSON
	ControlUpdateStop   = "update_stop"   // down: an UpdateStop
	ControlUpdateStatus = "update_status" // up: an UpdateStatus
)

// MaxUpdatePiece bounds the data in an UpdatePiece, in bytes.
const MaxUpdatePiece = 16 << 10

// UpdateOffer invites a gateway to fetch an update file.
type UpdateOffer struct {
	ID   string `json:"id"`
	Head []byte `json:"head"` // the signed start of the file
}

// UpdateAsk asks for up to Length bytes of what follows the head. At the end
// of the file it asks for leave to install, which an empty piece gives.
type UpdateAsk struct {
	ID     string `json:"id"`
	At     int64  `json:"at"`
	Length int    `json:"n"`
}

// UpdateStop answers an ask that is not served: the offer is cancelled, or
// will come again when it is the site's turn.
type UpdateStop struct {
	ID string `json:"id"`
}

// What a gateway can say of an offer. All but UpdateOnTrial end it.
const (
	UpdateOnTrial    = "on_trial"
	UpdateInstalled  = "installed"
	UpdateRefused    = "refused"     // it was never started
	UpdateRolledBack = "rolled_back" // it failed its trial
)

// UpdateStatus answers an offer that needs no more pieces.
type UpdateStatus struct {
	ID     string `json:"id"`
	Status string `json:"status"`
	Reason string `json:"reason,omitempty"`
}

// UpdatePiece answers an UpdateAsk.
type UpdatePiece struct {
	ID   string // at most 255 bytes
	At   int64
	Data []byte
}

// UpdateControl wraps any of the messages above but a piece.
func UpdateControl[T UpdateOffer | UpdateAsk | UpdateStop | UpdateStatus](kind string, body T) *Control {
	text, _ := json.Marshal(body) // strings and integers cannot fail
	return &Control{Kind: kind, Body: text}
}

// Control wraps the piece. Base64 would cost a third more.
func (p UpdatePiece) Control() *Control {
	body := append([]byte{byte(len(p.ID))}, p.ID...)
	body = binary.BigEndian.AppendUint32(body, uint32(p.At))
	return &Control{Kind: ControlUpdatePiece, Body: append(body, p.Data...)}
}

// ParseUpdatePiece reads the body of a Control, which Data then shares.
func ParseUpdatePiece(body []byte) (UpdatePiece, error) {
	if len(body) == 0 || len(body) < 1+int(body[0])+4 {
		return UpdatePiece{}, errors.New("a piece of an update is cut short")
	}
	id, rest := body[1:1+int(body[0])], body[1+int(body[0]):]
	return UpdatePiece{ID: string(id), At: int64(binary.BigEndian.Uint32(rest)), Data: rest[4:]}, nil
}
