package record

// The values of Role.Name.
const (
	Primary = "primary"
	Standby = "standby"
	Fenced  = "fenced"
)

// A Role is a host's part among several.
type Role struct {
	Name string `json:"name"`
	// Paired says that a standby may take a primary's place.
	Paired bool   `json:"paired,omitempty"`
	Why    string `json:"why,omitempty"`
}
