package api

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"maps"
	"net/http"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// notifyList edits the channels, the routes or the digests.
type notifyList[T any, P notify.Item[T]] struct {
	noun   string
	list   func(*notify.Service) []T
	save   func(*notify.Service, context.Context, *T) error
	remove func(*notify.Service, context.Context, int64) error
	show   func(T) any                             // nil: as it is
	vet    func(was, is T, given jsonFields) error // nil: any change may be tried
}

type jsonFields = map[string]json.RawMessage

func (s *server) notifyChannels() notifyList[notify.Channel, *notify.Channel] {
	return notifyList[notify.Channel, *notify.Channel]{"channel", (*notify.Service).Channels, (*notify.Service).SaveChannel, (*notify.Service).DeleteChannel,
		func(c notify.Channel) any { return showChannel(c) }, keepSecretsHome}
}

func (s *server) notifyRouting() notifyList[notify.Route, *notify.Route] {
	return notifyList[notify.Route, *notify.Route]{"route", (*notify.Service).Routes, (*notify.Service).SaveRoute, (*notify.Service).DeleteRoute, nil, nil}
}

func (s *server) notifyDigests() notifyList[notify.Digest, *notify.Digest] {
	return notifyList[notify.Digest, *notify.Digest]{"digest", (*notify.Service).Digests, (*notify.Service).SaveDigest, (*notify.Service).DeleteDigest, nil, nil}
}

// keepSecretsHome refuses to send a stored secret to another server, which
// would be a way to read it.
func keepSecretsHome(was, is notify.Channel, given jsonFields) error {
	kept := is.Secret != "" && given["secret"] == nil || is.Header != "" && given["header"] == nil
	if kept && was.Destination() != is.Destination() {
		return badRequest("the server has changed, so give the channel's secrets again")
	}
	return nil
}

func (l notifyList[T, P]) routes(s *server) []route {
	path := " /notifications/" + l.noun + "s"
	return []route{
		{"POST" + path, store.Admin, http.StatusCreated, func(r *request) (any, error) { return l.add(s, r) }},
		{"PATCH" + path + "/{id}", store.Admin, http.StatusOK, func(r *request) (any, error) { return l.change(s, r) }},
		{"DELETE" + path + "/{id}", store.Admin, http.StatusNoContent, func(r *request) (any, error) {
			item, err := l.find(s, r)
			if err != nil {
				return nil, err
			}
			r.detail = P(&item).Identity().Name
			return nil, l.remove(s.Notify, r.lasting(), P(&item).Identity().ID)
		}},
	}
}

func (l notifyList[T, P]) find(s *server, r *request) (item T, err error) {
	id, err := r.pathID("id")
	if err != nil {
		return item, err
	}
	item, ok := notify.Find[T, P](l.list(s.Notify), id)
	if !ok {
		err = refuse(http.StatusNotFound, "there is no %s %d", l.noun, id)
	}
	return item, err
}

func (l notifyList[T, P]) add(s *server, r *request) (any, error) {
	var item T
	if err := r.body(&item); err != nil {
		return nil, err
	}
	return l.store(s, r, 0, item)
}

// change replaces each key that the body gives, whole, and keeps the others.
func (l notifyList[T, P]) change(s *server, r *request) (any, error) {
	was, err := l.find(s, r)
	if err != nil {
		return nil, err
	}
	var given, merged jsonFields
	if err := r.body(&given); err != nil {
		return nil, err
	}
	// These three cannot fail: each works on JSON that has been read once.
	text, _ := json.Marshal(was)
	_ = json.Unmarshal(text, &merged)
	maps.Copy(merged, given)
	text, _ = json.Marshal(merged)
	r.Body = io.NopCloser(bytes.NewReader(text))
	var item T
	if err = r.body(&item); err == nil && l.vet != nil {
		err = l.vet(was, item, given)
	}
	if err != nil {
		return nil, err
	}
	return l.store(s, r, P(&was).Identity().ID, item)
}

func (l notifyList[T, P]) store(s *server, r *request, id int64, item T) (any, error) {
	named := P(&item).Identity()
	if err := checkLabel(`"name"`, named.Name); err != nil {
		return nil, err
	}
	named.ID, r.detail = id, named.Name
	if err := l.save(s.Notify, r.lasting(), &item); err != nil {
		return nil, notifyRefusal(err)
	}
	if l.show != nil {
		return l.show(item), nil
	}
	return item, nil
}
