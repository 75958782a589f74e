tags: [{name: sites, description: "Sites, tags, readings, events and the websocket"}]
paths:
  /sites:
    get:
      operationId: listSites
      summary: List the sites
      tags: [sites]
      x-role: viewer
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema: {type: object, required: [sites], properties: {sites: {type: array, items: {$ref: "#/components/schemas/Site"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addSite
      summary: Add a site
      tags: [sites]
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [id]
              properties: {id: {type: string}, name: {type: string}, tags: {type: array, items: {type: string}}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Login"}}}}
        "409": {$ref: "#/components/responses/Error", description: The id is taken}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}":
    get:
      operationId: getSite
      summary: Show a site
      tags: [sites]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Site"}}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      operationId: labelSite
      summary: Rename or tag a site
      tags: [sites]
      x-role: operator
      parameters: [{$ref: "#/components/parameters/site"}]
      requestBody:
        required: true
        content:
          application/json: {schema: {type: object, properties: {name: {type: string}, tags: {type: array, items: {type: string}}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Site"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/password":
    post:
      operationId: newSitePassword
      summary: "Replace a site's password, and reinstate it if revoked"
      tags: [sites]
      x-role: admin
      parameters: [{$ref: "#/components/parameters/site"}]
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Login"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/revoke":
    post:
      operationId: revokeSite
      summary: Cut a site off
      tags: [sites]
      x-role: admin
      parameters: [{$ref: "#/components/parameters/site"}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Site"}}}}
        default: {$ref: "#/components/responses/Error"}
  /ca.pem:
    get:
      operationId: getCA
      summary: Get the certificate that gateways trust
      tags: [sites]
      x-role: viewer
      responses:
        "200": {description: OK, content: {application/x-pem-file: {schema: {type: string}}}}
        "404": {$ref: "#/components/responses/Error", description: The cloud did not make its own}
        default: {$ref: "#/components/responses/Error"}
  /tags:
    get:
      operationId: listTags
      summary: "List the tags, with the number of sites of each"
      tags: [sites]
      x-role: viewer
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [tags]
                properties:
                  tags:
                    type: array
                    items: {type: object, required: [name, sites], properties: {name: {type: string}, sites: {type: integer}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      operationId: changeTag
      summary: "Add a tag to sites, or remove it from them"
      tags: [sites]
      x-role: operator
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [tag]
              properties: {tag: {type: string}, add: {type: array, items: {type: string}}, remove: {type: array, items: {type: string}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Retagged"}}}}
        default: {$ref: "#/components/responses/Error"}
  /tags/rename:
    post:
      operationId: renameTag
      summary: Rename a tag on every site
      tags: [sites]
      x-role: operator
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [from, to], properties: {from: {type: string}, to: {type: string}}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Retagged"}}}}
        "409": {$ref: "#/components/responses/Error", description: A setting selects sites by the old name alone}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/series":
    get:
      operationId: getSeries
      summary: "Read a point's readings, or their mean in each step"
      tags: [sites]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/site"}
        - {name: point, in: query, required: true, schema: {type: string}}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/step"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [points]
                properties:
                  points: {type: array, items: {type: array, items: {}, description: "A time, and a number or null"}}
                  min: {type: array, items: {type: [number, "null"]}}
                  max: {type: array, items: {type: [number, "null"]}}
                  coarse: {type: boolean, description: "Some readings have been deleted, and whole quarter hours stand for them"}
        "503": {$ref: "#/components/responses/Error", description: InfluxDB holds the readings and does not answer}
        default: {$ref: "#/components/responses/Error"}
  /overview:
    get:
      operationId: getOverview
      summary: "Give the fleet by quarter hours, over up to 8 days"
      tags: [sites]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/from"}, {$ref: "#/components/parameters/to"}]
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [step, t, energy, energy_by_kind, running, alarms]
                properties:
                  step: {type: number}
                  t: {type: array, items: {type: string, format: date-time}}
                  energy: {type: array, items: {type: [number, "null"]}, description: kWh}
                  energy_by_kind:
                    type: array
                    description: The 8 kinds of asset with the most meters, or none if all meters are of one kind
                    items:
                      type: object
                      required: [kind, meters, energy]
                      properties:
                        kind: {type: string}
                        meters: {type: integer}
                        energy: {type: array, items: {type: [number, "null"]}}
                  running: {type: array, items: {type: [number, "null"]}}
                  alarms: {type: array, items: {type: [number, "null"]}}
        default: {$ref: "#/components/responses/Error"}
  /events:
    get:
      operationId: listEvents
      summary: "Search the events, newest first"
      description: "Without from and to, all time is searched."
      tags: [sites]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/ofSite"}
        - {$ref: "#/components/parameters/types"}
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/limit"}
        - {name: cursor, in: query, schema: {type: string}, description: "The `next` of the page before"}
        - {name: next, in: query, schema: {type: string}, description: The same as cursor}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [events, next]
                properties: {events: {type: array, items: {$ref: "#/components/schemas/Event"}}, next: {type: [string, "null"]}}
        default: {$ref: "#/components/responses/Error"}
  /events/counts:
    get:
      operationId: countEvents
      summary: Count the events of each type in each step
      tags: [sites]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/ofSite"}
        - {$ref: "#/components/parameters/types"}
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/step"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [step, t, counts]
                properties:
                  step: {type: number}
                  t: {type: array, items: {type: string, format: date-time}}
                  counts: {type: object, additionalProperties: {type: array, items: {type: integer}}}
        default: {$ref: "#/components/responses/Error"}
  /live:
    get:
      operationId: watchFleet
      summary: Open the websocket
      description: "The server sends a snapshot, then changes, as JSON text. docs/api.md describes the messages."
      tags: [sites]
      x-role: viewer
      parameters:
        - {name: form, in: query, schema: {type: string, enum: [compact]}, description: "Sends shared lists once, and readings as arrays"}
      responses: {"101": {description: The websocket}, default: {$ref: "#/components/responses/Error"}}
components:
  schemas:
    Point:
      type: object
      required: [name]
      properties:
        name: {type: string}
        unit: {type: string}
        bool: {type: boolean}
        every: {type: number, description: "The longest normal gap between readings, in seconds"}
    Site:
      type: object
      required: [id, name, timezone, tags, version, connected, last_seen, backlog, revoked, points, outputs, values, alarms, assets, health]
      properties:
        id: {type: string}
        name: {type: string}
        timezone: {type: string}
        tags: {type: array, items: {type: string}}
        version: {type: string, description: Of the gateway}
        connected: {type: boolean}
        last_seen: {type: [string, "null"], format: date-time}
        backlog: {type: integer, description: Records still to come}
        revoked: {type: [string, "null"], format: date-time}
        points: {type: array, items: {$ref: "#/components/schemas/Point"}}
        outputs: {type: array, items: {type: object, required: [name], properties: {name: {type: string}, point: {type: string}}}}
        values:
          type: object
          additionalProperties:
            type: object
            required: [v, t]
            properties:
              v: {type: [number, "null"]}
              t: {type: string, format: date-time}
              quality: {type: string, enum: [no_reply, refused, no_value, bad]}
        alarms:
          type: array
          items:
            type: object
            required: [source, name, priority, text, since]
            properties:
              id: {type: integer}
              state: {$ref: "#/components/schemas/AlarmState"}
              source: {type: string, enum: [gateway, cloud]}
              name: {type: string}
              priority: {$ref: "#/components/schemas/Priority"}
              text: {type: string}
              since: {type: string, format: date-time}
        assets:
          type: array
          items:
            type: object
            required: [name, state, since]
            properties:
              name: {type: string}
              kind: {type: string}
              state: {$ref: "#/components/schemas/State"}
              since: {type: [string, "null"], format: date-time}
        health: {oneOf: [{$ref: "#/components/schemas/Health"}, {type: "null"}]}
    Health:
      type: object
      required: [t]
      properties:
        t: {type: string, format: date-time}
        modem:
          type: object
          properties:
            sim: {type: string}
            registration: {type: string}
            signal: {type: [integer, "null"], description: dBm}
            waiting: {type: integer}
            problem: {type: string}
        outbox_bytes: {type: integer}
        outbox_cap: {type: integer}
        disk_free: {type: integer}
        disk_size: {type: integer}
    Login:
      type: object
      required: [id, password, url, enroll]
      properties:
        id: {type: string}
        password: {type: string, description: Shown only once}
        url: {type: string, description: Of the broker}
        enroll: {type: string, description: A command to run on the gateway}
    Event:
      type: object
      required: [id, t, site, type, text]
      properties:
        id: {type: integer}
        t: {type: string, format: date-time}
        site: {type: string, description: Empty for the cloud itself}
        type: {type: string, enum: [alarm, restored, state, start, gateway, command, config, action, rejected, other]}
        text: {type: string}
        name: {type: string}
        priority: {$ref: "#/components/schemas/Priority"}
        doubtful: {type: boolean}
        detail: {type: string}
    Retagged: {type: object, required: [changed], properties: {changed: {type: integer, description: How many sites}}}
