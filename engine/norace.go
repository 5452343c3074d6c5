//go:build !race

package engine

// Each call tests raceDetector itself, because even an empty function would count against its being inlined.
const raceDetector = false

func (g *Gate) use() {}
