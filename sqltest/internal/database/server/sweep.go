package server

import "time"

// sweep drops the databases of runs that are over. It is best effort: what it
// leaves, the next sweep tries again.
func (s *session) sweep() {
	_ = s.onControl(adminLimit, func(c Conn) error {
		leftovers, err := s.unkept(c)
		if err != nil || len(leftovers) == 0 {
			return err
		}
		// An owner takes its lock before it makes a database, so after the listing a free lock means an ended run.
		locks := make([]string, len(leftovers))
		for i, name := range leftovers {
			owner, _, _ := parseName(name)
			locks[i] = ownerLock(owner)
		}
		alive, err := s.driver.Held(c, locks)
		if err != nil {
			return err
		}
		ended := map[string]bool{}
		for i, name := range leftovers {
			ended[name] = !alive[i]
		}
		// The run may have kept one just before it ended.
		leftovers, err = s.unkept(c)
		for _, name := range leftovers {
			if ended[name] {
				_ = s.driver.Drop(c, name)
			}
		}
		return err
	})
}

// unkept lists our databases but for those that a note still keeps.
func (s *session) unkept(c Conn) (names []string, err error) {
	all, err := s.driver.List(c)
	for _, l := range all {
		if _, _, ours := parseName(l.Name); ours && time.Now().After(keptUntil(l)) {
			names = append(names, l.Name)
		}
	}
	return names, err
}
