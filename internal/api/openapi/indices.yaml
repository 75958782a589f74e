tags: [{name: indices, description: "Indices, and the intervals behind them"}]
paths:
  /indices:
    get:
      operationId: getIndices
      summary: "Give the figures of the fleet, or of a group"
      tags: [indices]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/sites"}
        - {$ref: "#/components/parameters/tags"}
        - {$ref: "#/components/parameters/kinds"}
        - {$ref: "#/components/parameters/assets"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Figures"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/indices":
    get:
      operationId: getSiteIndices
      summary: Give the figures of a site's assets together
      tags: [indices]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/site"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Figures"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/assets/{asset}/indices":
    get:
      operationId: getAssetIndices
      summary: Give an asset's figures
      tags: [indices]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/site"}
        - {$ref: "#/components/parameters/asset"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Figures"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/assets/{asset}/states":
    get:
      operationId: getAssetStates
      summary: List an asset's states and starts
      tags: [indices]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/site"}
        - {$ref: "#/components/parameters/asset"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [intervals, notes, starts]
                properties:
                  intervals:
                    type: array
                    items:
                      type: object
                      required: [from, to, state]
                      properties:
                        from: {type: string, format: date-time}
                        to: {type: string, format: date-time}
                        state: {$ref: "#/components/schemas/State"}
                  notes:
                    type: array
                    items:
                      type: object
                      required: [from, to, state, recorded, cause, derating]
                      properties:
                        from: {type: string, format: date-time}
                        to: {type: string, format: date-time}
                        state: {$ref: "#/components/schemas/State"}
                        recorded: {$ref: "#/components/schemas/State"}
                        cause: {type: string}
                        derating: {type: number}
                    description: "Corrected, explained or derated stretches"
                  starts:
                    type: array
                    items: {type: object, required: [t, ok], properties: {t: {type: string, format: date-time}, ok: {type: boolean}}}
        default: {$ref: "#/components/responses/Error"}
  /indices/report:
    get:
      operationId: getReport
      summary: "Give the figures by period, asset and cause"
      tags: [indices]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/sites"}
        - {$ref: "#/components/parameters/tags"}
        - {$ref: "#/components/parameters/kinds"}
        - {$ref: "#/components/parameters/assets"}
        - {$ref: "#/components/parameters/by"}
        - {$ref: "#/components/parameters/sort"}
        - {$ref: "#/components/parameters/limit"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [figures, periods, assets, causes]
                properties:
                  figures: {$ref: "#/components/schemas/Figures"}
                  periods:
                    type: array
                    items:
                      type: object
                      required: [date, figures]
                      properties: {date: {type: string}, figures: {$ref: "#/components/schemas/Figures"}}
                  assets: {type: array, items: {$ref: "#/components/schemas/Asset"}}
                  causes:
                    type: array
                    items: {type: object, required: [cause, hours], properties: {cause: {type: string}, hours: {type: number}}}
        default: {$ref: "#/components/responses/Error"}
  /indices/intervals:
    get:
      operationId: listIntervals
      summary: "List the intervals, newest first"
      tags: [indices]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/sites"}
        - {$ref: "#/components/parameters/tags"}
        - {$ref: "#/components/parameters/kinds"}
        - {$ref: "#/components/parameters/assets"}
        - {$ref: "#/components/parameters/states"}
        - {$ref: "#/components/parameters/cause"}
        - {$ref: "#/components/parameters/only"}
        - {$ref: "#/components/parameters/limit"}
        - {name: offset, in: query, schema: {type: integer}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [intervals, total, hours]
                properties:
                  intervals: {type: array, items: {$ref: "#/components/schemas/Interval"}}
                  total: {type: integer}
                  hours: {type: number}
        default: {$ref: "#/components/responses/Error"}
  /indices/export:
    get:
      operationId: exportIndices
      summary: Export figures or intervals
      tags: [indices]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/sites"}
        - {$ref: "#/components/parameters/tags"}
        - {$ref: "#/components/parameters/kinds"}
        - {$ref: "#/components/parameters/assets"}
        - {name: format, in: query, schema: {type: string, enum: [csv, xlsx]}}
        - {name: table, in: query, schema: {type: string, enum: [summary, assets, periods, causes, intervals]}}
        - {$ref: "#/components/parameters/by"}
        - {$ref: "#/components/parameters/states"}
        - {$ref: "#/components/parameters/cause"}
        - {$ref: "#/components/parameters/only"}
      responses:
        "200":
          description: OK
          content: {text/csv: {schema: {type: string}}, application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {schema: {}}}
        default: {$ref: "#/components/responses/Error"}
  /assets:
    get:
      operationId: listAssets
      summary: List the assets
      tags: [indices]
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/sites"}
        - {$ref: "#/components/parameters/tags"}
        - {$ref: "#/components/parameters/kinds"}
        - {$ref: "#/components/parameters/assets"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema: {type: object, required: [assets], properties: {assets: {type: array, items: {$ref: "#/components/schemas/Asset"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/sites/{site}/assets/{asset}":
    patch:
      operationId: setAssetProperties
      summary: Set an asset's capacity and customers
      tags: [indices]
      x-role: operator
      parameters: [{$ref: "#/components/parameters/site"}, {$ref: "#/components/parameters/asset"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Properties"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Properties"}}}}
        default: {$ref: "#/components/responses/Error"}
components:
  schemas:
    Figures:
      type: object
      required: [af, uf, sf, sr, system_af, for, fof, pof, eaf, coverage, capacity_factor, energy, failures, mtbf, mttr, hours, starts, assets, supply]
      properties:
        af: {type: [number, "null"]}
        uf: {type: [number, "null"]}
        sf: {type: [number, "null"]}
        sr: {type: [number, "null"]}
        system_af: {type: [number, "null"]}
        for: {type: [number, "null"]}
        fof: {type: [number, "null"]}
        pof: {type: [number, "null"]}
        eaf: {type: [number, "null"]}
        coverage: {type: [number, "null"]}
        capacity_factor: {type: [number, "null"]}
        energy: {type: [number, "null"], description: kWh}
        failures: {type: integer}
        mtbf: {type: [number, "null"], description: Hours}
        mttr: {type: [number, "null"], description: Hours}
        hours: {type: object, additionalProperties: {type: number}, description: In each state}
        starts: {type: object, required: [attempted, successful], properties: {attempted: {type: integer}, successful: {type: integer}}}
        assets: {type: integer}
        supply: {oneOf: [{$ref: "#/components/schemas/Supply"}, {type: "null"}]}
      description: Percentages unless marked; null where the divisor is zero
    Supply:
      type: object
      required: [saifi, saidi, caidi, asai, maifi, customers, customer_interruptions, customer_minutes, customer_momentaries]
      properties:
        saifi: {type: [number, "null"]}
        saidi: {type: [number, "null"], description: Minutes}
        caidi: {type: [number, "null"], description: Minutes}
        asai: {type: [number, "null"]}
        maifi: {type: [number, "null"]}
        customers: {type: integer}
        customer_interruptions: {type: number}
        customer_minutes: {type: number}
        customer_momentaries: {type: number}
    Asset:
      type: object
      required: [site, site_name, asset, kind, timezone, capacity, customers]
      properties:
        site: {type: string}
        site_name: {type: string}
        asset: {type: string}
        kind: {type: string}
        timezone: {type: string}
        capacity: {type: number, description: kW; 0 if not given}
        customers: {type: integer}
        figures: {$ref: "#/components/schemas/Figures", description: In a report}
        counter: {description: In the list}
    Interval:
      type: object
      required: [site, site_name, asset, timezone, from, to, state, recorded, cause, derating, customers]
      properties:
        site: {type: string}
        site_name: {type: string}
        asset: {type: string}
        timezone: {type: string}
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
        state: {$ref: "#/components/schemas/State"}
        recorded: {$ref: "#/components/schemas/State"}
        cause: {type: string}
        derating: {type: number}
        customers: {type: integer}
        import: {type: integer}
        correction: {$ref: "#/components/schemas/Correction"}
    Properties: {type: object, properties: {capacity: {type: number, description: kW}, customers: {type: integer}}}
