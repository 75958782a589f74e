tags: [{name: builder, description: "The rule builder, register maps and roll-outs"}]
paths:
  "/sites/{site}/setup":
    get:
      operationId: getSetup
      summary: Show a site's newest set-up as entries
      tags: [builder]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Setup"}}}}
        "404": {$ref: "#/components/responses/Error", description: Its gateway has reported none}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/setup/check":
    post:
      operationId: checkDraft
      summary: Check a draft
      tags: [builder]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Draft"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Setup"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/setup/replay":
    post:
      operationId: replayDraft
      summary: Replay a draft over stored readings
      description: The range is the last 7 days by default.
      tags: [builder]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/site"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Draft"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Replay"}}}}
        "503": {$ref: "#/components/responses/Error", description: It took too long}
        default: {$ref: "#/components/responses/Error"}
  /register-maps/preview:
    post:
      operationId: previewRegisterMap
      summary: Turn a vendor's register map into a profile
      tags: [builder]
      x-role: viewer
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [file, addresses]
              properties:
                file: {type: string, description: In base64}
                addresses: {type: string, enum: [wire, one-based, modicon]}
                table: {type: string}
                type: {type: string}
                order: {type: string}
                scale: {type: string}
                hex: {type: boolean}
                decimal: {type: string}
                sheet: {type: string}
                columns: {type: object, additionalProperties: {type: string}}
                where: {type: array, items: {type: string}}
                points: {type: array, items: {type: string}}
                description: {type: string}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [points, unused, notes]
                properties:
                  order: {type: string}
                  points:
                    type: [array, "null"]
                    items:
                      type: object
                      properties:
                        name: {type: string}
                        table: {type: string}
                        address: {type: integer}
                        type: {type: string}
                        order: {type: string}
                        bit: {type: integer}
                        scale: {type: number}
                        offset: {type: number}
                        unit: {type: string}
                        no_value: {type: string}
                        description: {type: string}
                        sheet: {type: string}
                        row: {type: integer}
                  unused: {$ref: "#/components/schemas/RowNotes"}
                  notes: {$ref: "#/components/schemas/RowNotes"}
                  profile: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /rollouts/preview:
    post:
      operationId: previewRollout
      summary: Show what an order would do to each site
      tags: [builder]
      x-role: viewer
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Order"}}}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [sites]
                properties:
                  sites:
                    type: array
                    items:
                      type: object
                      required: [site, base, action, reason, diff]
                      properties:
                        site: {type: string}
                        base: {type: integer}
                        action: {type: string, enum: [send, withdraw, unchanged, not_sent]}
                        reason: {type: string}
                        diff: {$ref: "#/components/schemas/Diff"}
        default: {$ref: "#/components/responses/Error"}
  /rollouts:
    post:
      operationId: addRollout
      summary: Send an order
      tags: [builder]
      x-role: operator
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Order"}}}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Rollout"}}}}
        default: {$ref: "#/components/responses/Error"}
    get:
      operationId: listRollouts
      summary: "List the roll-outs, newest first, without their sites"
      tags: [builder]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/ofSite"}
        - {$ref: "#/components/parameters/below"}
        - {$ref: "#/components/parameters/limit"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [rollouts]
                properties: {rollouts: {type: array, items: {$ref: "#/components/schemas/Rollout"}}}
        default: {$ref: "#/components/responses/Error"}
  "/rollouts/{rollout}":
    get:
      operationId: getRollout
      summary: Show a roll-out with each site's result
      tags: [builder]
      x-role: viewer
      parameters: [{name: rollout, in: path, required: true, schema: {type: integer}}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Rollout"}}}}
        default: {$ref: "#/components/responses/Error"}
components:
  schemas:
    Fields: {type: [array, "null"], items: {type: object, required: [key, value], properties: {key: {type: string}, value: {type: string}}}}
    Edit:
      type: object
      required: [kind]
      properties:
        kind: {type: string, enum: [alarm, port, channel, asset, output, device]}
        name: {type: string, description: Absent for a new entry}
        fields: {$ref: "#/components/schemas/Fields"}
        remove: {type: boolean}
        bus: {$ref: "#/components/schemas/Fields"}
        profile: {type: string}
    Draft:
      type: object
      properties:
        edits: {type: array, items: {$ref: "#/components/schemas/Edit"}}
        text: {type: string, description: "A whole site file, in place of edits"}
    Tree:
      type: object
      required: [op]
      properties:
        op: {type: string}
        terms: {type: array, items: {$ref: "#/components/schemas/Tree"}}
        point: {type: string}
        limit: {type: number}
        window: {type: string}
    Entry:
      type: object
      required: [kind, name, fields]
      properties:
        kind: {type: string}
        name: {type: string}
        fields: {$ref: "#/components/schemas/Fields"}
        trees: {type: object, additionalProperties: {$ref: "#/components/schemas/Tree"}}
    Setup:
      type: object
      required: [base, pending, text, points, entries, buses, profiles, problems, diff]
      properties:
        base: {type: integer}
        pending: {type: boolean}
        text: {type: string}
        points: {type: array, items: {$ref: "#/components/schemas/Point"}}
        entries: {type: array, items: {$ref: "#/components/schemas/Entry"}}
        buses:
          type: array
          items:
            type: object
            required: [name, address, devices]
            properties:
              name: {type: string}
              address: {type: string}
              devices: {type: array, items: {$ref: "#/components/schemas/Entry"}}
        profiles: {type: array, items: {type: string}}
        problems: {type: array, items: {$ref: "#/components/schemas/Problem"}}
        diff: {$ref: "#/components/schemas/Diff"}
    AlarmRun:
      type: object
      required: [count, seconds, coverage, firings]
      properties:
        count: {type: integer}
        seconds: {type: number}
        coverage: {type: number}
        firings:
          type: array
          items:
            type: object
            required: [from, to]
            properties: {from: {type: string, format: date-time}, to: {type: [string, "null"], format: date-time}}
    AssetRun:
      type: object
      required: [hours, starts, failed_starts]
      properties: {hours: {type: object, additionalProperties: {type: number}}, starts: {type: integer}, failed_starts: {type: integer}}
    Replay:
      type: object
      required: [from, to, alarms, assets, points]
      properties:
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
        alarms:
          type: array
          items:
            type: object
            required: [name, draft, present]
            properties:
              name: {type: string}
              draft: {oneOf: [{$ref: "#/components/schemas/AlarmRun"}, {type: "null"}]}
              present: {oneOf: [{$ref: "#/components/schemas/AlarmRun"}, {type: "null"}]}
        assets:
          type: array
          items:
            type: object
            required: [name, draft, present]
            properties:
              name: {type: string}
              draft: {oneOf: [{$ref: "#/components/schemas/AssetRun"}, {type: "null"}]}
              present: {oneOf: [{$ref: "#/components/schemas/AssetRun"}, {type: "null"}]}
        points:
          type: array
          items:
            type: object
            required: [name, readings, coverage, thinned, deadband]
            properties:
              name: {type: string}
              readings: {type: integer}
              coverage: {type: number}
              thinned: {type: number}
              deadband: {type: boolean}
    RowNotes:
      type: [array, "null"]
      items: {type: object, required: [cause], properties: {cause: {type: string}, sheet: {type: string}, row: {type: integer}}}
    Order:
      type: object
      properties:
        site: {type: string}
        tag: {type: string}
        edits: {type: array, items: {$ref: "#/components/schemas/Edit"}}
        text: {type: string}
        base: {type: integer}
        restore: {type: integer}
        undo_revision: {type: integer}
        undo_rollout: {type: integer}
        bases: {type: object, additionalProperties: {type: integer}, description: From the preview; only these sites are changed}
        comment: {type: string}
      description: One of site or tag with edits; site with text and base; site with restore or undo_revision; undo_rollout
    Rollout:
      type: object
      required: [id, created, author, comment, tag, undoes]
      properties:
        id: {type: integer}
        created: {type: string, format: date-time}
        author: {type: string}
        comment: {type: string}
        tag: {type: string}
        undoes: {type: integer}
        sites:
          type: array
          items:
            type: object
            required: [site, revision, status, reason]
            properties: {site: {type: string}, revision: {type: integer}, status: {type: string}, reason: {type: string}}
