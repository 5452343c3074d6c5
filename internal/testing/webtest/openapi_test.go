package webtest

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/mwrp/mwrp/internal/console/web"
	"github.com/mwrp/mwrp/internal/core/rule"
)

const specPath = "../../console/web/openapi.yaml"

// spec is openapi.yaml with its objects closed, so that a key that it lacks fails a test.
var spec = sync.OnceValue(func() *openapi3.T {
	doc := must(openapi3.NewLoader().LoadFromFile(specPath))
	for _, schema := range doc.Components.Schemas {
		closeObjects(schema)
	}
	return doc
})

func closeObjects(ref *openapi3.SchemaRef) {
	if ref == nil {
		return
	}
	if s := ref.Value; s.Type.Is("object") && s.AdditionalProperties.Has == nil {
		s.AdditionalProperties.Has = new(false)
	}
	closeObjects(ref.Value.Items)
	for _, property := range ref.Value.Properties {
		closeObjects(property)
	}
}

// checkAgainstSpec is applied to every answer that any test gets.
func (d *fixture) checkAgainstSpec(r *http.Request, code int, header http.Header, body string) {
	d.Helper()
	method, path, _ := strings.Cut(r.Pattern, " ")
	if !strings.HasPrefix(path, "/api/v1/") {
		return
	}
	op := spec().Paths.Find(path).GetOperation(method)
	for name := range r.URL.Query() {
		if op.Parameters.GetByInAndName("query", name) == nil {
			d.Fatalf("openapi.yaml lacks the parameter %s of %s", name, path)
		}
	}
	in := &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: r, Route: &routers.Route{Spec: spec(), Operation: op}},
		Status:                 code, Header: header, Options: &openapi3filter.Options{IncludeResponseStatus: true},
	}
	if err := openapi3filter.ValidateResponse(d.Context(), in.SetBodyBytes([]byte(body))); err != nil {
		d.Fatalf("%s does not fit openapi.yaml: %v", r.URL, err)
	}
}

func TestOpenAPIDescribesTheHandlers(t *testing.T) {
	d := newFixture(t)
	d.equal(spec().Validate(t.Context()), nil)
	described, handled := map[string]string{}, map[string]string{}
	for path, item := range spec().Paths.Map() {
		for method, op := range item.Operations() {
			described[method+" "+path] = fmt.Sprint(op.Extensions["x-roles"])
		}
	}
	for _, r := range d.server.Routes() {
		handled[r.Method+" "+r.Path] = fmt.Sprint(r.Roles)
	}
	d.equal(described, handled)

	// Many of these keys are in few messages, so the check of every answer may never meet them.
	schemas := spec().Components.Schemas
	for schema, body := range map[*openapi3.SchemaRef]reflect.Type{
		schemas["Command"]: reflect.TypeFor[web.CommandForm](),
		schemas["Upload"]:  reflect.TypeFor[web.Upload](),
		schemas["Receipt"].Value.Properties["outcome"]: reflect.TypeFor[rule.Outcome](),
	} {
		var keys []string
		for field := range body.Fields() {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			keys = append(keys, key)
		}
		slices.Sort(keys)
		d.equal(slices.Sorted(maps.Keys(schema.Value.Properties)), keys)
	}
	d.equal(d.ask("vic", "openapi.yaml", nil, 200), string(must(os.ReadFile(specPath))))
}
