openapi: 3.1.0
info:
  title: subsieve
  version: "1"
  description: >
    The HTTP routes of subsieve-server. They reach the same sessions as its gRPC service, under the
    same tokens and limits. A body may be sent with `Content-Encoding: gzip`. Answers may gain keys.
security:
  - {}
  - token: []
paths:
  /v1/sessions:
    get:
      operationId: listSessions
      summary: List the sessions of the token's namespace, by name
      responses:
        "200":
          description: All of them.
          content:
            application/json:
              schema:
                type: object
                required: [sessions]
                properties:
                  sessions: {type: array, items: {$ref: "#/components/schemas/Session"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/sessions/{name}:
    parameters:
      - $ref: "#/components/parameters/Name"
    put:
      operationId: createSession
      summary: Create a session
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Config"}
      responses:
        "200":
          description: It existed, with this configuration. With another, the status is 409.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Session"}
        "201":
          description: It was created.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Session"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteSession
      summary: Delete a session
      responses:
        "204": {description: "It is gone, from storage too."}
        default: {$ref: "#/components/responses/Error"}
  /v1/sessions/{name}/elements:
    parameters:
      - $ref: "#/components/parameters/Name"
    post:
      operationId: pushElements
      summary: Push one batch, which is applied whole or not at all
      parameters:
        - {name: producer, in: query, schema: {type: string}, description: "Who pushes. The session remembers its offset."}
        - {name: offset, in: query, schema: {type: integer, minimum: 0}, description: "How many elements the producer sent before these. Repeats are ignored, and a gap is refused with 409."}
        - {name: epoch, in: query, schema: {type: integer, minimum: 0}, description: "A higher epoch restarts the producer's offset at 0."}
        - {name: flush, in: query, schema: {type: boolean, default: true}, description: "Where sessions are stored, answer only once the batch is."}
        - {name: skip_invalid, in: query, schema: {type: boolean, default: false}, description: "Count invalid lines and go on, where the default refuses the batch."}
        - {name: id, in: query, schema: {type: string}, description: The field that holds the id.}
        - {name: text, in: query, schema: {type: string}, description: "The fields that hold the text, with commas between them."}
        - {name: vector, in: query, schema: {type: string}, description: "The fields that hold the vector, likewise."}
        - {name: score, in: query, schema: {type: string}, description: The field that holds the score.}
        - {name: cost, in: query, schema: {type: string}, description: The field that holds the cost.}
        - {name: timestamp, in: query, schema: {type: string}, description: The field that holds the time.}
      requestBody:
        content:
          application/x-ndjson:
            schema: {type: string, description: "JSON Lines, as the command line reads them."}
            example: |
              {"id": "a", "text": "disk full"}
              {"id": "b", "text": "cache miss"}
      responses:
        "200":
          description: The batch was applied.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Pushed"}
        default: {$ref: "#/components/responses/Error"}
  /v1/sessions/{name}/summary:
    parameters:
      - $ref: "#/components/parameters/Name"
    get:
      operationId: getSummary
      summary: Get the current summary
      parameters:
        - {name: with_features, in: query, schema: {type: boolean, default: false}, description: "Include vectors, tokens and neighbors."}
      responses:
        "200":
          description: What `subsieve get --output json` prints.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Summary"}
        default: {$ref: "#/components/responses/Error"}
  /v1/rerank:
    post:
      operationId: rerank
      summary: Choose search hits that score well and differ from one another
      description: It touches no session, so a read-only token will do.
      parameters:
        - {name: skip_invalid, in: query, schema: {type: boolean, default: false}, description: "Count invalid hits and go on, where the default refuses the request."}
        - {name: with_features, in: query, schema: {type: boolean, default: false}, description: "Include vectors and tokens."}
        - {name: id, in: query, schema: {type: string}, description: "The field that holds the id, if hits with a repeated one are to be dropped."}
        - {name: text, in: query, schema: {type: string}, description: "The fields that hold the text, with commas between them."}
        - {name: vector, in: query, schema: {type: string}, description: "The fields that hold the vector, likewise."}
        - {name: score, in: query, schema: {type: string}, description: The field that holds the score.}
        - {name: cost, in: query, schema: {type: string}, description: The field that holds the cost.}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [k, hits]
              properties:
                k: {type: integer, minimum: 1}
                hits: {type: array, description: "Objects or texts, read as `subsieve rerank` reads JSON Lines."}
                diversity: {type: number, minimum: 0, maximum: 1, default: 0.5}
                given: {type: array, description: Hits that were shown before.}
                query: {type: [string, object, array], description: "A text, an object like a hit, or a vector."}
                quotas: {type: array, items: {$ref: "#/components/schemas/LabelCount"}}
                minimums: {type: array, items: {$ref: "#/components/schemas/LabelCount"}}
                budget: {type: number}
      responses:
        "200":
          description: The chosen hits, in the order in which to show them. `position` is a hit's index.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Summary"
                  - required: [warnings]
                    properties:
                      warnings: {type: array, items: {type: string}, maxItems: 20}
        default: {$ref: "#/components/responses/Error"}
  /v1/logs:
    post:
      operationId: exportLogs
      summary: Receive OpenTelemetry logs, if the server runs with --otlp
      description: OTLP defines the bodies. An answer is encoded as its request was.
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, description: An ExportLogsServiceRequest.}
          application/x-protobuf: {}
      responses:
        "200":
          description: The records were taken, but for those that `partialSuccess` counts.
          content:
            application/json:
              schema:
                type: object
                properties:
                  partialSuccess:
                    type: object
                    properties:
                      rejectedLogRecords: {type: string, pattern: "^[0-9]+$"}
                      errorMessage: {type: string}
            application/x-protobuf: {}
        default:
          description: A google.rpc.Status. Send the request again only after 503.
          content:
            application/json:
              schema:
                type: object
                required: [code, message]
                properties:
                  code: {type: integer}
                  message: {type: string}
            application/x-protobuf: {}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Needed if the server has a --token-file.}
  parameters:
    Name:
      name: name
      in: path
      required: true
      description: The session's name, percent-encoded. It has at most 256 bytes and no control character.
      schema: {type: string}
  responses:
    Error:
      description: The request failed. After 429 and 503, the same request may succeed later.
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error:
                type: object
                required: [code, message]
                properties:
                  code: {type: string, description: "The gRPC code, such as NOT_FOUND."}
                  message: {type: string, description: "The place, the cause and the remedy."}
                  flag: {type: string, description: "The server's flag, if a limit is the cause."}
  schemas:
    Config:
      type: object
      description: >
        Any field of subsieve.v1.Config in Protobuf's JSON form, and the shorthands `objective` and
        `window`. Other keys are refused.
      required: [k]
      properties:
        k: {type: integer, minimum: 1}
        objective: {type: string, examples: [patterns, representatives, coverage]}
        objectives: {type: array, items: {$ref: "#/components/schemas/Term"}}
        window: {type: [integer, string], description: "A number of elements, or a time.", examples: [1000, 1h]}
        quotas: {type: array, items: {$ref: "#/components/schemas/LabelCount"}}
        minimums: {type: array, items: {$ref: "#/components/schemas/LabelCount"}}
        budget: {type: number}
        kernel: {type: string, examples: [rbf, cosine]}
        seed: {type: integer, minimum: 0}
        idle_expiry_seconds: {type: integer, minimum: 0, description: Delete the session once it is unused for this long.}
    Term:
      type: object
      required: [name]
      properties:
        name: {type: string}
        weight: {type: number}
    LabelCount:
      type: object
      required: [label, count]
      properties:
        label: {type: string}
        value: {type: string, description: "Without it, the count holds for each value."}
        count: {type: integer, minimum: 0}
    Session:
      type: object
      required: [name, id, state, k, objectives, durable, seen, retained, retained_bytes]
      properties:
        name: {type: string}
        id: {type: string, description: Tells it from other sessions that had this name.}
        state: {enum: [open, finished, damaged]}
        k: {type: integer}
        objectives: {type: array, items: {$ref: "#/components/schemas/Term"}}
        durable: {type: boolean}
        seen: {type: integer}
        retained: {type: integer}
        retained_bytes: {type: integer}
        streams: {type: integer}
        producers: {type: integer}
        created_micros: {type: integer}
        updated_micros: {type: integer}
        idle_expiry_seconds: {type: [integer, "null"]}
        problem: {type: [string, "null"]}
    Pushed:
      type: object
      required: [session, pushed, offset, durable, invalid, warnings]
      properties:
        session: {type: string}
        pushed: {type: integer, description: "The elements that were no repeats, invalid ones included."}
        offset: {type: integer, description: Where the producer's next batch starts.}
        durable: {type: boolean, description: Whether all below that offset would survive a crash.}
        invalid: {type: integer, description: The elements skipped under skip_invalid.}
        warnings: {type: array, items: {type: string}, maxItems: 20}
    Summary:
      type: object
      required: [elements, value, k, seen, finished]
      properties:
        elements: {type: array, items: {$ref: "#/components/schemas/Chosen"}}
        value: {type: number}
        upper_bound: {type: [number, "null"]}
        guarantee: {type: [number, "null"]}
        guarantee_in_expectation: {type: boolean}
        no_guarantee_reason: {type: [string, "null"]}
        short_reason: {type: [string, "null"]}
        unmet_minimums: {type: array, items: {type: object}}
        k: {type: integer}
        objectives: {type: array, items: {$ref: "#/components/schemas/Term"}}
        algorithm: {type: string}
        refined: {type: boolean}
        gamma: {type: [number, "null"]}
        p: {type: integer}
        seen: {type: integer}
        duplicates: {type: integer}
        invalid: {type: integer}
        late: {type: integer}
        retained: {type: integer}
        sampled: {type: integer}
        finished: {type: boolean}
        uncovered: {type: integer, description: How many records no element stands for.}
        counts_exact: {type: boolean}
        random_value: {type: number}
        count_error: {type: integer}
        events: {type: integer}
    Chosen:
      type: object
      required: [position, id, gain]
      properties:
        position: {type: integer}
        id: {type: [string, "null"]}
        gain: {type: number}
        share: {type: number}
        count: {type: integer, description: How many records it stands for.}
        pattern: {type: string}
        level: {type: [string, "null"]}
        first_seen: {type: [string, "null"], format: date-time}
        last_seen: {type: [string, "null"], format: date-time}
        source: {type: string}
        file: {type: string}
        line: {type: integer}
        text: {type: string}
        score: {type: number}
        cost: {type: number}
        timestamp_micros: {type: integer}
        labels: {type: object}
        vector: {type: array, items: {type: number}}
        tokens: {type: [array, object]}
        neighbors: {type: [array, object]}
        payload: {type: string}
        payload_base64: {type: string}
