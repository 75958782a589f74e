tags: [{name: access, description: "Sessions, users, tokens, the audit log and retention"}]
paths:
  /setup:
    post:
      operationId: createFirstAdmin
      summary: "Create the first admin, and sign in"
      tags: [access]
      x-role: open
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [key, name, password]
              properties:
                key: {type: string, description: From the link that the server prints}
                name: {type: string}
                password: {type: string}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}}
        "403": {$ref: "#/components/responses/Error", description: The link has been used or replaced}
        default: {$ref: "#/components/responses/Error"}
  /session:
    post:
      operationId: signIn
      summary: "Sign in, for a cookie"
      tags: [access]
      x-role: open
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [name, password], properties: {name: {type: string}, password: {type: string}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}}
        "401": {$ref: "#/components/responses/Error", description: Wrong name or password}
        "429": {$ref: "#/components/responses/Error", description: Too many wrong passwords}
        default: {$ref: "#/components/responses/Error"}
    get:
      operationId: getSession
      summary: Say who is calling
      tags: [access]
      x-role: viewer
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: signOut
      summary: Sign out
      tags: [access]
      x-role: viewer
      responses: {"204": {description: Done}, default: {$ref: "#/components/responses/Error"}}
  /session/password:
    post:
      operationId: changeOwnPassword
      summary: "Change the caller's password, and end its other sessions"
      tags: [access]
      x-role: viewer
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [current, password], properties: {current: {type: string}, password: {type: string}}}
      responses:
        "204": {description: Done}
        "403": {$ref: "#/components/responses/Error", description: The present password is wrong}
        "429": {$ref: "#/components/responses/Error", description: Too many wrong passwords}
        default: {$ref: "#/components/responses/Error"}
  /users:
    get:
      operationId: listUsers
      summary: List the users
      tags: [access]
      x-role: admin
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema: {type: object, required: [users], properties: {users: {type: array, items: {$ref: "#/components/schemas/User"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addUser
      summary: Add a user
      tags: [access]
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, password, role]
              properties:
                name: {type: string}
                password: {type: string, description: "10 characters or more"}
                role: {$ref: "#/components/schemas/Role"}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}}
        "409": {$ref: "#/components/responses/Error", description: The name is taken}
        default: {$ref: "#/components/responses/Error"}
  "/users/{user}":
    patch:
      operationId: changeUser
      summary: "Change a user's role or password, and end its sessions"
      tags: [access]
      x-role: admin
      parameters: [{name: user, in: path, required: true, schema: {type: string}}]
      requestBody:
        required: true
        content:
          application/json: {schema: {type: object, properties: {role: {$ref: "#/components/schemas/Role"}, password: {type: string}}}}
      responses:
        "204": {description: Done}
        "409": {$ref: "#/components/responses/Error", description: That is the last admin}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteUser
      summary: Remove a user
      tags: [access]
      x-role: admin
      parameters: [{name: user, in: path, required: true, schema: {type: string}}]
      responses:
        "204": {description: Done}
        "409": {$ref: "#/components/responses/Error", description: That is the last admin}
        default: {$ref: "#/components/responses/Error"}
  /tokens:
    get:
      operationId: listTokens
      summary: List the API tokens
      tags: [access]
      x-role: admin
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [tokens]
                properties:
                  tokens:
                    type: array
                    items:
                      type: object
                      required: [id, name, role, created]
                      properties:
                        id: {type: integer}
                        name: {type: string}
                        role: {$ref: "#/components/schemas/Role"}
                        created: {type: string, format: date-time}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addToken
      summary: Create an API token
      tags: [access]
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [name, role], properties: {name: {type: string}, role: {$ref: "#/components/schemas/Role"}}}
      responses:
        "201":
          description: Created
          content:
            application/json:
              schema:
                type: object
                required: [id, token]
                properties: {id: {type: integer}, token: {type: string, description: Shown only once}}
        default: {$ref: "#/components/responses/Error"}
  "/tokens/{token}":
    delete:
      operationId: deleteToken
      summary: Revoke an API token
      tags: [access]
      x-role: admin
      parameters: [{name: token, in: path, required: true, schema: {type: integer}}]
      responses: {"204": {description: Done}, default: {$ref: "#/components/responses/Error"}}
  /audit:
    get:
      operationId: listActions
      summary: "Read the audit log, newest first"
      tags: [access]
      x-role: admin
      parameters:
        - {$ref: "#/components/parameters/ofSite"}
        - {name: who, in: query, schema: {type: string}, description: Only this user}
        - {$ref: "#/components/parameters/below"}
        - {$ref: "#/components/parameters/limit"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [actions]
                properties:
                  actions:
                    type: array
                    items:
                      type: object
                      required: [id, t, who, action, status]
                      properties:
                        id: {type: integer}
                        t: {type: string, format: date-time}
                        who: {type: string}
                        action: {type: string, description: Method and path}
                        status: {type: integer}
                        site: {type: string}
                        detail: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /retention:
    get:
      operationId: getRetention
      summary: Say how long readings and events are kept
      tags: [access]
      x-role: viewer
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Retention"}}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      operationId: setRetention
      summary: Set how long readings and events are kept
      tags: [access]
      x-role: admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Retention"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Retention"}}}}
        default: {$ref: "#/components/responses/Error"}
  /retention/preview:
    get:
      operationId: previewRetention
      summary: Count what a setting would delete
      tags: [access]
      x-role: admin
      parameters:
        - {name: readings_days, in: query, schema: {type: integer}, description: "As it is set, by default"}
        - {name: events_days, in: query, schema: {type: integer}, description: "As it is set, by default"}
        - {name: rollups_days, in: query, schema: {type: integer}, description: "As it is set, by default"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [readings, events, rollups]
                properties:
                  readings: {oneOf: [{$ref: "#/components/schemas/Expired"}, {type: "null"}]}
                  events: {oneOf: [{$ref: "#/components/schemas/Expired"}, {type: "null"}]}
                  rollups: {oneOf: [{$ref: "#/components/schemas/Expired"}, {type: "null"}]}
        default: {$ref: "#/components/responses/Error"}
  /influx:
    get:
      operationId: getInflux
      summary: Say how writing to InfluxDB stands
      tags: [access]
      x-role: admin
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [mode, bucket, failing_since, problem, set_aside, backlog, history_sites, rejections]
                properties:
                  mode: {type: string, enum: ["off", copy, store]}
                  bucket: {type: string}
                  failing_since: {type: [string, "null"], format: date-time}
                  problem: {type: string}
                  set_aside: {type: integer, description: "Readings, states and events"}
                  backlog: {type: integer, description: "Rows of scans, states and events not yet written"}
                  history_sites: {type: integer, description: Sites whose earlier readings are still to be written}
                  rejections:
                    type: array
                    items:
                      type: object
                      required: [site, count, t, reason]
                      properties: {site: {type: string}, count: {type: integer}, t: {type: string, format: date-time}, reason: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /influx/retry:
    post:
      operationId: retryInflux
      summary: Send again what InfluxDB rejected
      tags: [access]
      x-role: admin
      responses:
        "204": {description: Queued}
        "409": {$ref: "#/components/responses/Error", description: Nothing has been set aside}
        default: {$ref: "#/components/responses/Error"}
  /openapi.json:
    get:
      operationId: getOpenAPI
      summary: This document
      tags: [access]
      x-role: viewer
      responses:
        "200": {description: OK, content: {application/json: {schema: {type: object}}}}
        default: {$ref: "#/components/responses/Error"}
components:
  schemas:
    Session:
      type: object
      required: [name, role, simulated]
      properties:
        name: {type: string}
        role: {$ref: "#/components/schemas/Role"}
        simulated: {type: boolean, description: True in the demo}
    User:
      type: object
      required: [name, role, created]
      properties: {name: {type: string}, role: {$ref: "#/components/schemas/Role"}, created: {type: string, format: date-time}}
    Retention:
      type: object
      properties:
        readings_days: {type: integer, description: "0 is for ever"}
        events_days: {type: integer, description: "0 is for ever"}
        rollups_days: {type: integer, description: "0 is for ever. Rollups are never deleted before their readings"}
    Expired: {type: object, required: [before, count], properties: {before: {type: string, format: date-time}, count: {type: integer}}}
