//go:build !linux

package main

import "errors"

func (r *rig) setAside(int) error { return errors.ErrUnsupported }
