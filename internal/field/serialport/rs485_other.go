//go:build unix && !linux

package serialport

func setRS485(int, RS485) error { return ErrNoRS485 }
