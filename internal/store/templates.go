package store

import (
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/fleet/change"
)

type storedTemplate struct {
	Format int `json:"format"`
	change.Template
}

// Templates lists them, oldest first.
func (s *Store) Templates(ctx context.Context) (list []change.Template, err error) {
	err = s.view(ctx, func(t *tx) {
		var (
			id   int64
			body *string
		)
		for range t.query(`SELECT id, body FROM templates ORDER BY id`).rows(&id, &body) {
			var stored storedTemplate
			t.fromJSON(body, &stored)
			if stored.Format != change.TemplateFormat {
				t.fail(fmt.Errorf("template %d has format %d, and this program reads %d", id, stored.Format, change.TemplateFormat))
			}
			stored.ID = id
			list = append(list, stored.Template)
		}
	})
	return list, err
}

// SaveTemplate stores a template, as a new one if it has no ID, together with
// some of its members. It returns the ID.
func (s *Store) SaveTemplate(ctx context.Context, template change.Template, members ...change.Member) (int64, error) {
	err := s.update(ctx, func(t *tx) {
		body := t.toJSON(storedTemplate{change.TemplateFormat, template})
		if template.ID == 0 {
			t.query(`INSERT INTO templates (body) VALUES ($1) RETURNING id`, body).one(&template.ID)
		} else {
			t.exec(`UPDATE templates SET body = $2 WHERE id = $1`, template.ID, body)
		}
		t.saveMembers(members)
	})
	return template.ID, err
}

// DeleteTemplate leaves its sites as they are, following none.
func (s *Store) DeleteTemplate(ctx context.Context, id int64) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`DELETE FROM template_sites WHERE template = $1`, id)
		t.exec(`DELETE FROM templates WHERE id = $1`, id)
	})
}

// SaveMembers stores them all or none. One without a Template follows none any more.
func (s *Store) SaveMembers(ctx context.Context, members ...change.Member) error {
	return s.update(ctx, func(t *tx) { t.saveMembers(members) })
}

func (t *tx) saveMembers(members []change.Member) {
	for _, m := range members {
		site := t.siteID(m.Site)
		t.exec(`DELETE FROM template_sites WHERE site = $1`, site)
		if m.Template != 0 {
			t.exec(`INSERT INTO template_sites (site, template, due, revision, body) VALUES ($1, $2, $3, $4, $5)`, site, m.Template, m.Due, m.Revision, t.toJSON(m))
		}
	}
}

func (s *Store) members(ctx context.Context, where string, args ...any) (list []change.Member, err error) {
	err = s.view(ctx, func(t *tx) {
		var (
			m    change.Member
			body *string
		)
		for range t.query(`SELECT s.name, m.template, m.due, m.revision, m.body FROM template_sites m JOIN sites s ON s.id = m.site
			WHERE `+where+` ORDER BY s.name`, args...).rows(&m.Site, &m.Template, &m.Due, &m.Revision, &body) {
			found := m
			t.fromJSON(body, &found)
			list = append(list, found)
		}
	})
	return list, err
}

// Members lists a template's sites, in order of id, without the revoked and retired ones.
func (s *Store) Members(ctx context.Context, template int64) ([]change.Member, error) {
	return s.members(ctx, `m.template = $1 AND s.revoked = 0`, template)
}

// Member reads how a site follows a template. Template is 0 if it follows none.
func (s *Store) Member(ctx context.Context, site string) (change.Member, error) {
	found, err := s.members(ctx, `s.name = $1`, site)
	return append(found, change.Member{Site: site})[0], err
}

// MembersReady lists those that are due or have been answered, and whose set-up
// is known and not about to change.
func (s *Store) MembersReady(ctx context.Context) ([]change.Member, error) {
	return s.members(ctx, `(m.due OR m.revision <> 0) AND s.revision <> 0 AND s.file_reports = 0 AND s.revoked = 0
		AND NOT EXISTS (SELECT 1 FROM revisions r WHERE r.site = s.id AND r.status = 'pending')`)
}
