package arena

import "sync/atomic"

// A Cancel is what the daemon has seen of one delete request. Only its watcher writes it, and only status reads it.
type Cancel struct {
	Number uint64 // of the request; 0 while the rest is being written
	Asked  int64  // when the daemon first saw it, in Unix nanoseconds
	Done   int64  // when it saw the last acknowledgement; 0 until then, or DoneEarlier
	Early  uint64 // a bit for each seat whose engine has acknowledged it ahead of older ones
}

// DoneEarlier marks a request that had been carried out before the arena was made.
const DoneEarlier = -1

// Load copies a shared Cancel. One that is being changed is given as none.
func (c *Cancel) Load() Cancel {
	loaded := Cancel{atomic.LoadUint64(&c.Number), atomic.LoadInt64(&c.Asked), atomic.LoadInt64(&c.Done), atomic.LoadUint64(&c.Early)}
	if atomic.LoadUint64(&c.Number) != loaded.Number {
		return Cancel{}
	}
	return loaded
}

// Store overwrites a shared Cancel. A reader never sees one request's times under another's number.
func (c *Cancel) Store(from *Cancel) {
	if *from == c.Load() {
		return
	} else if from.Number != atomic.LoadUint64(&c.Number) {
		atomic.StoreUint64(&c.Number, 0)
	}
	atomic.StoreInt64(&c.Asked, from.Asked)
	atomic.StoreInt64(&c.Done, from.Done)
	atomic.StoreUint64(&c.Early, from.Early)
	atomic.StoreUint64(&c.Number, from.Number)
}
