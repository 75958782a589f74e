package alarm

// AcknowledgeAll acknowledges the open occurrences of an asset or, if that is
// empty, of the whole site, so that nobody is called about them again.
func (s Site) AcknowledgeAll(asset, by, why string) {
	for _, o := range s.Table.AllOpen() {
		if asset == "" || o.Asset == asset {
			s.acknowledge(o, s.Now, by, why)
		}
	}
}

// End is AcknowledgeAll, and clears them too.
func (s Site) End(asset, by, why string) {
	s.AcknowledgeAll(asset, by, why)
	for _, o := range s.Table.AllOpen() {
		if (asset == "" || o.Asset == asset) && o.Active() {
			s.Clear(o, s.Now, longCleared+1, o.Name+" ended: "+why) // a late raise stays out of the feed
		}
	}
}
