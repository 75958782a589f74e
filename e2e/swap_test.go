package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// firstRelease is the commit whose gateways stay in the field.
const firstRelease = "b0365ad"

// buildFirstRelease builds its gateway from the history, and gives the program's name.
func buildFirstRelease(t *testing.T) string {
	t.Helper()
	source, archive := t.TempDir(), filepath.Join(t.TempDir(), "source.tar")
	if exec.Command("git", "-C", "..", "archive", "-o", archive, firstRelease, "go.mod", "go.sum", "cmd/gateway", "internal").Run() != nil {
		testpeer.Missing(t, "commit "+firstRelease+" (a clone with its history)")
	}
	const name = "gateway-" + firstRelease
	for _, cmd := range []*exec.Cmd{
		exec.Command("tar", "-xf", archive, "-C", source),
		exec.Command("go", "build", "-C", source, "-o", filepath.Join(bin, name), "./cmd/gateway"),
	} {
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", cmd.Args, err, out)
		}
	}
	return name
}

// swap is a field whose box is run by a chosen program.
type swap struct {
	*field
	program string
}

func (s *swap) run(config string, env ...string) *testpeer.Process {
	cmd := command(s.program, "run", "--config", config)
	cmd.Env = append(append(os.Environ(), "FOREWARN_PASSWORD="+s.password), env...)
	return testpeer.Start(s.t, cmd)
}

// enrol gives the site a new password, and enrols the box of s.config with it.
func (s *swap) enrol(flags ...string) {
	var login struct{ Enroll string }
	s.Call("POST", "/sites/se2/password", "", &login)
	args := append(append(strings.Fields(login.Enroll)[1:], "--config", s.config), flags...)
	if out, err := command(s.program, args...).CombinedOutput(); err != nil {
		s.t.Fatalf("%v\n%s", err, out)
	}
}

// flat sets the battery, and waits for the cloud to show its alarm so.
func (s *swap) flat(flat bool) {
	s.t.Helper()
	s.device.Set(1, "holding", 0, map[bool]uint16{true: 900, false: 1200}[flat])
	testpeer.Eventually(s.t, fmt.Sprint("the alarm to be ", flat), func() bool { return strings.Contains(s.view(), `"name":"flat"`) == flat })
}

func (s *swap) view() string {
	_, view := s.Do("GET", "/sites/se2", "")
	return view
}

// runs waits for the site to run a set-up that holds each text.
func (s *swap) runs(texts ...string) revision {
	s.t.Helper()
	for _, text := range texts {
		testpeer.Eventually(s.t, "a set-up with "+text, func() bool {
			running := s.running()
			return strings.Contains(running.Text, text) && strings.Contains(running.Text, texts[0])
		})
	}
	return s.running()
}

func (s *swap) copyOf(dir string) string {
	to := filepath.Join(s.t.TempDir(), "copy")
	if err := os.CopyFS(to, os.DirFS(dir)); err != nil {
		s.t.Fatal(err)
	}
	return filepath.Join(to, "site.yaml")
}

func TestBoxesAreSwappedAndPutBack(t *testing.T) {
	t.Parallel()
	for _, first := range []bool{false, true} {
		t.Run(map[bool]string{false: "this version", true: "the first release"}[first], func(t *testing.T) {
			s := &swap{field: newField(t), program: "gateway"}
			if first {
				s.program = buildFirstRelease(t)
			}
			s.gateway = s.run(s.config)
			file := s.running()
			s.ends(s.revise(file, file.Text+"alarms: [{name: flat, when: io.battery < 100, raised: Battery flat}]\n"), "applied", "")
			s.putAFolderBack(first)
			withKey := s.enrolAgain()
			s.replaceTheBox(first)

			var restored struct{ Sites []struct{ Revision int } }
			s.ends(s.revise(s.running(), s.running().Text+"tags: [later]\n"), "applied", "")
			s.Call("POST", "/rollouts", fmt.Sprintf(`{"site": "se2", "restore": %d, "bases": {"se2": %d}}`, withKey.Number, s.running().Number), &restored)
			s.ends(revision{Number: restored.Sites[0].Revision}, "applied", "")

			s.run(s.copyOf(filepath.Dir(s.config)), "FOREWARN_SMS_PASSWORD=another-1")
			s.awaitEvents(1, "Two boxes report as this site")
		})
	}
}

// putAFolderBack leaves the alarm standing.
func (s *swap) putAFolderBack(first bool) {
	s.flat(true)
	s.gets(s.ann, 1, "Battery flat")
	s.gateway.Kill()
	backup := s.copyOf(filepath.Dir(s.config))
	s.gateway = s.run(s.config)
	s.flat(false)
	s.gateway.Kill()
	s.device.Set(1, "holding", 0, 900)
	s.config = backup
	texts := len(textsWith(s.ann, "Battery flat on"))
	s.gateway = s.run(s.config)
	s.flat(true)
	s.awaitEvents(1, "the cloud had missed its raise")
	if !first {
		s.gets(s.ann, texts+1, "Battery flat on")
	}
}

// enrolAgain does so over the hand-written file, and adds an update key.
func (s *swap) enrolAgain() revision {
	s.gateway.Kill()
	s.enrol("--update-key", "ed25519-"+strings.Repeat("ab", 32))
	s.gateway = s.run(s.config)
	running := s.runs("Battery flat", "ed25519-abab", "password_file")
	s.flat(true)
	return running
}

// replaceTheBox ends with the new one holding the SMS password.
func (s *swap) replaceTheBox(first bool) {
	s.gateway.Kill()
	restorations := len(s.Events("site=se2&type=restored"))
	s.config = filepath.Join(s.t.TempDir(), "new.yaml")
	s.enrol()
	s.gateway = s.run(s.config)
	if text := s.runs("Battery flat", "new.password").Text; strings.Contains(text, "ed25519") {
		s.t.Errorf("the new box has the old one's update key:\n%s", text)
	}
	s.awaitEvents(1, "sms.password (set FOREWARN_SMS_PASSWORD)")
	s.flat(true)
	if got := s.Events("site=se2&type=restored"); !first && (len(got) != restorations || !strings.Contains(s.view(), `"lacks":["sms.password"]`)) {
		s.t.Errorf("restored: %+v\n%s", got, s.view())
	}
	s.gateway.Kill()
	s.gateway = s.run(s.config, "FOREWARN_SMS_PASSWORD=another-1")
	s.flat(false)
	if !first {
		s.ask(s.ann, "another-1 status", "HVDC-VIZAG")
		testpeer.Eventually(s.t, "no secret to be lacking", func() bool { return !strings.Contains(s.view(), `"lacks"`) })
	}
	if err := os.Rename(s.config, filepath.Join(filepath.Dir(s.config), "site.yaml")); err != nil { // as copyOf expects
		s.t.Fatal(err)
	}
}
