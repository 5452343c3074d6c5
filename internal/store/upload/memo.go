package upload

// maxRows bounds the changes, or the units, that a memo holds.
const maxRows = 200_000

// A memo keeps answers that are costly to work out. It keeps no failure, since a file may come back.
type memo[K comparable, V any] struct {
	answers map[K]answer[V]
	rows    int
}

type answer[V any] struct {
	value V
	rows  int
}

// get returns the answer for a key. If there is none it calls work, which also says how many rows the answer has.
func (m *memo[K, V]) get(key K, work func() (V, int, error)) (V, error) {
	if a, known := m.answers[key]; known {
		return a.value, nil
	}
	value, rows, err := work()
	if err != nil {
		return value, err
	}
	rows++ // an empty answer takes room too
	for other, a := range m.answers {
		if m.rows+rows <= maxRows {
			break
		}
		delete(m.answers, other)
		m.rows -= a.rows
	}
	if m.answers == nil {
		m.answers = map[K]answer[V]{}
	}
	m.answers[key], m.rows = answer[V]{value, rows}, m.rows+rows
	return value, nil
}
