package api

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

const (
	coinModel    = "system: {parallel: [{copies: 2, of: {reliability: 0.5}}]}"
	endlessModel = "at: [1yr]\nsystem: {series: [{copies: 50, of: {life: {rate: 1}, repair: {rate: 1}}}]}"
	endlessQuery = "?simulate=100000000"
)

// serveEvaluator returns a function that posts a model, as a viewer, over a socket.
func serveEvaluator(t *testing.T, e *evaluator) func(ctx context.Context, query, body string) (int, map[string]any) {
	dir := t.TempDir()
	db, err := store.OpenAt(t.Context(), dir, testpeer.Database(t, dir))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	_, token, err := db.Issue(t.Context(), auth.NewCredential(auth.Token, "test", auth.Unlimited(auth.Viewer)))
	if err != nil {
		t.Fatal(err)
	}
	config := Config{Store: db, Log: slog.New(slog.DiscardHandler)}
	handler := New(config)
	if e != nil {
		s := &server{Config: config}
		handler = s.serve(e.routes()[0])
	}
	web := httptest.NewServer(handler)
	t.Cleanup(web.Close)
	return func(ctx context.Context, query, body string) (status int, answer map[string]any) {
		post, _ := http.NewRequestWithContext(ctx, http.MethodPost, web.URL+"/api/v1/models/eval"+query, strings.NewReader(body))
		post.Header.Set("Authorization", "Bearer "+token)
		reply, err := web.Client().Do(post)
		if err != nil {
			return 0, nil
		}
		defer reply.Body.Close()
		if err := json.NewDecoder(reply.Body).Decode(&answer); err != nil {
			t.Error(err)
		}
		return reply.StatusCode, answer
	}
}

func TestEvaluateAnswers(t *testing.T) {
	post := serveEvaluator(t, nil)
	const tree = `<opsa-mef><define-gate name="g"><event name="e"/></define-gate><define-basic-event name="e"><float value="0.125"/></define-basic-event></opsa-mef>`
	for _, c := range []struct {
		query, body string
		status      int
		holds       string
	}{
		{"", coinModel, 200, `"unreliability":0.25`},
		{"", tree, 200, `"unreliability":0.125`},
		{"?simulate=50&seed=7", coinModel, 200, `"runs":50`},
		{"", "name: x\nsystem: {reliabillitty: 0.5}", 400, `(did you mean \"reliability\"?)","line":2`},
		{"", "", 400, `"line":1`},
		{"?simulate=-1", coinModel, 400, "simulate="},
		{"?seed=x", coinModel, 400, "seed="},
		{"", strings.Repeat("#", model.MaxFile+1), 413, "longer than"},
	} {
		status, answer := post(t.Context(), c.query, c.body)
		if text, _ := json.Marshal(answer); status != c.status || !strings.Contains(string(text), c.holds) {
			t.Errorf("%s %.60q: %d %s, want %d with %s", c.query, c.body, status, text, c.status, c.holds)
		}
	}
}

func TestEvaluateRefusesACrowdAndStopsWhenTheClientLeaves(t *testing.T) {
	e := newEvaluator()
	e.running, e.wait, e.limit = make(chan struct{}, 1), 10*time.Millisecond, time.Hour
	post := serveEvaluator(t, e)
	ctx, leave := context.WithCancel(t.Context())
	left := make(chan int)
	go func() {
		status, _ := post(ctx, endlessQuery, endlessModel)
		left <- status
	}()
	testpeer.Eventually(t, "the long evaluation starts", func() bool { return len(e.running) == 1 })
	if status, answer := post(t.Context(), "", coinModel); status != http.StatusTooManyRequests {
		t.Errorf("while busy: %d %v", status, answer)
	}
	leave()
	if <-left != 0 {
		t.Error("the long evaluation was answered")
	}
	testpeer.Eventually(t, "the evaluation stops", func() bool { return len(e.admitted) == 0 })
	if status, answer := post(t.Context(), "", coinModel); status != http.StatusOK {
		t.Errorf("afterwards: %d %v", status, answer)
	}
}

func TestEvaluateHasATimeLimit(t *testing.T) {
	e := newEvaluator()
	e.limit = 20 * time.Millisecond
	status, answer := serveEvaluator(t, e)(t.Context(), endlessQuery, endlessModel)
	if text, _ := answer["error"].(string); status != http.StatusServiceUnavailable || !strings.Contains(text, "longer than 20ms") {
		t.Errorf("%d %v", status, answer)
	}
}
