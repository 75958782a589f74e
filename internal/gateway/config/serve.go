package config

import "github.com/forewarn-ews/forewarn/internal/site"

// closeUnlisted takes out each server that the site file has not opened in just
// that way, unless it leaves that to the cloud, and names them.
func (f *File) closeUnlisted(serve *site.Serve) (closed []string) {
	own := f.Config.Serve
	if own.Remote {
		return nil
	}
	if serve.IEC104 != nil && !serve.IEC104.OpensLike(own.IEC104) {
		serve.IEC104, closed = nil, append(closed, "iec104")
	}
	if serve.Modbus != nil && !serve.Modbus.OpensLike(own.Modbus) {
		serve.Modbus, closed = nil, append(closed, "modbus")
	}
	return closed
}

func onlyAtTheSite(server string) string {
	return "serve: " + server + `: where it listens, and for whom, can only be set at the site, unless the site file has "serve: {remote: true}"`
}
