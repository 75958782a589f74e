tags: [{name: history, description: "Corrections, planned work and imported outage logs"}]
paths:
  /corrections:
    get:
      operationId: listCorrections
      summary: "List the corrections, newest first"
      tags: [history]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/sites"}
        - {$ref: "#/components/parameters/tags"}
        - {$ref: "#/components/parameters/kinds"}
        - {$ref: "#/components/parameters/assets"}
        - {name: planned, in: query, schema: {type: string, enum: ["1"]}, description: Only planned work}
        - {$ref: "#/components/parameters/below"}
        - {$ref: "#/components/parameters/limit"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [corrections]
                properties: {corrections: {type: array, items: {$ref: "#/components/schemas/Correction"}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/assets/{asset}/corrections":
    post:
      operationId: addCorrection
      summary: "Plan work, or reclassify an interval or an outage"
      tags: [history]
      x-role: operator
      parameters: [{$ref: "#/components/parameters/site"}, {$ref: "#/components/parameters/asset"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [kind, from, reason]
              properties:
                kind: {type: string, enum: [planned, interval, outage]}
                from: {type: string, format: date-time}
                to: {type: string, format: date-time}
                reason: {type: string}
                state: {type: string}
                cause: {type: string}
                derating: {type: number, description: Percent of capacity lost}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Correction"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/corrections/{correction}":
    delete:
      operationId: withdrawCorrection
      summary: Withdraw a correction
      tags: [history]
      x-role: operator
      parameters: [{name: correction, in: path, required: true, schema: {type: integer}}]
      responses:
        "204": {description: Done}
        "409": {$ref: "#/components/responses/Error", description: It already was}
        default: {$ref: "#/components/responses/Error"}
  /causes:
    get:
      operationId: listCauses
      summary: "List the root causes, the most used first"
      tags: [history]
      x-role: viewer
      responses:
        "200":
          description: OK
          content:
            application/json: {schema: {type: object, required: [causes], properties: {causes: {type: array, items: {type: string}}}}}
        default: {$ref: "#/components/responses/Error"}
  /imports:
    get:
      operationId: listImports
      summary: "List the imports, newest first"
      tags: [history]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/below"}, {$ref: "#/components/parameters/limit"}]
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [imports]
                properties:
                  imports:
                    type: array
                    items:
                      type: object
                      required: [id, file, from, to, timezone, assets, rows, added, author, created, undone, undone_by]
                      properties:
                        id: {type: integer}
                        file: {type: string}
                        from: {type: string, format: date-time}
                        to: {type: string, format: date-time}
                        timezone: {type: string}
                        assets: {type: integer}
                        rows: {type: integer}
                        added: {type: integer}
                        author: {type: string}
                        created: {type: string, format: date-time}
                        undone: {type: [string, "null"], format: date-time}
                        undone_by: {type: string}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addImport
      summary: Import an outage log
      tags: [history]
      x-role: operator
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Upload"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/ImportPreview"}}}}
        default: {$ref: "#/components/responses/Error"}
  /imports/preview:
    post:
      operationId: previewImport
      summary: Show what an outage log would add
      tags: [history]
      x-role: operator
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Upload"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/ImportPreview"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/imports/{import}":
    delete:
      operationId: undoImport
      summary: Undo an import
      tags: [history]
      x-role: operator
      parameters: [{name: import, in: path, required: true, schema: {type: integer}}]
      responses:
        "204": {description: Done}
        "409": {$ref: "#/components/responses/Error", description: It already was}
        default: {$ref: "#/components/responses/Error"}
components:
  schemas:
    Correction:
      type: object
      required: [id, site, asset, kind, from, to, state, cause, derating, reason, author, created, withdrawn, withdrawn_by]
      properties:
        id: {type: integer}
        site: {type: string}
        asset: {type: string}
        kind: {type: string, enum: [planned, interval, outage]}
        from: {type: string, format: date-time}
        to: {type: [string, "null"], format: date-time}
        state: {type: string, description: Empty if unchanged}
        cause: {type: string}
        derating: {type: number}
        reason: {type: string}
        author: {type: string}
        created: {type: string, format: date-time}
        withdrawn: {type: [string, "null"], format: date-time}
        withdrawn_by: {type: string}
    Upload:
      type: object
      required: [content]
      properties:
        content: {type: string, description: "The file, in base64"}
        file: {type: string}
        site: {type: string}
        assets: {type: object, additionalProperties: {type: string}}
        from: {type: string}
        to: {type: string}
        timezone: {type: string}
        dates: {type: string}
        repeated_hour: {type: string}
        unit: {type: string}
        decimal: {type: string}
        sheet: {type: string}
        columns: {type: object, additionalProperties: {type: string}}
        states: {type: object, additionalProperties: {type: string}}
        where: {type: array, items: {type: string}}
        skip: {type: boolean, description: Imports without the rows that cannot be used}
    ImportPreview:
      type: object
      required: [from, to, timezone, rows, added, changes, assets, sample, unusable, problems, notes]
      properties:
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
        timezone: {type: string}
        rows: {type: integer}
        added: {type: integer}
        changes: {type: boolean}
        assets:
          type: array
          items:
            type: object
            required: [name, site, asset, new, rows, added, measured_hours]
            properties:
              name: {type: string}
              site: {type: string}
              asset: {type: string}
              new: {type: boolean}
              rows: {type: integer}
              added: {type: integer}
              measured_hours: {type: number}
              problem: {type: string}
        sample:
          type: array
          items:
            type: object
            required: [row, asset, from, to, state, cause, customers]
            properties:
              row: {type: integer}
              sheet: {type: string}
              asset: {type: string}
              from: {type: string, format: date-time}
              to: {type: string, format: date-time}
              state: {$ref: "#/components/schemas/State"}
              cause: {type: string}
              customers: {type: [integer, "null"]}
        unusable: {type: integer}
        problems: {$ref: "#/components/schemas/RowNotes"}
        notes: {$ref: "#/components/schemas/RowNotes"}
        import: {type: integer}
