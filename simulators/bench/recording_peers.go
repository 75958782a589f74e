package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/recording"
)

// write posts the recordings in line protocol, a field for each series.
func (all recordings) write(ctx context.Context, db influx) error {
	const batchBytes = 4 << 20
	var batch []byte
	post := func() error {
		_, err := db.call(ctx, http.MethodPost, "/write?db=bench&precision=ms", batch)
		batch = batch[:0]
		return err
	}
	for _, site := range all.sites {
		for _, s := range site.series {
			for i, v := range s.Values {
				if !math.IsNaN(v) {
					batch = fmt.Appendf(batch, "r,site=%s %s=%s %d\n", site.id, s.Name, strconv.FormatFloat(v, 'g', -1, 64), s.Times[i])
				}
				if len(batch) < batchBytes {
					continue
				}
				if err := post(); err != nil {
					return err
				}
			}
		}
	}
	return post()
}

// sizeOf adds up the files below dir whose names end in suffix.
func sizeOf(dir, suffix string) (size int64) {
	_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, _ error) error { // a file may be merged away meanwhile
		if info, err := os.Stat(path); err == nil && !entry.IsDir() && strings.HasSuffix(path, suffix) {
			size += info.Size()
		}
		return nil
	})
	return size
}

// recordInVictoria measures the data and the index after a forced merge, without the caches.
func (b *bench) recordInVictoria(ctx context.Context, all recordings) (size int64, note string, err error) {
	program, err := peer("victoria-metrics")
	if err != nil {
		return 0, "", err
	}
	dir, dirErr := b.folder()
	addrs, addrErr := freeAddrs(1)
	if err := errors.Join(dirErr, addrErr); err != nil {
		return 0, "", err
	}
	defer os.RemoveAll(dir)
	p, err := start(dir, command(program, nil, "-httpListenAddr="+addrs[0], "-retentionPeriod=100y", "-search.disableCache", "-storageDataPath="+filepath.Join(dir, "vm")))
	if err != nil {
		return 0, "", err
	}
	defer p.kill()
	db := influx("http://" + addrs[0])
	if err = p.awaitListening(ctx, addrs[0]); err == nil {
		err = all.write(ctx, db)
	}
	changed := 0
	if err == nil {
		err = await(ctx, "VictoriaMetrics to hold every value", func() (done bool, err error) {
			var stored int
			stored, changed, err = all.compareExport(ctx, db)
			return stored >= all.values, errors.Join(err, p.ended())
		})
	}
	if err == nil {
		_, err = db.call(ctx, http.MethodGet, "/internal/force_merge", nil)
	}
	if err == nil {
		err = await(ctx, "VictoriaMetrics to merge", func() (bool, error) {
			said, err := os.ReadFile(p.log)
			return bytes.Contains(said, []byte("successfully finished")), errors.Join(err, p.ended())
		})
	}
	p.stop()
	data, index := sizeOf(filepath.Join(dir, "vm", "data"), ""), sizeOf(filepath.Join(dir, "vm", "indexdb"), "")
	return data + index, fmt.Sprintf("%s without its index; %d series did not read back exactly", number(float64(data)/float64(all.values)), changed), err
}

// compareExport counts the values that VictoriaMetrics holds, and the series in which any differ.
func (all recordings) compareExport(ctx context.Context, db influx) (stored, changed int, err error) {
	if _, err := db.call(ctx, http.MethodGet, "/internal/force_flush", nil); err != nil {
		return 0, 0, err
	}
	text, err := db.call(ctx, http.MethodGet, "/api/v1/export?match[]=%7Bsite!=%22%22%7D&start=1&end=4000000000", nil)
	found := map[string]fingerprint{}
	for d := json.NewDecoder(bytes.NewReader(text)); err == nil && d.More(); {
		var line struct {
			Metric     map[string]string
			Values     []float64
			Timestamps []int64
		}
		err = d.Decode(&line)
		key, part := line.Metric["site"]+line.Metric["__name__"], fingerprintOf(recording.Series{Times: line.Timestamps, Values: line.Values})
		found[key], stored = fingerprint{found[key].n + part.n, found[key].sum + part.sum}, stored+part.n
	}
	for _, site := range all.sites {
		for _, s := range site.series {
			if found[site.id+"r_"+s.Name] != fingerprintOf(s) {
				changed++
			}
		}
	}
	return stored, changed, err
}

// recordInInflux measures the TSM files of one shard, once the log has been written to them.
func (b *bench) recordInInflux(ctx context.Context, all recordings) (size int64, note string, err error) {
	program, err := peer("influxd")
	if err != nil {
		return 0, "", err
	}
	s, err := b.newStack()
	defer s.close()
	if err == nil {
		s.settings["cold"] = "1s"
		err = s.startInflux(ctx, program, " WITH SHARD DURATION 5200w")
	}
	if err == nil {
		err = all.write(ctx, s.influx)
	}
	if err == nil {
		err = await(ctx, "InfluxDB to empty its log", func() (bool, error) {
			return sizeOf(filepath.Join(s.dir, "wal"), ".wal") == 0, s.ended()
		})
	}
	return sizeOf(filepath.Join(s.dir, "data"), ".tsm"), "its TSM files alone, in one shard", err
}
