package release

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"

	"github.com/mwrp/mwrp/internal/demo/hosts"
)

type object = map[string]any

// A console is a running mwrpweb, and the names that its answers have shown.
type console struct {
	*site
	url, token string
	found      names
}

// addConsole adds the console's routes, the keys of their answers, and the metrics.
// The console refuses a body with a key that it does not know, so the bodies here
// hold the keys of requests in place.
func (s *site) addConsole(found names) {
	c := s.startConsole(found)
	for _, path := range []string{
		"/", "/healthz", "/api/v1/openapi.yaml", "/api/v1/status", "/api/v1/proposals",
		"/api/v1/units?q=&state=all&offset=0&limit=50", "/api/v1/programs?q=&sort=name&offset=0&limit=50",
		"/api/v1/program?name=POOL&offset=0&limit=50", "/api/v1/program?name=CEDAR", "/api/v1/program?name=DOGWOOD",
		"/api/v1/audit?program=BIRCH&before=1000&limit=1", "/api/v1/audit",
		"/api/v1/triggers/1", "/api/v1/triggers/5", "/api/v1/triggers/6",
	} {
		c.call("GET", path, nil)
	}
	c.addMetrics(string(c.call("GET", "/metrics", nil)))

	for _, command := range []object{
		{"op": "set-limit", "target": "CEDAR", "count": "orders-total", "limit": "9", "seconds": "60", "action": "block", "warn": "50", "until": "30m"},
		{"op": "enable", "target": "BIRCH", "trigger": 1, "only": "", "keep_counts": false, "units": []string{"BIRCH"}},
		{"op": "kill", "target": "POOL", "action": "delete-and-block"},
	} {
		command["reason"], command["requested_by"] = "test", "member"
		c.call("POST", "/api/v1/commands/preview", command)
		c.call("POST", "/api/v1/commands", command)
	}
	sheet, err := os.ReadFile(input("new-limits.csv"))
	must(s.t, err)
	upload := object{"name": "new-limits.csv", "content": sheet, "member": "", "reason": "test", "requested_by": "member"}
	upload["base"] = decode(s.t, c.call("POST", "/api/v1/limits/diff", upload)).(object)["base"]
	c.call("POST", "/api/v1/limits", upload)

	// This comes last, because it undoes the upload.
	found.addKeys("mwrpctl settings apply", decode(s.t, s.run("mwrpctl settings apply --json --reason test --limits "+input("limits.csv"))))
}

func (s *site) startConsole(found names) *console {
	token := s.run("mwrpweb account add ada --role operator")
	s.run("mwrpweb account add birch --role member --member Birch")
	found.addKeys("mwrpweb account list", decode(s.t, s.run("mwrpweb account list --json")))

	ports, err := hosts.FreePorts(1)
	must(s.t, err)
	address := fmt.Sprint("127.0.0.1:", ports[0])
	server := s.command("mwrpweb --listen " + address)
	must(s.t, server.Start())
	s.t.Cleanup(func() { _ = server.Wait() }) // the end of the test's context kills it
	c := &console{site: s, url: "http://" + address, token: string(bytes.TrimSpace(token)), found: found}
	s.await("the console", func() bool {
		response, err := http.Get(c.url + "/healthz")
		return err == nil && response.Body.Close() == nil
	})
	return c
}

var triggerID = regexp.MustCompile(`/\d+$`)

// call makes a request that must succeed, and adds its route and the keys of its answer.
func (c *console) call(method, path string, body any) []byte {
	c.t.Helper()
	var content bytes.Buffer
	if body != nil {
		must(c.t, json.NewEncoder(&content).Encode(body))
	}
	request, err := http.NewRequest(method, c.url+path, &content)
	must(c.t, err)
	request.Header.Set("Authorization", "Bearer "+c.token)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	must(c.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	must(c.t, err)
	if response.StatusCode != http.StatusOK {
		c.t.Fatalf("%s %s worked in the first release, and now gets %s: %s", method, path, response.Status, answer)
	}
	route := method + " " + triggerID.ReplaceAllString(request.URL.Path, "/{id}")
	c.found["route "+route] = true
	if strings.HasPrefix(response.Header.Get("Content-Type"), "application/json") {
		c.found.addKeys(route, decode(c.t, answer))
	}
	return answer
}

var (
	metricType  = regexp.MustCompile(`(?m)^# TYPE (\w+ \w+)$`)
	metricLine  = regexp.MustCompile(`(?m)^(\w+)\{(.*)\} `)
	metricLabel = regexp.MustCompile(`(\w+)="`)
)

func (c *console) addMetrics(scrape string) {
	for _, m := range metricType.FindAllStringSubmatch(scrape, -1) {
		c.found["metric "+m[1]] = true
	}
	for _, m := range metricLine.FindAllStringSubmatch(scrape, -1) {
		for _, label := range metricLabel.FindAllStringSubmatch(m[2], -1) {
			c.found["label "+m[1]+" "+label[1]] = true
		}
	}
}
