package api

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"maps"
	"net/http"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify"
	"github.com/forewarn-ews/forewarn/internal/auth"
)

// notifyList edits the channels, the routes or the digests, and shows each as a V.
type notifyList[T any, P notify.Item[T], V any] struct {
	noun   string
	list   func() []T
	save   func(context.Context, *T) error
	remove func(context.Context, int64) error
	show   func(T) V
	vet    func(was, is T, given jsonFields) error // nil: any change may be tried
}

type idPath struct {
	ID int64 `path:"id"`
}

func asItIs[T any](item T) T { return item }

type jsonFields = map[string]json.RawMessage

func (s *server) notifyChannels() notifyList[notify.Channel, *notify.Channel, channelView] {
	return notifyList[notify.Channel, *notify.Channel, channelView]{"channel", s.Notify.Channels, s.Notify.SaveChannel, s.Notify.DeleteChannel, showChannel, keepSecretsHome}
}

func (s *server) notifyRouting() notifyList[notify.Route, *notify.Route, notify.Route] {
	return notifyList[notify.Route, *notify.Route, notify.Route]{"route", s.Notify.Routes, s.Notify.SaveRoute, s.Notify.DeleteRoute, asItIs[notify.Route], nil}
}

func (s *server) notifyDigests() notifyList[notify.Digest, *notify.Digest, notify.Digest] {
	return notifyList[notify.Digest, *notify.Digest, notify.Digest]{"digest", s.Notify.Digests, s.Notify.SaveDigest, s.Notify.DeleteDigest, asItIs[notify.Digest], nil}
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

// routes names its operations after name.
func (l notifyList[T, P, V]) routes(name string) []route {
	path := " /notifications/" + l.noun + "s"
	return []route{
		declare("POST"+path, auth.Admin, wholeFleet, "Add a "+l.noun, l.add).named("add"+name).
			answers(http.StatusCreated).refuses(http.StatusConflict, "The name is taken"),
		declare("PATCH"+path+"/{id}", auth.Admin, wholeFleet, "Replace the given keys of a "+l.noun, l.change).named("change" + name),
		declare("DELETE"+path+"/{id}", auth.Admin, wholeFleet, "Remove a "+l.noun+" that nothing uses", l.delete).named("delete" + name),
	}
}

func (l notifyList[T, P, V]) delete(r *request, in idPath) (none, error) {
	item, err := l.find(in.ID)
	if err != nil {
		return none{}, err
	}
	r.detail = P(&item).Identity().Name
	return none{}, l.remove(r.lasting(), in.ID)
}

func (l notifyList[T, P, V]) find(id int64) (item T, err error) {
	item, ok := notify.Find[T, P](l.list(), id)
	if !ok {
		err = refuse(http.StatusNotFound, "there is no %s %d", l.noun, id)
	}
	return item, err
}

func (l notifyList[T, P, V]) add(r *request, in body[T]) (V, error) { return l.store(r, 0, in.Body) }

// change replaces each key that the body gives, whole, and keeps the others.
func (l notifyList[T, P, V]) change(r *request, in struct {
	idPath
	Body later[T]
}) (shown V, err error) {
	was, err := l.find(in.ID)
	if err != nil {
		return shown, err
	}
	var given, merged jsonFields
	if err := r.body(&given); err != nil {
		return shown, err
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
		return shown, err
	}
	return l.store(r, in.ID, item)
}

func (l notifyList[T, P, V]) store(r *request, id int64, item T) (shown V, err error) {
	named := P(&item).Identity()
	if err := checkLabel(`"name"`, named.Name); err != nil {
		return shown, err
	}
	named.ID, r.detail = id, named.Name
	if err := l.save(r.lasting(), &item); err != nil {
		return shown, err
	}
	return l.show(item), nil
}
