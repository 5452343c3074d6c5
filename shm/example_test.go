package shm_test

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/mwrp/mwrp/shm"
)

// One process makes a region and holds it. Another, here the same one, joins it.
func Example() {
	dir, err := os.MkdirTemp("", "shm-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path, format := filepath.Join(dir, "greeting"), shm.Format{Magic: "GREETING", Version: 1}

	made, err := shm.Create(path, format, 4096)
	if err != nil {
		log.Fatal(err)
	}
	defer made.Close()
	copy(made.Bytes()[shm.HeaderSize:], "hello")
	if err := errors.Join(made.Lock(0), made.Publish()); err != nil {
		log.Fatal(err)
	}

	joined, err := shm.Open(path, format, false)
	if err != nil {
		log.Fatal(err)
	}
	defer joined.Close()
	fmt.Println(string(joined.Bytes()[shm.HeaderSize:][:5]), joined.Held())
	// Output: hello true
}
