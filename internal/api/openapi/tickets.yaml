tags: [{name: tickets, description: Tickets}]
paths:
  /tickets:
    get:
      operationId: listTickets
      summary: "List the tickets, newest first, without their notes"
      tags: [tickets]
      x-role: viewer
      parameters:
        - {name: state, in: query, schema: {type: string}, description: "States, with commas"}
        - {name: assignee, in: query, schema: {type: string}}
        - {name: unassigned, in: query, schema: {type: boolean}}
        - {$ref: "#/components/parameters/ofSite"}
        - {$ref: "#/components/parameters/ofTag"}
        - {$ref: "#/components/parameters/priority"}
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/below"}
        - {$ref: "#/components/parameters/limit"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [tickets, next, total, mean_time_to_respond, mean_time_to_restore]
                properties:
                  tickets: {type: array, items: {$ref: "#/components/schemas/Ticket"}}
                  next: {type: [integer, "null"]}
                  total: {type: integer}
                  mean_time_to_respond: {type: [number, "null"]}
                  mean_time_to_restore: {type: [number, "null"]}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: openTicket
      summary: "Open a ticket, on an alarm or with a site and a title"
      tags: [tickets]
      x-role: operator
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                alarm: {type: integer}
                site: {type: string}
                title: {type: string}
                priority: {$ref: "#/components/schemas/Priority"}
                asset: {type: string}
                assignee: {type: string}
                began: {type: string, format: date-time}
                note: {type: string}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Ticket"}}}}
        "409": {$ref: "#/components/responses/Error", description: The alarm has one open}
        default: {$ref: "#/components/responses/Error"}
  "/tickets/{ticket}":
    get:
      operationId: getTicket
      summary: Show a ticket
      tags: [tickets]
      x-role: viewer
      parameters: [{name: ticket, in: path, required: true, schema: {type: integer}}]
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Ticket"}}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      operationId: changeTicket
      summary: "Change, annotate or close a ticket"
      tags: [tickets]
      x-role: operator
      parameters: [{name: ticket, in: path, required: true, schema: {type: integer}}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                title: {type: string}
                priority: {$ref: "#/components/schemas/Priority"}
                asset: {type: string}
                assignee: {type: string}
                began: {type: string, format: date-time}
                note: {type: string}
                state: {$ref: "#/components/schemas/TicketState"}
                root_cause: {type: string, description: On closing}
                reclassify: {type: string, description: "On closing, a state for its outage"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Ticket"}}}}
        default: {$ref: "#/components/responses/Error"}
  /tickets/assignees:
    get:
      operationId: listAssignees
      summary: List whom a ticket can be given to
      tags: [tickets]
      x-role: operator
      responses:
        "200":
          description: OK
          content:
            application/json: {schema: {type: object, required: [assignees], properties: {assignees: {type: array, items: {type: string}}}}}
        default: {$ref: "#/components/responses/Error"}
  /tickets/settings:
    get:
      operationId: getTicketSettings
      summary: Say which alarms open a ticket
      tags: [tickets]
      x-role: viewer
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/TicketSettings"}}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      operationId: setTicketSettings
      summary: Set which alarms open a ticket
      tags: [tickets]
      x-role: admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/TicketSettings"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/TicketSettings"}}}}
        default: {$ref: "#/components/responses/Error"}
components:
  schemas:
    TicketState: {type: string, enum: [open, in_progress, waiting, closed]}
    TicketSettings:
      type: object
      properties:
        priority: {type: string, description: This or higher opens a ticket; empty for none}
        tags: {type: array, items: {type: string}, description: Empty for every site}
    Ticket:
      type: object
      required: [id, site, asset, title, priority, state, assignee, began, opened, opened_by, responded, restored, closed, time_to_respond, time_to_restore, root_cause, outage]
      properties:
        id: {type: integer}
        site: {type: string}
        asset: {type: string}
        alarm: {type: integer}
        alarm_name: {type: string}
        title: {type: string}
        priority: {$ref: "#/components/schemas/Priority"}
        state: {$ref: "#/components/schemas/TicketState"}
        assignee: {type: string}
        began: {type: string, format: date-time}
        opened: {type: string, format: date-time}
        opened_by: {type: string}
        responded: {type: [string, "null"], format: date-time}
        restored: {type: [string, "null"], format: date-time}
        closed: {type: [string, "null"], format: date-time}
        time_to_respond: {type: [number, "null"], description: Seconds}
        time_to_restore: {type: [number, "null"], description: Seconds}
        root_cause: {type: string}
        outage:
          type: [object, "null"]
          required: [asset, from, to, state]
          properties:
            asset: {type: string}
            from: {type: string, format: date-time}
            to: {type: [string, "null"], format: date-time}
            state: {$ref: "#/components/schemas/State"}
            correction: {type: integer}
        notes:
          type: array
          items:
            type: object
            required: [t, by, kind, text]
            properties:
              t: {type: string, format: date-time}
              by: {type: string}
              kind: {type: string, enum: [note, change]}
              text: {type: string}
