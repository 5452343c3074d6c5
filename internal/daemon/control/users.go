package control

import (
	"os/user"
	"strconv"
	"sync"
	"time"
)

// nameLife is how long a user's name is kept. Each look-up reads the password file.
const nameLife = time.Minute

// userNames remembers the names of the users who have asked something lately.
type userNames struct {
	mu    sync.Mutex
	since time.Time
	names map[uint32]string
}

// of returns a user's name, or the number of one who has none.
func (u *userNames) of(uid uint32) string {
	u.mu.Lock()
	if time.Since(u.since) > nameLife {
		u.since, u.names = time.Now(), map[uint32]string{}
	}
	name, known := u.names[uid]
	u.mu.Unlock()
	if known {
		return name
	}
	// The lock is not held, so that a slow name service cannot hold up another user's kill.
	name = strconv.FormatUint(uint64(uid), 10)
	if found, err := user.LookupId(name); err == nil {
		name = found.Username
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.names[uid] = name
	return name
}
