tags: [{name: alarms, description: "Alarms, their holds and their statistics"}]
paths:
  /alarms:
    get:
      operationId: listAlarms
      summary: "List the open alarms, most urgent first"
      tags: [alarms]
      x-role: viewer
      parameters:
        - {name: view, in: query, schema: {type: string, enum: [active, unacknowledged, held]}}
        - {name: group, in: query, schema: {type: string, enum: [flood]}, description: Gives a flood one line}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/ofSite"}
        - {$ref: "#/components/parameters/ofTag"}
        - {$ref: "#/components/parameters/alarmName"}
        - {$ref: "#/components/parameters/priority"}
        - {$ref: "#/components/parameters/flood"}
        - {$ref: "#/components/parameters/q"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [alarms, more, counts]
                properties:
                  alarms: {type: array, items: {$ref: "#/components/schemas/Alarm"}}
                  more: {type: integer}
                  counts:
                    type: object
                    required: [active, unacknowledged, held]
                    properties: {active: {type: integer}, unacknowledged: {type: integer}, held: {type: integer}}
        default: {$ref: "#/components/responses/Error"}
  /alarms/history:
    get:
      operationId: listAlarmHistory
      summary: "List every raise, newest first"
      description: "Without from and to, all time is searched."
      tags: [alarms]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/below"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/ofSite"}
        - {$ref: "#/components/parameters/ofTag"}
        - {$ref: "#/components/parameters/alarmName"}
        - {$ref: "#/components/parameters/priority"}
        - {$ref: "#/components/parameters/flood"}
        - {$ref: "#/components/parameters/q"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [alarms, next]
                properties: {alarms: {type: array, items: {$ref: "#/components/schemas/Alarm"}}, next: {type: [integer, "null"]}}
        default: {$ref: "#/components/responses/Error"}
  /alarms/stats:
    get:
      operationId: getAlarmStats
      summary: Give alarm rates and the worst offenders
      tags: [alarms]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/step"}
        - {$ref: "#/components/parameters/ofSite"}
        - {$ref: "#/components/parameters/ofTag"}
        - {$ref: "#/components/parameters/alarmName"}
        - {$ref: "#/components/parameters/priority"}
        - {$ref: "#/components/parameters/flood"}
        - {$ref: "#/components/parameters/q"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/AlarmStats"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/alarms/{alarm}":
    get:
      operationId: getAlarm
      summary: Show an alarm with its changes
      tags: [alarms]
      x-role: viewer
      parameters: [{name: alarm, in: path, required: true, schema: {type: integer}}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Alarm"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/alarms/{alarm}/ack":
    post:
      operationId: acknowledgeAlarm
      summary: Acknowledge an alarm
      tags: [alarms]
      x-role: operator
      parameters: [{name: alarm, in: path, required: true, schema: {type: integer}}]
      requestBody: {required: false, content: {application/json: {schema: {type: object, properties: {why: {type: string}}}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Alarm"}}}}
        default: {$ref: "#/components/responses/Error"}
  /alarms/ack:
    post:
      operationId: acknowledgeAlarms
      summary: "Acknowledge several alarms, all or none"
      tags: [alarms]
      x-role: operator
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [ids], properties: {ids: {type: array, items: {type: integer}}, why: {type: string}}}
      responses:
        "200":
          description: OK
          content: {application/json: {schema: {type: object, required: [acknowledged], properties: {acknowledged: {type: integer}}}}}
        default: {$ref: "#/components/responses/Error"}
  /alarms/holds:
    get:
      operationId: listHolds
      summary: "List what is shelved, suppressed or out of service"
      tags: [alarms]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/ofSite"}
        - {$ref: "#/components/parameters/ofTag"}
        - {$ref: "#/components/parameters/q"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema: {type: object, required: [holds], properties: {holds: {type: array, items: {$ref: "#/components/schemas/Hold"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addHold
      summary: Hold an alarm or a whole site
      tags: [alarms]
      x-role: operator
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [state, why]
              properties:
                state: {$ref: "#/components/schemas/HoldState"}
                why: {type: string}
                alarm: {type: integer}
                site: {type: string}
                for: {type: string, description: A duration such as 8h}
                until: {type: string, format: date-time}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Hold"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/alarms/holds/{hold}":
    delete:
      operationId: releaseHold
      summary: Release a hold
      tags: [alarms]
      x-role: operator
      parameters: [{name: hold, in: path, required: true, schema: {type: integer}}, {name: why, in: query, schema: {type: string}}]
      responses: {"204": {description: Done}, default: {$ref: "#/components/responses/Error"}}
  /alarms/settings:
    get:
      operationId: getAlarmSettings
      summary: Show the settings of the cloud's own alarms
      tags: [alarms]
      x-role: viewer
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/AlarmSettings"}}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      operationId: setAlarmSettings
      summary: Change the settings of the cloud's own alarms
      tags: [alarms]
      x-role: admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/AlarmSettings"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/AlarmSettings"}}}}
        default: {$ref: "#/components/responses/Error"}
components:
  schemas:
    AlarmState: {type: string, enum: [unacknowledged, acknowledged, cleared_unacknowledged, cleared, shelved, suppressed, out_of_service]}
    HoldState: {type: string, enum: [shelved, suppressed, out_of_service]}
    Hold:
      type: object
      required: [id, site, state, by, why, since, until]
      properties:
        id: {type: integer}
        site: {type: string}
        source: {type: string}
        name: {type: string}
        text: {type: string}
        state: {$ref: "#/components/schemas/HoldState"}
        by: {type: string}
        why: {type: string}
        since: {type: string, format: date-time}
        until: {type: [string, "null"], format: date-time}
      description: "That of a whole site has no source, name or text"
    Alarm:
      type: object
      required: [id, site, source, name, priority, text, state, raised, received, cleared, acknowledged]
      properties:
        id: {type: integer}
        site: {type: string, description: Empty for the cloud itself}
        source: {type: string, enum: [gateway, cloud]}
        name: {type: string}
        priority: {$ref: "#/components/schemas/Priority"}
        text: {type: string}
        state: {$ref: "#/components/schemas/AlarmState"}
        raised: {type: string, format: date-time}
        received: {type: string, format: date-time}
        cleared: {type: [string, "null"], format: date-time}
        cleared_text: {type: string}
        acknowledged: {type: [string, "null"], format: date-time}
        acknowledged_by: {type: string}
        acknowledged_why: {type: string}
        asset: {type: string}
        link: {type: string}
        hold: {$ref: "#/components/schemas/Hold"}
        held: {$ref: "#/components/schemas/HoldState"}
        history: {type: boolean}
        chattering: {type: boolean}
        repeats: {type: integer}
        flood: {type: integer}
        flood_by: {type: string, enum: [site, name]}
        group:
          type: object
          required: [count, unacknowledged]
          properties: {count: {type: integer}, unacknowledged: {type: array, items: {type: integer}}}
        changes:
          type: array
          items:
            type: object
            required: [t, kind]
            properties: {t: {type: string, format: date-time}, kind: {type: string}, by: {type: string}, why: {type: string}}
        newer: {type: integer}
        ticket: {type: integer}
      description: "changes, newer and ticket come only with a single alarm"
    AlarmStats:
      type: object
      required: [step, t, counts, priorities, total, held, rate, peak, floods, in_flood, chattering, worst, worst_share, standing, oldest]
      properties:
        step: {type: number}
        t: {type: array, items: {type: string, format: date-time}}
        counts: {type: object, additionalProperties: {type: array, items: {type: integer}}}
        priorities: {type: object, additionalProperties: {type: integer}}
        total: {type: integer}
        held: {type: integer}
        rate: {type: [number, "null"]}
        peak: {type: integer}
        floods: {type: integer}
        in_flood: {type: [number, "null"]}
        chattering: {type: integer}
        worst:
          type: array
          items:
            type: object
            required: [site, name, text, priority, count, chattering, last]
            properties:
              site: {type: string}
              name: {type: string}
              text: {type: string}
              priority: {$ref: "#/components/schemas/Priority"}
              count: {type: integer}
              chattering: {type: boolean}
              last: {type: integer}
        worst_share: {type: [number, "null"]}
        standing: {type: integer}
        oldest: {type: array, items: {$ref: "#/components/schemas/Alarm"}}
    AlarmSettings: {type: object, required: [silent_minutes], properties: {silent_minutes: {type: integer}}}
