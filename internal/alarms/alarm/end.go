package alarm

// End acknowledges and clears the open occurrences of an asset or, if that is
// empty, of the whole site, so that nobody is called about them again.
func (s Site) End(asset, by, why string) {
	ended := func(o Occurrence) bool { return asset == "" || o.Asset == asset }
	for _, o := range s.Table.AllOpen() {
		if ended(o) {
			s.acknowledge(o, s.Now, by, why)
		}
	}
	for _, o := range s.Table.AllOpen() {
		if ended(o) && o.Active() {
			s.Clear(o, s.Now, longCleared+1, o.Name+" ended: "+why) // a late raise stays out of the feed
		}
	}
}
