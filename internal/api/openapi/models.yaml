tags: [{name: models, description: Reliability models and storms}]
paths:
  /models/eval:
    post:
      operationId: evaluateModel
      summary: Evaluate a model file
      tags: [models]
      x-role: viewer
      parameters:
        - {name: simulate, in: query, schema: {type: integer}, description: Runs of a simulation to check it by}
        - {name: seed, in: query, schema: {type: integer}}
      requestBody:
        required: true
        content:
          application/yaml: {schema: {type: string}}
          application/xml: {schema: {type: string, description: An Open-PSA fault tree}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {type: object, description: As cloud model eval --json prints it}}}}
        "400": {$ref: "#/components/responses/Error", description: A bad or oversized model}
        "429": {$ref: "#/components/responses/Error", description: Two evaluations are running}
        "503": {$ref: "#/components/responses/Error", description: It took over 30 s}
        default: {$ref: "#/components/responses/Error"}
  /models:
    get:
      operationId: listModels
      summary: "List the live models, without definition and diagram"
      tags: [models]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/ofSite"}]
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema: {type: object, required: [models], properties: {models: {type: array, items: {$ref: "#/components/schemas/Model"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addModel
      summary: Add a live model
      tags: [models]
      x-role: operator
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Definition"}}}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Model"}}}}
        default: {$ref: "#/components/responses/Error"}
  /models/check:
    post:
      operationId: checkModel
      summary: Check a draft
      tags: [models]
      x-role: viewer
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Definition"}}}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [problem, diagram, now]
                properties:
                  problem: {oneOf: [{$ref: "#/components/schemas/Error"}, {type: "null"}]}
                  diagram: {oneOf: [{$ref: "#/components/schemas/Diagram"}, {type: "null"}]}
                  now: {oneOf: [{$ref: "#/components/schemas/Assessment"}, {type: "null"}]}
        default: {$ref: "#/components/responses/Error"}
  "/models/{model}":
    get:
      operationId: getModel
      summary: Show a live model
      tags: [models]
      x-role: viewer
      parameters: [{name: model, in: path, required: true, schema: {type: integer}}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Model"}}}}
        default: {$ref: "#/components/responses/Error"}
    put:
      operationId: replaceModel
      summary: Save a new version
      tags: [models]
      x-role: operator
      parameters: [{name: model, in: path, required: true, schema: {type: integer}}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Definition"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Model"}}}}
        "409": {$ref: "#/components/responses/Error", description: A newer version was saved}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteModel
      summary: "Remove a model, with its versions and its alarm"
      tags: [models]
      x-role: operator
      parameters: [{name: model, in: path, required: true, schema: {type: integer}}]
      responses: {"204": {description: Done}, default: {$ref: "#/components/responses/Error"}}
  "/models/{model}/versions":
    get:
      operationId: listModelVersions
      summary: "List the versions, newest first"
      tags: [models]
      x-role: viewer
      parameters:
        - {name: model, in: path, required: true, schema: {type: integer}}
        - {$ref: "#/components/parameters/below"}
        - {$ref: "#/components/parameters/limit"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [versions]
                properties:
                  versions:
                    type: array
                    items:
                      type: object
                      required: [id, version, author, created, definition]
                      properties:
                        id: {type: integer}
                        version: {type: integer}
                        author: {type: string}
                        created: {type: string, format: date-time}
                        definition: {$ref: "#/components/schemas/Definition"}
        default: {$ref: "#/components/responses/Error"}
  "/models/{model}/analysis":
    get:
      operationId: analyseModel
      summary: "Give curves, importance and the worst failures"
      tags: [models]
      x-role: viewer
      parameters: [{name: model, in: path, required: true, schema: {type: integer}}, {name: hours, in: query, schema: {type: number}}]
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [hours, curve, draws, importance, single, double, notes]
                properties:
                  hours: {type: number}
                  curve: {type: array, items: {$ref: "#/components/schemas/Moment"}}
                  low: {type: array, items: {$ref: "#/components/schemas/Moment"}}
                  high: {type: array, items: {$ref: "#/components/schemas/Moment"}}
                  draws: {type: integer}
                  importance: {type: object, additionalProperties: {type: number}}
                  single: {type: array, items: {$ref: "#/components/schemas/Contingency"}}
                  double: {type: array, items: {$ref: "#/components/schemas/Contingency"}}
                  notes: {type: array, items: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  "/models/{model}/what-if":
    post:
      operationId: whatIf
      summary: "Compare the present with units out, spares or a storm"
      tags: [models]
      x-role: viewer
      parameters: [{name: model, in: path, required: true, schema: {type: integer}}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                out: {type: array, items: {type: string}}
                spares: {type: object, additionalProperties: {type: integer}}
                storm: {type: number, description: Hours}
                hours: {type: number}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [present, what_if, notes]
                properties:
                  present: {type: array, items: {$ref: "#/components/schemas/Moment"}}
                  what_if: {type: array, items: {$ref: "#/components/schemas/Moment"}}
                  notes: {type: array, items: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /storms:
    get:
      operationId: listStorms
      summary: List the declared storms
      tags: [models]
      x-role: viewer
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema: {type: object, required: [storms], properties: {storms: {type: array, items: {$ref: "#/components/schemas/Storm"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: declareStorm
      summary: Declare a storm for the sites with a tag
      tags: [models]
      x-role: operator
      requestBody:
        required: true
        content:
          application/json: {schema: {type: object, required: [tag, hours], properties: {tag: {type: string}, hours: {type: number}}}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Storm"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/storms/{tag}":
    delete:
      operationId: endStorm
      summary: End a storm
      tags: [models]
      x-role: operator
      parameters: [{name: tag, in: path, required: true, schema: {type: string}}]
      responses: {"204": {description: Done}, default: {$ref: "#/components/responses/Error"}}
components:
  schemas:
    Definition:
      type: object
      required: [text]
      properties:
        name: {type: string}
        text: {type: string, description: "The model, in YAML"}
        limit: {type: number}
        horizon: {type: number, description: Hours}
        priority: {type: string}
        bindings:
          type: array
          items:
            type: object
            required: [component]
            properties:
              component: {type: string}
              assets: {type: array, items: {type: string}}
              rates: {type: string}
              point: {type: string}
              scale: {type: number}
        weather: {type: object, properties: {factor: {type: number}, point: {type: string}, above: {type: number}, lasts: {type: number}}}
        version: {type: integer, description: "In a PUT, the one that was edited"}
    ModelComponent:
      type: object
      required: [label, condition, life, units]
      properties:
        label: {type: string}
        condition: {type: string, enum: [up, reduced, down]}
        state: {type: string}
        load: {type: number}
        life: {type: string}
        repair: {type: string}
        units:
          type: array
          items:
            type: object
            required: [asset, state, unsure, age]
            properties: {asset: {type: string}, state: {$ref: "#/components/schemas/State"}, unsure: {type: boolean}, age: {type: number}}
    Assessment:
      type: object
      required: [risk, hours, down, storm, doubts, notes, restore, components]
      properties:
        risk: {type: [number, "null"]}
        hours: {type: number}
        problem: {type: string}
        down: {type: boolean}
        storm: {type: [object, "null"], required: [why, hours], properties: {why: {type: string}, hours: {type: number}}}
        doubts: {type: array, items: {type: string}}
        risk_if_out: {type: number}
        notes: {type: array, items: {type: string}}
        restore:
          type: array
          items:
            type: object
            required: [name, state, risk]
            properties: {name: {type: string}, state: {type: string}, risk: {type: number}}
        components: {type: array, items: {$ref: "#/components/schemas/ModelComponent"}}
    Diagram:
      type: object
      required: [system, blocks, slots]
      properties:
        system: {type: integer}
        demand: {type: number}
        blocks:
          type: array
          items:
            type: object
            required: [label, kind]
            properties:
              label: {type: string}
              kind: {type: string}
              line: {type: integer}
              name: {type: string}
              members: {type: array, items: {type: integer}}
              need: {type: integer}
              units: {type: integer}
              output: {}
              states: {}
              shared: {type: boolean}
              repaired: {type: boolean}
        slots:
          type: array
          items:
            type: object
            required: [assets]
            properties: {assets: {type: integer}, rates: {type: array, items: {type: string}}, point: {type: string}, why: {type: string}}
    Model:
      type: object
      required: [id, version, author, created, name, limit, priority, sites, alarm, revision, risk, hours, down, storm, doubts, notes, restore, components]
      properties:
        id: {type: integer}
        version: {type: integer}
        author: {type: string}
        created: {type: string, format: date-time}
        name: {type: string}
        limit: {type: number}
        priority: {$ref: "#/components/schemas/Priority"}
        sites: {type: array, items: {type: string}}
        alarm: {type: boolean}
        revision: {type: integer}
        definition: {$ref: "#/components/schemas/Definition"}
        diagram: {$ref: "#/components/schemas/Diagram"}
        risk: {type: [number, "null"]}
        hours: {type: number}
        problem: {type: string}
        down: {type: boolean}
        storm: {type: [object, "null"], required: [why, hours], properties: {why: {type: string}, hours: {type: number}}}
        doubts: {type: array, items: {type: string}}
        risk_if_out: {type: number}
        notes: {type: array, items: {type: string}}
        restore:
          type: array
          items:
            type: object
            required: [name, state, risk]
            properties: {name: {type: string}, state: {type: string}, risk: {type: number}}
        components: {type: array, items: {$ref: "#/components/schemas/ModelComponent"}}
    Moment:
      type: object
      required: [t, risk, unavailability]
      properties:
        t: {type: number, description: Hours from now}
        risk: {type: number}
        unavailability: {type: number}
        expected_output: {type: number}
        shortfall: {type: number}
        simulated: {description: "A 95% interval of the risk"}
    Contingency:
      type: object
      required: [out, probability, unavailability]
      properties:
        out: {type: array, items: {type: string}}
        probability: {type: number}
        unavailability: {type: number}
        expected_output: {type: number}
        deficiency: {type: number}
    Storm:
      type: object
      required: [tag, author, declared, ends]
      properties:
        tag: {type: string}
        author: {type: string}
        declared: {type: string, format: date-time}
        ends: {type: string, format: date-time}
