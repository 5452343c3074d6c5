package zone

import (
	"archive/zip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

func goPath(t *testing.T, args ...string) string {
	out, err := exec.Command("go", args...).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(string(out))
}

func TestVersionIsTheLibrarys(t *testing.T) {
	script, err := os.ReadFile(filepath.Join(goPath(t, "list", "-m", "-f", "{{.Dir}}", "github.com/KarpelesLab/gotz"), "update.sh"))
	if err != nil || !strings.Contains(string(script), "\nDATA="+Version()+"\n") {
		t.Errorf("the library's update.sh does not build the release %s, so Version must change (%v)", Version(), err)
	}
}

// Every name in Go's own data has been a valid time_zone. If a newer Go has a name that
// the library lacks, the library's data is behind.
func TestEveryNameOfGosLoads(t *testing.T) {
	archive, err := zip.OpenReader(filepath.Join(goPath(t, "env", "GOROOT"), "lib", "time", "zoneinfo.zip"))
	if err != nil {
		t.Skip("this Go has no zone data to compare with:", err)
	}
	defer archive.Close()
	for _, f := range archive.File {
		if loc, err := Load(f.Name); err != nil || loc.String() != f.Name {
			t.Errorf("%s: got %v, %v", f.Name, loc, err)
		}
	}
}

func TestOffsets(t *testing.T) {
	for _, c := range []struct{ name, want string }{
		{"", "2016-07-25T13:30:00Z"},
		{"UTC", "2016-07-25T13:30:00Z"},
		{"America/New_York", "2016-03-13T01:59:59-05:00"},
		{"America/New_York", "2016-03-13T03:00:00-04:00"},
		{"America/New_York", "2100-07-01T09:00:00-04:00"},
		{"America/Mexico_City", "2023-07-01T09:00:00-06:00"},
		{"Asia/Almaty", "2024-07-01T09:00:00+05:00"},
	} {
		loc, err := Load(c.name)
		at, parseErr := time.Parse(time.RFC3339, c.want)
		if err != nil || parseErr != nil {
			t.Fatal(err, parseErr)
		}
		if got := at.In(loc).Format(time.RFC3339); got != c.want {
			t.Errorf("%q: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestOtherNamesAreRefused(t *testing.T) {
	for _, name := range []string{"Local", "localtime", "posix/Europe/Paris", "america/new_york", "America", "zone1970.tab", "Mars/Olympus"} {
		if loc, err := Load(name); err == nil || !strings.Contains(err.Error(), "unknown time zone") {
			t.Errorf("%q: got %v, %v", name, loc, err)
		}
	}
}

func TestAZoneIsLoadedOnce(t *testing.T) {
	names := []string{"Asia/Tokyo", "Europe/Kyiv", "Europe/Paris"}
	var got [16]*time.Location
	var wg sync.WaitGroup
	for i := range got {
		wg.Go(func() { got[i], _ = Load(names[i%len(names)]) })
	}
	wg.Wait()
	for i, loc := range got {
		if again, _ := Load(names[i%len(names)]); again != loc {
			t.Errorf("%v was loaded twice", loc)
		}
	}
	if n := testing.AllocsPerRun(100, func() { _, _ = Load(names[1]) }); n != 0 {
		t.Errorf("a second Load allocates %v times", n)
	}
}
