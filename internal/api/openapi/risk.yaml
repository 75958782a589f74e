tags: [{name: risk, description: "Assets' risk, fits and drift"}]
paths:
  "/sites/{site}/assets/{asset}/risk":
    get:
      operationId: getAssetRisk
      summary: Give an asset's rates and its chance of an outage
      tags: [risk]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}, {$ref: "#/components/parameters/asset"}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Risk"}}}}
        default: {$ref: "#/components/responses/Error"}
  /risk:
    get:
      operationId: rankAssets
      summary: "List the assets, the likeliest to fail first"
      tags: [risk]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/ofSite"}
        - {$ref: "#/components/parameters/ofTag"}
        - {name: kind, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/limit"}
        - {name: rank, in: query, schema: {type: integer}, description: "The first place to list, from 1"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [assets, total, kinds, estimated]
                properties:
                  assets:
                    type: array
                    items:
                      type: object
                      required: [site, asset, kind, state, failures, available_hours, peers, too_little_history, failure_rate, failure]
                      properties:
                        site: {type: string}
                        asset: {type: string}
                        kind: {type: string}
                        state: {$ref: "#/components/schemas/State"}
                        failures: {type: integer}
                        available_hours: {type: number}
                        peers: {type: integer}
                        too_little_history: {type: boolean}
                        failure_rate: {oneOf: [{$ref: "#/components/schemas/Estimate"}, {type: "null"}]}
                        failure: {oneOf: [{$ref: "#/components/schemas/Chances"}, {type: "null"}]}
                  total: {type: integer}
                  kinds: {type: array, items: {type: string}}
                  estimated: {type: [string, "null"], format: date-time}
        default: {$ref: "#/components/responses/Error"}
  /fit:
    get:
      operationId: fitHistory
      summary: Fit distributions to the history of an asset or a kind
      tags: [risk]
      x-role: viewer
      parameters:
        - {name: asset, in: query, schema: {type: string}, description: As SITE/ASSET}
        - {name: kind, in: query, schema: {type: string}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [assets, left_out, life, repair]
                properties:
                  assets: {type: integer}
                  left_out: {type: integer}
                  life: {$ref: "#/components/schemas/Fit"}
                  repair: {$ref: "#/components/schemas/Fit"}
        default: {$ref: "#/components/responses/Error"}
  /transitions:
    get:
      operationId: fitTransitions
      summary: Estimate the rates between levels of output
      tags: [risk]
      x-role: viewer
      parameters:
        - {name: point, in: query, required: true, schema: {type: string}, description: As SITE/POINT}
        - {name: levels, in: query, required: true, schema: {type: string}, description: "2 to 20 numbers, with commas"}
        - {name: asset, in: query, schema: {type: string}, description: As SITE/ASSET}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [levels, hours, moves]
                properties:
                  levels: {type: array, items: {type: number}}
                  hours: {type: array, items: {type: number}}
                  moves:
                    type: array
                    items:
                      type: object
                      required: [from, to, count, rate]
                      properties:
                        from: {type: number}
                        to: {type: number}
                        count: {type: integer}
                        rate: {oneOf: [{$ref: "#/components/schemas/Estimate"}, {type: "null"}]}
        default: {$ref: "#/components/responses/Error"}
  /drift:
    get:
      operationId: listRelations
      summary: List the relations that are watched for drift
      tags: [risk]
      x-role: viewer
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [relations]
                properties: {relations: {type: array, items: {$ref: "#/components/schemas/Relation"}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addRelation
      summary: Watch a relation
      tags: [risk]
      x-role: operator
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Relation"}}}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Relation"}}}}
        "409": {$ref: "#/components/responses/Error", description: It exists}
        default: {$ref: "#/components/responses/Error"}
  "/drift/{relation}":
    delete:
      operationId: deleteRelation
      summary: Stop watching a relation
      tags: [risk]
      x-role: operator
      parameters: [{name: relation, in: path, required: true, schema: {type: integer}}]
      responses: {"204": {description: Done}, default: {$ref: "#/components/responses/Error"}}
  "/sites/{site}/drift":
    get:
      operationId: getSiteDrift
      summary: Show a site's watches
      tags: [risk]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}]
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [watches, suggestions]
                properties:
                  watches: {type: array, items: {$ref: "#/components/schemas/Watch"}}
                  suggestions:
                    type: array
                    items:
                      type: object
                      required: [asset, kind, "y", x]
                      properties: {asset: {type: string}, kind: {type: string}, "y": {type: string}, x: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/assets/{asset}/drift/{relation}/relearn":
    post:
      operationId: relearnRelation
      summary: Learn an asset's normal afresh
      tags: [risk]
      x-role: operator
      parameters:
        - {$ref: "#/components/parameters/site"}
        - {$ref: "#/components/parameters/asset"}
        - {name: relation, in: path, required: true, schema: {type: integer}}
      responses: {"204": {description: Done}, default: {$ref: "#/components/responses/Error"}}
components:
  schemas:
    Estimate:
      type: object
      required: [value, low, high]
      properties: {value: {type: number}, low: {type: number}, high: {type: number}}
      description: "A mean with its 90% interval"
    Chances:
      type: object
      required: [day, week, month]
      properties:
        day: {oneOf: [{$ref: "#/components/schemas/Estimate"}, {type: "null"}]}
        week: {oneOf: [{$ref: "#/components/schemas/Estimate"}, {type: "null"}]}
        month: {oneOf: [{$ref: "#/components/schemas/Estimate"}, {type: "null"}]}
    Risk:
      type: object
      required: [state, failures, available_hours, repairs, outage_hours, failure_rate, repair_rate, outage, restored, peers, too_little_history, too_few_repairs]
      properties:
        state: {$ref: "#/components/schemas/State"}
        failures: {type: integer}
        available_hours: {type: number}
        repairs: {type: integer}
        outage_hours: {type: number}
        failure_rate: {oneOf: [{$ref: "#/components/schemas/Estimate"}, {type: "null"}]}
        repair_rate: {oneOf: [{$ref: "#/components/schemas/Estimate"}, {type: "null"}]}
        outage: {oneOf: [{$ref: "#/components/schemas/Chances"}, {type: "null"}]}
        restored: {oneOf: [{$ref: "#/components/schemas/Chances"}, {type: "null"}]}
        peers: {type: integer}
        too_little_history: {type: boolean}
        too_few_repairs: {type: boolean}
      description: Rates are per hour and chances are fractions
    Fit: {type: object, description: "As docs/fitting.md describes, or a problem"}
    Relation:
      type: object
      required: ["y", x]
      properties:
        id: {type: integer}
        site: {type: string}
        asset: {type: string}
        kind: {type: string}
        "y": {type: string}
        x: {type: string}
        direction: {type: string, enum: [above, below, both]}
        priority: {$ref: "#/components/schemas/Priority"}
        author: {type: string}
        created: {type: string, format: date-time}
      description: "For a site and an asset, or for a kind. An answer has every key"
    Watch:
      type: object
      required: [relation, asset, "y", x, state, text, warning, since, band, hours]
      properties:
        relation: {$ref: "#/components/schemas/Relation"}
        asset: {type: string}
        "y": {$ref: "#/components/schemas/Point"}
        x: {$ref: "#/components/schemas/Point"}
        state: {type: string}
        text: {type: string}
        warning: {type: boolean}
        since: {type: [string, "null"], format: date-time}
        band:
          type: array
          items: {type: array, items: {type: array, items: {type: number}}}
          description: "For each stretch of x, lists of x, low and high"
        hours:
          type: array
          items:
            type: object
            required: [t, x, "y", expected, margin]
            properties:
              t: {type: string, format: date-time}
              x: {type: number}
              "y": {type: number}
              expected: {type: [number, "null"]}
              margin: {type: [number, "null"]}
              drifting: {type: boolean}
              repaired: {type: boolean}
