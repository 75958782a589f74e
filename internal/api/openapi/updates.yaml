tags: [{name: updates, description: Signed updates for gateways}]
paths:
  /updates:
    get:
      operationId: listUpdates
      summary: "List the update files, newest first"
      tags: [updates]
      x-role: admin
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [updates]
                properties: {updates: {type: array, items: {$ref: "#/components/schemas/Update"}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addUpdate
      summary: Upload a file that `forewarn-cloud update sign` made
      tags: [updates]
      x-role: admin
      requestBody: {required: true, content: {application/octet-stream: {schema: {type: string, format: binary}}}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Update"}}}}
        "400": {$ref: "#/components/responses/Error", description: "It is no update file, is cut short or was changed after signing"}
        "409": {$ref: "#/components/responses/Error", description: "It is stored already, or 100 others are"}
        default: {$ref: "#/components/responses/Error"}
  "/updates/{update}":
    delete:
      operationId: deleteUpdate
      summary: Delete an update file and cancel its offers
      tags: [updates]
      x-role: admin
      parameters: [{$ref: "#/components/parameters/update"}]
      responses:
        "204": {description: Done}
        default: {$ref: "#/components/responses/Error"}
  "/updates/{update}/offer":
    post:
      operationId: offerUpdate
      summary: "Offer an update to a site, or to the sites that have a tag now"
      tags: [updates]
      x-role: admin
      parameters: [{$ref: "#/components/parameters/update"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/UpdateTarget"}}}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [offered, skipped]
                properties:
                  offered: {type: array, items: {type: string}}
                  skipped:
                    type: array
                    items: {type: object, required: [site, reason], properties: {site: {type: string}, reason: {type: string}}}
        default: {$ref: "#/components/responses/Error"}
  "/updates/{update}/cancel":
    post:
      operationId: cancelUpdate
      summary: "Cancel the offers that are waiting or downloading: at a site, at a tag or, with neither, everywhere"
      tags: [updates]
      x-role: admin
      parameters: [{$ref: "#/components/parameters/update"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/UpdateTarget"}}}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema: {type: object, required: [cancelled], properties: {cancelled: {type: array, items: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}
  /update-offers:
    get:
      operationId: listUpdateOffers
      summary: "List each site's latest offer, with its progress or outcome"
      tags: [updates]
      x-role: admin
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [offers]
                properties: {offers: {type: array, items: {$ref: "#/components/schemas/UpdateOffer"}}}
        default: {$ref: "#/components/responses/Error"}
components:
  parameters:
    update: {name: update, in: path, required: true, schema: {type: integer}}
  schemas:
    Update:
      type: object
      required: [id, version, platform, size, packed, sha256, key, created, author]
      properties:
        id: {type: integer}
        version: {type: string}
        platform: {type: string, description: Such as linux/arm64}
        downgrade_from: {type: string, description: The one newer version that it may replace}
        size: {type: integer, description: Bytes in the binary}
        packed: {type: integer, description: Bytes that a site downloads}
        sha256: {type: string, description: Of the binary}
        key: {type: string, description: The public key that it is signed with}
        created: {type: string, format: date-time}
        author: {type: string}
    UpdateTarget:
      type: object
      properties: {site: {type: string}, tag: {type: string}}
    UpdateOffer:
      type: object
      required: [site, update, version, status, reason, received, packed, author, changed]
      properties:
        site: {type: string}
        update: {type: integer}
        version: {type: string}
        status: {type: string, enum: [waiting, downloading, installing, on_trial, installed, refused, rolled_back, cancelled]}
        reason: {type: string}
        received: {type: integer, description: "Bytes, of `packed`"}
        packed: {type: integer}
        author: {type: string}
        changed: {type: string, format: date-time}
