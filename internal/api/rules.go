package api

// RuleServices is what the rule routes are built on.
type RuleServices struct{}

func (s *server) ruleRoutes() []route { return nil }
