package sitelist

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"

	"github.com/boombuler/barcode/qr"

	"github.com/forewarn-ews/forewarn/internal/format/export"
)

// Command enrols a site's gateway. It is as secret as the password.
type Command struct {
	ID     string `json:"id"`
	Name   string `json:"name"`
	Enroll string `json:"enroll" doc:"To run on the gateway"`
	QR     []byte `json:"qr" doc:"That command as a PNG picture, with a pixel for each module"`
}

// Enrolments are the commands for many sites, which are shown only once.
type Enrolments struct {
	Commands []Command `json:"commands"`
	Sheet    []byte    `json:"sheet" doc:"The same as an xlsx file"`
}

// Enrolments words the commands for some logins.
func (im Importer) Enrolments(logins []Login, command func(Login) string) (Enrolments, error) {
	e, sheet := Enrolments{Commands: []Command{}}, export.Table{Name: "Enrolment", Header: []string{"Site", "Name", "Command"}}
	for _, login := range logins {
		view, _ := im.Fleet.Site(login.Site)
		c := Command{ID: login.Site, Name: login.Site, Enroll: command(login)}
		if view.About != nil {
			c.Name = view.Name
		}
		var err error
		c.QR, err = picture(c.Enroll)
		if err != nil {
			return e, fmt.Errorf("the QR code of site %s: %w", login.Site, err)
		}
		e.Commands, sheet.Rows = append(e.Commands, c), append(sheet.Rows, []any{c.ID, c.Name, c.Enroll})
	}
	var file bytes.Buffer
	err := export.XLSX(&file, sheet)
	e.Sheet = file.Bytes()
	return e, err
}

// picture draws a QR code with the margin that a reader needs.
func picture(text string) ([]byte, error) {
	const margin = 4
	code, err := qr.Encode(text, qr.L, qr.Unicode)
	if err != nil {
		return nil, err
	}
	side := code.Bounds().Dx() + 2*margin
	page := image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.White, color.Black})
	draw.Draw(page, code.Bounds().Add(image.Pt(margin, margin)), code, image.Point{}, draw.Src)
	var file bytes.Buffer
	err = png.Encode(&file, page)
	return file.Bytes(), err
}
