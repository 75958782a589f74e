tags: [{name: notifications, description: "Channels, routes, digests and deliveries"}]
paths:
  /notifications/channels:
    get:
      operationId: listChannels
      summary: List the channels
      tags: [notifications]
      x-role: operator
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [channels]
                properties: {channels: {type: array, items: {$ref: "#/components/schemas/Channel"}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addChannel
      summary: Add a channel
      tags: [notifications]
      x-role: admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Channel"}}}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Channel"}}}}
        "409": {$ref: "#/components/responses/Error", description: The name is taken}
        default: {$ref: "#/components/responses/Error"}
  "/notifications/channels/{id}":
    patch:
      operationId: changeChannel
      summary: Replace the given keys of a channel
      tags: [notifications]
      x-role: admin
      parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Channel"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Channel"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteChannel
      summary: Remove a channel
      tags: [notifications]
      x-role: admin
      parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
      responses:
        "204": {description: Done}
        "409": {$ref: "#/components/responses/Error", description: A route or digest uses it}
        default: {$ref: "#/components/responses/Error"}
  /notifications/routes:
    get:
      operationId: listAlarmRoutes
      summary: List the routes
      tags: [notifications]
      x-role: operator
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [routes]
                properties: {routes: {type: array, items: {$ref: "#/components/schemas/AlarmRoute"}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addAlarmRoute
      summary: Add a route
      tags: [notifications]
      x-role: admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/AlarmRoute"}}}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/AlarmRoute"}}}}
        "409": {$ref: "#/components/responses/Error", description: The name is taken}
        default: {$ref: "#/components/responses/Error"}
  "/notifications/routes/{id}":
    patch:
      operationId: changeAlarmRoute
      summary: Replace the given keys of a route
      tags: [notifications]
      x-role: admin
      parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/AlarmRoute"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/AlarmRoute"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteAlarmRoute
      summary: Remove a route
      tags: [notifications]
      x-role: admin
      parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
      responses: {"204": {description: Done}, default: {$ref: "#/components/responses/Error"}}
  /notifications/digests:
    get:
      operationId: listDigests
      summary: List the digests
      tags: [notifications]
      x-role: operator
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [digests]
                properties: {digests: {type: array, items: {$ref: "#/components/schemas/Digest"}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addDigest
      summary: Add a digest
      tags: [notifications]
      x-role: admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Digest"}}}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Digest"}}}}
        "409": {$ref: "#/components/responses/Error", description: The name is taken}
        default: {$ref: "#/components/responses/Error"}
  "/notifications/digests/{id}":
    patch:
      operationId: changeDigest
      summary: Replace the given keys of a digest
      tags: [notifications]
      x-role: admin
      parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Digest"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Digest"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteDigest
      summary: Remove a digest
      tags: [notifications]
      x-role: admin
      parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
      responses: {"204": {description: Done}, default: {$ref: "#/components/responses/Error"}}
  "/notifications/channels/{id}/test":
    post:
      operationId: testChannel
      summary: Send a test message
      tags: [notifications]
      x-role: admin
      parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
      requestBody: {required: true, content: {application/json: {schema: {type: object, properties: {to: {type: string}}}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Delivery"}}}}
        default: {$ref: "#/components/responses/Error"}
  /notifications/deliveries:
    get:
      operationId: listDeliveries
      summary: "List the deliveries, newest first"
      tags: [notifications]
      x-role: operator
      parameters:
        - {name: status, in: query, schema: {type: string, enum: [waiting, retrying, delivered, failed]}}
        - {name: channel, in: query, schema: {type: integer}}
        - {$ref: "#/components/parameters/below"}
        - {$ref: "#/components/parameters/limit"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [deliveries, next]
                properties: {deliveries: {type: array, items: {$ref: "#/components/schemas/Delivery"}}, next: {type: [integer, "null"]}}
        default: {$ref: "#/components/responses/Error"}
  "/notifications/deliveries/{id}/retry":
    post:
      operationId: retryDelivery
      summary: Send a failed delivery again
      tags: [notifications]
      x-role: operator
      parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
      responses:
        "204": {description: Done}
        "409": {$ref: "#/components/responses/Error", description: It has not failed}
        default: {$ref: "#/components/responses/Error"}
  "/alarms/{alarm}/notifications":
    get:
      operationId: listAlarmNotifications
      summary: "Say who was told of an alarm, and who is next"
      tags: [notifications]
      x-role: operator
      parameters:
        - {name: alarm, in: path, required: true, schema: {type: integer}}
        - {$ref: "#/components/parameters/below"}
        - {$ref: "#/components/parameters/limit"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [deliveries, upcoming]
                properties:
                  deliveries: {type: array, items: {$ref: "#/components/schemas/Delivery"}}
                  upcoming:
                    type: array
                    items:
                      type: object
                      required: [t, route, step]
                      properties: {t: {type: string, format: date-time}, route: {type: string}, step: {type: integer}}
        default: {$ref: "#/components/responses/Error"}
  /notifications/settings:
    get:
      operationId: getNotificationSettings
      summary: Show the address that messages link to
      tags: [notifications]
      x-role: operator
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/NotificationSettings"}}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      operationId: setNotificationSettings
      summary: Set the address that messages link to
      tags: [notifications]
      x-role: admin
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [public_url], properties: {public_url: {type: string}}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/NotificationSettings"}}}}
        default: {$ref: "#/components/responses/Error"}
components:
  schemas:
    Recipient: {type: object, required: [channel, to], properties: {channel: {type: integer}, to: {type: string}}}
    Channel:
      type: object
      properties:
        id: {type: integer}
        name: {type: string}
        kind: {type: string, enum: [email, webhook, slack, telegram, twilio, sms, modem]}
        host: {type: string}
        port: {type: integer}
        security: {type: string}
        ca: {type: string}
        user: {type: string}
        from: {type: string}
        base_url: {type: string}
        format: {type: string}
        body: {type: string}
        expect: {type: string}
        site: {type: string}
        url: {type: string, description: A secret; never in an answer}
        secret: {type: string, description: Never in an answer}
        header: {type: string, description: A secret; never in an answer}
        destination: {type: string, description: In answers}
        secrets_set: {type: array, items: {type: string}, description: In answers}
        waiting: {type: integer, description: In the list}
        last: {oneOf: [{$ref: "#/components/schemas/Delivery"}, {type: "null"}], description: In the list}
      description: docs/notifications.md says which settings each kind takes
    AlarmRoute:
      type: object
      properties:
        id: {type: integer}
        name: {type: string}
        paused: {type: boolean}
        tags: {type: array, items: {type: string}}
        priorities: {type: array, items: {$ref: "#/components/schemas/Priority"}}
        hours:
          type: [object, "null"]
          properties: {zone: {type: string}, days: {type: array, items: {type: string}}, from: {type: string}, to: {type: string}}
        steps:
          type: array
          items:
            type: object
            required: [to]
            properties: {after_minutes: {type: number}, to: {type: array, items: {$ref: "#/components/schemas/Recipient"}}}
    Digest:
      type: object
      properties:
        id: {type: integer}
        name: {type: string}
        day: {type: string, description: mon to sun; empty for every day}
        at: {type: string}
        zone: {type: string}
        tags: {type: array, items: {type: string}}
        to: {type: array, items: {$ref: "#/components/schemas/Recipient"}}
    Delivery:
      type: object
      required: [id, channel, channel_name, to, kind, subject, page, status, tries, reason, created, next_try, finished]
      properties:
        id: {type: integer}
        channel: {type: integer}
        channel_name: {type: string}
        to: {type: string}
        kind: {type: string, enum: [alarm, escalation, restored, summary, digest, test]}
        subject: {type: string}
        page: {type: string}
        status: {type: string, enum: [waiting, retrying, delivered, failed]}
        tries: {type: integer}
        reason: {type: string}
        created: {type: string, format: date-time}
        next_try: {type: [string, "null"], format: date-time}
        finished: {type: [string, "null"], format: date-time}
    NotificationSettings:
      type: object
      required: [public_url, base_url]
      properties: {public_url: {type: string}, base_url: {type: string, description: The one in use}}
