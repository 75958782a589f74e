// Describe prints the API's OpenAPI document and its route reference, for web/api.mjs.
package main

import (
	"encoding/json"
	"log"
	"os"

	"github.com/forewarn-ews/forewarn/internal/api"
)

func main() {
	document, err := api.OpenAPI()
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(map[string]any{"document": document, "reference": api.Reference()})
	}
	if err != nil {
		log.Fatal(err)
	}
}
