openapi: 3.1.0
info:
  title: nextsample
  version: "1"
  description: >-
    Charts, stations, history, samples and commands. Times are RFC 3339 in UTC. Later releases may
    add routes and fields, but rename and remove none. Reading needs no login unless the plant sets
    `http.login_to_read`. Tokens come from `nextsample user add PLANT NAME --role operator --token`.
servers: [{url: /api/v1}]
security: [{}, {token: []}, {cookie: []}]

paths:
  /openapi.json:
    get:
      operationId: describe
      summary: This description
      security: []
      responses:
        "200": {description: OpenAPI 3.1, content: {application/json: {schema: {type: object}}}}

  /charts:
    get:
      operationId: listCharts
      summary: All charts, in the plant file's order
      parameters:
        - {name: offset, in: query, schema: {type: integer, minimum: 0, default: 0}}
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: Some of them
          content:
            application/json:
              schema:
                type: object
                required: [total, charts]
                properties:
                  total: {type: integer}
                  charts: {type: array, items: {$ref: "#/components/schemas/Chart"}}
        default: {$ref: "#/components/responses/Refusal"}

  /charts/{chart}:
    parameters: [{$ref: "#/components/parameters/chart"}]
    get:
      operationId: getChart
      summary: A chart's condition, alarm and next sample
      parameters: [{$ref: "#/components/parameters/product"}]
      responses:
        "200":
          description: The chart
          content: {application/json: {schema: {$ref: "#/components/schemas/Chart"}}}
        default: {$ref: "#/components/responses/Refusal"}

  /charts/{chart}/history:
    parameters: [{$ref: "#/components/parameters/chart"}]
    get:
      operationId: getHistory
      summary: What is stored, newest first
      description: >-
        The entries are the MQTT payloads. A point that was corrected comes once for each version,
        which `limit` counts as one; all versions but the newest have `voided`.
      parameters:
        - name: what
          in: query
          schema: {enum: [points, alarms, rejections, notices, commands], default: points}
        - {name: since, in: query, description: "From this time on", schema: {type: string}}
        - {name: until, in: query, description: "Before this time", schema: {type: string}}
        - {name: cursor, in: query, description: "From the answer before", schema: {type: integer}}
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: Entries, and the cursor of older ones if there are any
          content:
            application/json:
              schema:
                type: object
                required: [entries, cursor]
                properties:
                  cursor: {type: [integer, "null"]}
                  entries:
                    type: array
                    items:
                      anyOf:
                        - $ref: "#/components/schemas/Point"
                        - $ref: "#/components/schemas/AlarmEvent"
                        - $ref: "#/components/schemas/Reply"
                        - description: A rejection or a notice
                          type: object
                          required: [chart, time, detail]
        default: {$ref: "#/components/responses/Refusal"}

  /charts/{chart}/samples:
    parameters: [{$ref: "#/components/parameters/chart"}]
    post:
      operationId: sendSample
      summary: Chart a sample. Needs the role operator
      description: >-
        The answer comes after the commit. Without an answer, or after 503, send the same again:
        with an `id` it counts once.
      security: [{token: []}, {cookie: []}]
      parameters:
        - name: whole
          in: query
          description: One whole sample, also for a chart that collects or taps its readings
          schema: {type: boolean, default: false}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Sample"}
            example: {values: [60.01, 59.99, 60.0, 60.02, 59.98], id: g7-1041, context: {lot: L17}}
      responses:
        "200":
          description: Stored
          content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}
        "422":
          description: Rejected. The rejection is stored, and any alarm for a bad part in it
          content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}
        default: {$ref: "#/components/responses/Refusal"}

  /charts/{chart}/commands:
    parameters: [{$ref: "#/components/parameters/chart"}]
    post:
      operationId: sendCommand
      summary: Give a command. Needs the role operator; shelve, unshelve, forget and rebaseline need engineer
      security: [{token: []}, {cookie: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Command"}
            example: {command: void, seq: 41, note: measured the wrong part}
      responses:
        "200":
          description: Carried out and stored
          content: {application/json: {schema: {$ref: "#/components/schemas/Reply"}}}
        "409":
          description: It does not fit the chart's state
          content: {application/json: {schema: {$ref: "#/components/schemas/Reply"}}}
        "422":
          description: It is no valid command
          content: {application/json: {schema: {$ref: "#/components/schemas/Reply"}}}
        default: {$ref: "#/components/responses/Refusal"}

  /charts/{chart}/rebaseline:
    parameters: [{$ref: "#/components/parameters/chart"}]
    post:
      operationId: proposeLimits
      summary: Propose new limits from the store, and change nothing. Needs the role engineer
      security: [{token: []}, {cookie: []}]
      parameters:
        - {name: product, in: query, description: Needed where the chart has products, schema: {type: string}}
        - {name: since, in: query, description: "A time, or an age such as 30d", schema: {type: string}}
      responses:
        "200":
          description: As `nextsample rebaseline --json` prints it
          content:
            application/json:
              schema:
                type: object
                required: [chart, product, samples, left_out, old, new, replaces, warnings]
        default: {$ref: "#/components/responses/Refusal"}

  /stations:
    get:
      operationId: listStations
      summary: All stations, with the names of their charts
      responses:
        "200":
          description: In the plant file's order
          content:
            application/json:
              schema:
                type: object
                required: [stations]
                properties:
                  stations:
                    type: array
                    items:
                      $ref: "#/components/schemas/Station"
                      properties: {charts: {type: array, items: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}

  /stations/{station}:
    parameters: [{$ref: "#/components/parameters/station"}]
    get:
      operationId: getStation
      summary: A station with its charts, in its own order
      parameters: [{$ref: "#/components/parameters/product"}]
      responses:
        "200":
          description: The station
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Station"
                required: [products]
                properties:
                  products: {type: array, items: {type: string}}
                  charts: {type: array, items: {$ref: "#/components/schemas/Chart"}}
        default: {$ref: "#/components/responses/Refusal"}

  /stations/{station}/commands:
    parameters: [{$ref: "#/components/parameters/station"}]
    post:
      operationId: sendStationCommand
      summary: Pause or resume all of its charts in one commit. Needs the role operator
      security: [{token: []}, {cookie: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/Command"
              properties: {command: {enum: [pause, resume]}}
            example: {command: pause, note: changeover}
      responses:
        "200":
          description: At least one chart has obeyed. If none has, the status is 409
          content:
            application/json:
              schema:
                type: object
                required: [ok, detail, replies]
                properties:
                  ok: {type: boolean}
                  detail: {type: string}
                  replies: {type: array, items: {$ref: "#/components/schemas/Reply"}}
        default: {$ref: "#/components/responses/Refusal"}

  /login:
    get:
      operationId: getLogin
      summary: Who is asking. Without a login the name is null
      responses:
        "200": {$ref: "#/components/responses/Login"}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: logIn
      summary: Log a browser in. The answer sets a cookie
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, password]
              properties: {name: {type: string}, password: {type: string, format: password}}
      responses:
        "200": {$ref: "#/components/responses/Login"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: logOut
      summary: End the browser's login
      security: [{cookie: []}]
      responses:
        "200": {$ref: "#/components/responses/Login"}
        default: {$ref: "#/components/responses/Refusal"}

  /login/operator:
    post:
      operationId: changeOperator
      summary: Take over a browser's login by badge or PIN, with at most an operator's rights
      security: [{cookie: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              oneOf:
                - {type: object, required: [badge], properties: {badge: {type: string}}}
                - type: object
                  required: [name, pin]
                  properties: {name: {type: string}, pin: {type: string, format: password}}
      responses:
        "200": {$ref: "#/components/responses/Login"}
        default: {$ref: "#/components/responses/Refusal"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}
    cookie:
      type: apiKey
      in: cookie
      name: nextsample
      description: Its name ends in the port, where the address has one

  parameters:
    chart: {name: chart, in: path, required: true, schema: {type: string}}
    station: {name: station, in: path, required: true, schema: {type: string}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
    product:
      name: product
      in: query
      description: The product that `entry` is for. By default, the one sampled last
      schema: {type: string}

  responses:
    Refusal:
      description: >-
        400 a bad parameter, 401 no login, 403 not allowed, 404 no such chart or station, 409
        refused, 413 over 1 MiB, 422 not valid, 429 too many guesses, 503 try again
      content:
        application/json:
          schema: {type: object, required: [detail], properties: {detail: {type: string}}}
    Login:
      description: The login
      content:
        application/json:
          schema:
            type: object
            required: [name, role, expires, has_users, may_read, pin_users, causes]
            properties:
              name: {type: [string, "null"]}
              role: {enum: [viewer, operator, engineer, null]}
              expires: {type: [string, "null"], format: date-time}
              has_users: {type: boolean}
              may_read: {type: boolean}
              pin_users: {type: array, items: {type: string}}
              causes: {description: "If any, `clear` needs one", type: array, items: {type: string}}

  schemas:
    Condition:
      enum: [alarm, overdue, acknowledged, bad_input, warning, shelved, waiting, ok, paused]
    Numbers:
      oneOf: [{type: number}, {type: array, items: {type: number}}]
    Sample:
      description: As on the topic CHART/sample
      oneOf:
        - $ref: "#/components/schemas/Numbers"
        - type: object
          properties:
            value: {description: One reading or a count, type: number}
            values:
              description: A subgroup, or one for each variable by name
              oneOf:
                - $ref: "#/components/schemas/Numbers"
                - {type: object, additionalProperties: {$ref: "#/components/schemas/Numbers"}}
            mean: {type: number}
            sd: {type: number}
            range: {type: number}
            n: {description: The size of a summary or of a count's sample, type: number}
            id: {type: [string, integer]}
            time: {description: "By default, its arrival", type: [string, number]}
            context: {type: object, properties: {lot: {type: string}, product: {type: string}}}
    Command:
      type: object
      required: [command]
      additionalProperties: false
      properties:
        command: {enum: [acknowledge, clear, shelve, unshelve, pause, resume, forget, void, correct, rebaseline]}
        id: {description: With it the command is carried out once, type: string}
        by: {description: Replaced by the login's name, type: string}
        note: {description: "The reason, which void, correct and rebaseline need", type: string}
        alarm_id: {description: The alarm that is meant, type: string}
        cause: {type: string}
        action: {type: string}
        confirm: {description: Whether clear asks for a sample at once, type: boolean}
        until: {type: string}
        for: {description: "Such as 2h", type: string}
        seq: {description: The point to void or correct, type: integer}
        sample: {$ref: "#/components/schemas/Sample"}
        product: {description: The one to rebaseline, type: [string, "null"]}
        design: {description: The content of a design file, type: object}
        round: {description: "In place of design: new waits for the chart's round", type: object}
        replaces: {description: It is refused unless this design is in force, type: string}
    Reply:
      type: object
      required: [chart, ok, detail, time]
      properties:
        chart: {type: string}
        ok: {type: boolean}
        detail: {type: string}
        time: {type: string, format: date-time}
        claimed: {description: The name came over MQTT and is unproven, const: true}
        duplicate: {description: It repeats an earlier answer, const: true}
    Next:
      type: object
      required: [chart, after_seq, due, reason, n]
      properties:
        chart: {type: string}
        after_seq: {type: integer}
        due: {type: [string, "null"], format: date-time}
        reason: {enum: [routine, additional]}
        n: {type: integer}
        variables: {type: array, items: {type: string}}
        product: {type: string}
        paused: {const: true}
        confirming: {const: true}
        idle: {description: Its round is on a part that it has no design for, const: true}
    Point:
      type: object
      required: [chart, seq, time, statistics, limits, region, signal, design, sample]
      properties:
        chart: {type: string}
        seq: {type: integer}
        time: {type: string, format: date-time}
        statistics: {type: object, additionalProperties: {type: number}}
        limits: {type: object, additionalProperties: {type: number}}
        region: {enum: [central, warning, signal]}
        signal: {type: boolean}
        design: {type: string}
        sample: {$ref: "#/components/schemas/Sample"}
        product: {type: string}
        by: {type: string}
        tolerance: {description: "lsl and usl, or those of each variable", type: object}
        out_of_tolerance: {description: How many of its readings are, type: integer}
        learning: {const: true}
        voided: {const: true}
        corrected: {description: It stands in place of a voided version, const: true}
        correction: {description: "Who has voided or replaced it, when and why", type: object}
        recomputed: {description: Its figures since an earlier point was changed, type: object}
    Signal:
      type: object
      required: [seq, time, summary]
      properties:
        kind: {enum: [control, tolerance]}
        seq: {type: integer}
        time: {type: [string, "null"], format: date-time}
        summary: {type: string}
        product: {type: string}
    AlarmEvent:
      $ref: "#/components/schemas/Signal"
      required: [id, alarm_id, chart, event, diagnosis]
      properties:
        id: {type: string}
        alarm_id: {type: string}
        chart: {type: string}
        event: {enum: [raised, repeated, acknowledged, cleared]}
        diagnosis: {type: object}
    Outcome:
      type: object
      required: [chart, outcome, reason, detail, points, alarms, next]
      properties:
        chart: {type: string}
        outcome: {enum: [charted, collected, duplicate, passed_over, rejected]}
        reason: {type: [string, "null"]}
        detail: {description: Why it was rejected, type: [string, "null"]}
        points: {type: array, items: {$ref: "#/components/schemas/Point"}}
        alarms: {type: array, items: {$ref: "#/components/schemas/AlarmEvent"}}
        next: {$ref: "#/components/schemas/Next"}
    Entry:
      description: What a person has to enter. Null if the product has no design here
      type: [object, "null"]
      required: [product, due, reason, takes, n, variables]
      properties:
        product: {type: [string, "null"]}
        due: {type: [string, "null"], format: date-time}
        reason: {enum: [routine, additional]}
        gauge: {type: [string, "null"]}
        takes: {enum: [readings, count, count_and_size]}
        n: {type: number}
        variables:
          type: array
          items:
            type: object
            properties:
              name: {type: [string, "null"]}
              lsl: {type: [number, "null"]}
              usl: {type: [number, "null"]}
              nominal: {type: [number, "null"]}
              unit: {type: [string, "null"]}
              plausible: {type: [array, "null"], items: {type: [number, "null"]}}
              likely: {description: Beyond this the page asks again, type: [array, "null"]}
    Chart:
      description: The fields of `nextsample status --json`, and those below
      type: object
      required: [chart, title, kind, condition, alarm, signals, samples, next, entry]
      properties:
        chart: {type: string}
        title: {type: string}
        kind: {type: string}
        condition: {$ref: "#/components/schemas/Condition"}
        alarm: {enum: [normal, active, acknowledged]}
        alarm_id: {type: [string, "null"]}
        alarm_kind: {enum: [control, tolerance, null]}
        summary: {type: [string, "null"]}
        signals:
          description: "Of the standing alarm: the first, the latest bad part and the latest"
          type: array
          items: {$ref: "#/components/schemas/Signal"}
        acknowledged_by: {type: [string, "null"]}
        reaction: {type: [string, "null"]}
        confirm: {type: boolean}
        samples: {type: integer}
        corrections: {type: integer}
        learning: {type: boolean}
        learnt: {description: "Of a chart that learns: its `samples`, and those `needed`", type: [object, "null"]}
        rebaselined: {description: "Who has set the limits, when and why", type: [object, "null"]}
        next: {$ref: "#/components/schemas/Next"}
        entry: {$ref: "#/components/schemas/Entry"}
    Station:
      type: object
      required: [station, title, condition, due, paused, charts]
      properties:
        station: {type: string}
        title: {type: string}
        condition: {$ref: "#/components/schemas/Condition"}
        due: {type: [string, "null"], format: date-time}
        paused: {type: boolean}
        has_round: {type: boolean}
        next: {description: As on the topic stations/NAME/next, type: object}
