package feed

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
)

// Bounds on one call of the API.
const (
	callPatience = time.Minute
	maxAnswer    = 256 << 20
)

// API is a cloud's HTTP API.
type API struct {
	URL   string // such as http://127.0.0.1:8080
	Token string
}

// Refusal is an answer with an error status.
type Refusal struct {
	Status int
	Reason string
}

func (r *Refusal) Error() string { return fmt.Sprintf("%s (%d)", r.Reason, r.Status) }

// Login is what a site needs to connect.
type Login struct {
	ID       string `json:"id"`
	Password string `json:"password"`
	Broker   string `json:"url"`
}

// AddSite creates a site.
func (a API) AddSite(ctx context.Context, id string) (login Login, err error) {
	err = a.Call(ctx, http.MethodPost, "/sites", map[string]string{"id": id}, &login)
	return login, err
}

// Call sends body, unless it is nil, to a route under /api/v1 and decodes the
// answer.
func (a API) Call(ctx context.Context, method, route string, body, answer any) error {
	if err := a.call(ctx, method, route, body, answer); err != nil {
		return fmt.Errorf("%s %s: %w", method, route, err)
	}
	return nil
}

func (a API) call(ctx context.Context, method, route string, body, answer any) error {
	var sent bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&sent).Encode(body); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, callPatience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimRight(a.URL, "/")+"/api/v1"+route, &sent)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+a.Token)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	received := json.NewDecoder(io.LimitReader(response.Body, maxAnswer))
	if response.StatusCode >= http.StatusMultipleChoices {
		var failure struct{ Error string }
		_ = received.Decode(&failure) // a proxy's page has no reason to give
		return &Refusal{response.StatusCode, cmp.Or(failure.Error, http.StatusText(response.StatusCode))}
	}
	if err := received.Decode(answer); err != nil && response.StatusCode != http.StatusNoContent {
		return fmt.Errorf("the answer is not from a Forewarn cloud: %w", err)
	}
	return nil
}
