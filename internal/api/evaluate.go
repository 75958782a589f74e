package api

func (s *server) evaluationRoutes() []route { return nil }
