package testpeer

import (
	"fmt"
	"os/exec"
	"testing"
)

// Nginx runs nginx at addr, with these lines in its server block.
func Nginx(t testing.TB, addr, lines string) {
	t.Helper()
	dir := t.TempDir()
	var folders string
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		folders += fmt.Sprintf("%s_temp_path %s;\n", kind, dir)
	}
	config := fmt.Sprintf("daemon off; master_process off; pid %s/pid; events {}\nhttp { access_log off;\n%sserver { listen %s;\n%s\n} }", dir, folders, addr, lines)
	Start(t, exec.Command(Need(t, "nginx"), "-e", "stderr", "-c", writeFile(t, dir, "nginx.conf", []byte(config))))
	WaitListening(t, addr)
}
