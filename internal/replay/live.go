package replay

// MaxEngines is the most engines that a live replay can have.
const MaxEngines = 16
