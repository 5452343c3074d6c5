package store

func (w *DiskSaver) SetBatch(triggers int) { w.batch = triggers }

func (w *DiskSaver) SetFault(fault func(op, path string) error) { w.disk.Fault = fault }
