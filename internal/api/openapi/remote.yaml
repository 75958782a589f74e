tags: [{name: remote, description: Sites' revisions and outputs}]
paths:
  "/sites/{site}/config":
    get:
      operationId: getRunningRevision
      summary: Show the revision that a site runs
      tags: [remote]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Revision"}}}}
        "404": {$ref: "#/components/responses/Error", description: Its gateway has reported none}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/revisions":
    get:
      operationId: listRevisions
      summary: "List the revisions, newest first, without their text"
      tags: [remote]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/site"}
        - {$ref: "#/components/parameters/below"}
        - {$ref: "#/components/parameters/limit"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [revisions]
                properties: {revisions: {type: array, items: {$ref: "#/components/schemas/Revision"}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addRevision
      summary: Send a site a new site file
      tags: [remote]
      x-role: operator
      parameters: [{$ref: "#/components/parameters/site"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [text, base]
              properties:
                text: {type: string}
                base: {type: integer}
                comment: {type: string}
                files: {type: object, additionalProperties: {type: string}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Revision"}}}}
        "400": {$ref: "#/components/responses/Error", description: "The file has `problems`"}
        "409": {$ref: "#/components/responses/Error", description: "`base` is not the newest revision"}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/revisions/{number}":
    get:
      operationId: getRevision
      summary: Show a revision
      tags: [remote]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}, {name: number, in: path, required: true, schema: {type: integer}}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Revision"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: cancelRevision
      summary: Cancel a pending revision and those after it
      tags: [remote]
      x-role: operator
      parameters: [{$ref: "#/components/parameters/site"}, {name: number, in: path, required: true, schema: {type: integer}}]
      responses: {"204": {description: Done}, default: {$ref: "#/components/responses/Error"}}
  "/sites/{site}/revisions/{number}/diff":
    get:
      operationId: getRevisionDiff
      summary: Compare a revision with the one it was made from
      tags: [remote]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}, {name: number, in: path, required: true, schema: {type: integer}}]
      responses:
        "200":
          description: OK
          content: {application/json: {schema: {type: object, required: [diff], properties: {diff: {$ref: "#/components/schemas/Diff"}}}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/outputs":
    get:
      operationId: listOutputs
      summary: List a site's outputs
      tags: [remote]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}]
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [outputs]
                properties:
                  outputs:
                    type: array
                    items:
                      type: object
                      required: [name, point, "on", "off"]
                      properties:
                        name: {type: string}
                        point: {type: string}
                        "on": {type: [number, "null"]}
                        "off": {type: [number, "null"]}
                        rule: {type: string}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/outputs/{output}":
    post:
      operationId: switchOutput
      summary: Switch an output
      tags: [remote]
      x-role: operator
      parameters: [{$ref: "#/components/parameters/site"}, {name: output, in: path, required: true, schema: {type: string}}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: ["on"]
              properties:
                "on": {type: boolean}
                within: {type: string, description: How long it may take to reach the site; 1m by default}
                id: {type: string, description: A repeat with the same id switches once}
      responses:
        "202": {description: Accepted, content: {application/json: {schema: {$ref: "#/components/schemas/Command"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/commands":
    get:
      operationId: listCommands
      summary: "List the commands, newest first"
      tags: [remote]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}, {$ref: "#/components/parameters/limit"}]
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [commands]
                properties: {commands: {type: array, items: {$ref: "#/components/schemas/Command"}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/commands/{command}":
    get:
      operationId: getCommand
      summary: Show a command
      tags: [remote]
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/site"}, {name: command, in: path, required: true, schema: {type: string}}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Command"}}}}
        default: {$ref: "#/components/responses/Error"}
components:
  schemas:
    Revision:
      type: object
      required: [number, created, source, author, comment, base, status, reason, running]
      properties:
        number: {type: integer}
        created: {type: string, format: date-time}
        source: {type: string, enum: [cloud, file, sms]}
        author: {type: string}
        comment: {type: string}
        base: {type: integer}
        status: {type: string, enum: [pending, applied, rejected, conflict, rolled_back, cancelled]}
        reason: {type: string}
        running: {type: boolean}
        text: {type: string, description: "The site file, without secrets"}
        files: {type: object, additionalProperties: {type: string}, description: Its profiles}
    Command:
      type: object
      required: [id, do, by, created, expires, status, result, read_back]
      properties:
        id: {type: string}
        do: {type: string}
        output: {type: string}
        "on": {type: boolean}
        by: {type: string}
        created: {type: string, format: date-time}
        expires: {type: string, format: date-time}
        status: {type: string, enum: [waiting, sent, done, failed, expired, unconfirmed]}
        result: {type: string}
        read_back: {type: [number, "null"]}
    Problem:
      type: object
      required: [cause]
      properties:
        cause: {type: string}
        file: {type: string}
        line: {type: integer}
        kind: {type: string}
        name: {type: string}
        key: {type: string}
    Diff: {type: [array, "null"], items: {type: string}, description: "Lines that start with -, +, a space, or @ for the place"}
