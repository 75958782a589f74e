openapi: "3.1.0"
info:
  title: Forewarn
  version: "1"
  description: "Times are RFC 3339, and ranges are from <= t < to. `x-role` is the lowest role that may call a route: open, viewer, operator or admin. A request with a key that the route does not know is refused. Answers may gain keys."
servers: [{url: /api/v1}]
security: [{token: []}, {session: []}]
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
    session: {type: apiKey, in: cookie, name: forewarn_session}
  responses:
    Error:
      description: "400 for bad input, 401 without a valid token or session, 403 for too low a role, 404 for what does not exist, 409 for a conflict, 413 for too large a body, 429 or 503 when busy"
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  parameters:
    site: {name: site, in: path, required: true, schema: {type: string}, description: The site's id}
    asset: {name: asset, in: path, required: true, schema: {type: string}, description: The asset's name}
    from:
      name: from
      in: query
      schema: {type: string}
      description: "An RFC 3339 time, or a date. A day before `to` unless the route says otherwise"
    to:
      name: to
      in: query
      schema: {type: string}
      description: "An RFC 3339 time, or a date; excluded. Now unless the route says otherwise"
    step: {name: step, in: query, schema: {type: string}, description: "A duration such as 15m, 1h or 1d, or a number of seconds"}
    limit: {name: limit, in: query, schema: {type: integer}, description: The most entries to give; 100 by default}
    below: {name: below, in: query, schema: {type: integer}, description: "Lists only what has a lower id or number, for the next page"}
    ofSite: {name: site, in: query, schema: {type: string}, description: Only this site}
    ofTag: {name: tag, in: query, schema: {type: string}, description: Only the sites with this tag}
    q: {name: q, in: query, schema: {type: string}, description: "Text to find, in any letter case"}
    priority: {name: priority, in: query, schema: {$ref: "#/components/schemas/Priority"}, description: Only this priority}
    alarmName: {name: name, in: query, schema: {type: string}, description: Only the alarm of this name}
    flood: {name: flood, in: query, schema: {type: integer}, description: Only the members of this flood}
    sites: {name: site, in: query, schema: {type: array, items: {type: string}}, description: Only the assets at any of these sites}
    tags: {name: tag, in: query, schema: {type: array, items: {type: string}}, description: Only the assets at sites with any of these tags}
    kinds: {name: kind, in: query, schema: {type: array, items: {type: string}}, description: Only the assets of any of these kinds}
    assets: {name: asset, in: query, schema: {type: array, items: {type: string}}, description: "Only these assets, each as SITE/ASSET"}
    types: {name: type, in: query, schema: {type: string}, description: "Types of event, with commas"}
    by: {name: by, in: query, schema: {type: string, enum: [day, month]}, description: Divides the range into periods}
    states: {name: state, in: query, schema: {type: string}, description: "Only the intervals in these states, with commas"}
    cause: {name: cause, in: query, schema: {type: string}, description: Only the intervals with this root cause}
    only:
      name: only
      in: query
      schema: {type: string, enum: [corrected, derated, unexplained, supply, failed_starts]}
      description: Only the intervals of this sort
    sort:
      name: sort
      in: query
      schema: {type: string, enum: [af, sf, sr, for, failures, mtbf, mttr, energy, capacity_factor, coverage, saidi]}
      description: The figure by which the worst assets come first
  schemas:
    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}
        line: {type: integer, description: In a model's text}
        component: {type: string, description: Of a model's binding}
        problems: {type: array, items: {$ref: "#/components/schemas/Problem"}, description: In a site file}
    Role: {type: string, enum: [viewer, operator, admin]}
    Priority: {type: string, enum: [low, medium, high]}
    State: {type: string, enum: [in_service, reserve, no_resource, forced_outage, maintenance_outage, planned_outage, unknown]}
