openapi: 3.0.3
info:
  title: mwrp console API
  version: "1"
  description: >-
    Times are RFC 3339 in the exchange's zone. A member account sees only its own units; another
    member's name gets the answer that an unknown name does. x-roles lists who may use an operation.
security: [{token: []}]

paths:
  /api/v1/status:
    get:
      summary: Whether protection is running, alarms and totals
      x-roles: [operator, viewer, member]
      responses:
        "200": {description: The status, content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: &error {$ref: "#/components/responses/Error"}
  /api/v1/units:
    get:
      summary: Units, the latest to be blocked first
      x-roles: [operator, viewer, member]
      parameters:
        - &q {name: q, in: query, description: "Part of the name of a unit, a group, a member or a group's owner. Case, accents and extra spaces do not matter", schema: {type: string}}
        - &name {name: name, in: query, description: Only the rows that have one of these names, schema: {type: array, maxItems: 500, items: {type: string}}}
        - &offset {name: offset, in: query, description: Past the end it gives the last page, schema: {type: integer, minimum: 0}}
        - &limit {name: limit, in: query, schema: {type: integer, minimum: 0, maximum: 500, default: 50}}
        - {name: state, in: query, description: "held: a trigger holds it, really or in shadow, or it is refused", schema: {type: string, enum: [all, held]}}
      responses:
        "200": {description: A page, content: {application/json: {schema: {$ref: "#/components/schemas/Units"}}}}
        default: *error
  /api/v1/programs:
    get:
      summary: Programs, the nearest to a limit first
      x-roles: [operator, viewer, member]
      parameters:
        - *q
        - *name
        - *offset
        - *limit
        - {name: sort, in: query, schema: {type: string, enum: [nearness, name, member]}}
        - {name: state, in: query, description: "stopped: one of its units is. near: as in near_programs", schema: {type: string, enum: [all, stopped, near]}}
      responses:
        "200": {description: A page, content: {application/json: {schema: {$ref: "#/components/schemas/Programs"}}}}
        default: *error
  /api/v1/program:
    get:
      summary: One program, its counts, caps and planned limits, and a page of its units
      x-roles: [operator, viewer, member]
      parameters: [{name: name, in: query, required: true, description: A group or a unit, schema: {type: string}}, *offset, *limit]
      responses:
        "200": {description: The program, content: {application/json: {schema: {$ref: "#/components/schemas/ProgramPage"}}}}
        default: *error
  /api/v1/audit:
    get:
      summary: Audit records, newest first
      x-roles: [operator, viewer, member]
      parameters:
        - {name: program, in: query, schema: {type: string}}
        - {name: before, in: query, description: Only records with a lower seq, schema: {type: integer, minimum: 0}}
        - *limit
      responses:
        "200": {description: A page, content: {application/json: {schema: {$ref: "#/components/schemas/Trail"}}}}
        default: *error
  /api/v1/triggers/{id}:
    get:
      summary: Why a trigger fired
      x-roles: [operator, viewer, member]
      parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
      responses:
        "200": {description: The explanation, content: {application/json: {schema: {$ref: "#/components/schemas/Explanation"}}}}
        default: *error
  /api/v1/proposals:
    get:
      summary: Enables that await a second operator, who confirms by giving the same enable
      x-roles: [operator, viewer]
      responses:
        "200": {description: The proposals, content: {application/json: {schema: {$ref: "#/components/schemas/Proposals"}}}}
        default: *error
  /api/v1/commands/preview:
    post:
      summary: What a command would do
      x-roles: [operator, member]
      requestBody: &command {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Command"}}}}
      responses: &receipt
        "200": {description: The outcome, content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}}
        default: *error
  /api/v1/commands:
    post:
      summary: Enable, kill, set or plan a limit, or withdraw a plan
      description: A member's account needs may_kill, and can only kill its own units. A kill of its that would change nothing is not recorded, and has no seq.
      x-roles: [operator, member]
      requestBody: *command
      responses: *receipt
  /api/v1/limits/diff:
    post:
      summary: What a limits sheet would change
      x-roles: [operator]
      requestBody: &upload {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Upload"}}}}
      responses: &difference
        "200": {description: The changes, content: {application/json: {schema: {$ref: "#/components/schemas/Difference"}}}}
        default: *error
  /api/v1/limits:
    post:
      summary: Apply a limits sheet, all or nothing
      x-roles: [operator]
      requestBody: *upload
      responses: *difference
  /api/v1/openapi.yaml:
    get:
      summary: This file
      x-roles: [operator, viewer, member]
      responses:
        "200": {description: This file, content: {application/yaml: {}}}
        default: *error

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: From mwrpweb account add}
  responses:
    Error:
      description: >-
        400 bad input. 401 no account. 403 not for this role, or from another site. 404 no such name.
        409 the daemon refused, or things have changed since the preview. 413 too large. 415 not JSON.
        421 a foreign Host. After these nothing has changed. 503 no daemon, or no records; the text says
        if a command may have taken effect.
      content:
        application/json:
          schema: {type: object, required: [error], properties: {error: &text {type: string}}}
  schemas:
    Limit:
      type: object
      required: [limit, seconds]
      properties: &limitRow
        limit: &count {type: integer, minimum: 0}
        seconds: {type: number, minimum: 0, description: "The period, with at most three decimals. Whole seconds are a whole number, and 0 is the day. A cap has 0 and no period"}
        action: {type: string, enum: [block, delete-day-and-block, delete-and-block, notify, remove-quotes, reject], description: "Only a cap has reject. Without an action there is no limit"}
        warn: {type: integer, minimum: 1, maximum: 99}
    Status:
      type: object
      required: [account, health, shadow, records, units, programs, stopped_units, refused_units, near_programs]
      properties:
        account:
          type: object
          properties: {name: *text, role: *text, member: *text, may_kill: {type: boolean}, created: &time {type: string, format: date-time}}
        health: &health {type: string, enum: [serving, stuck, dead]}
        now: *time
        shadow: &markets {type: array, items: &market {type: string, enum: [ISE, GEMINI, MERCURY]}}
        modify_while_blocked: {type: string, enum: [reduce, none], description: Absent if a blocked unit may make any modification}
        records: {type: integer, description: The last audit record}
        units: *count
        programs: *count
        stopped_units: {type: integer, description: Units whose orders or quotes are rejected}
        blocked_units: &blocked {type: integer, description: Units whose orders a trigger has stopped}
        quotes_removed_units: &removed {type: integer, description: Units whose quotes a trigger has stopped}
        killed_units: &killed {type: integer, description: Units on which the Kill Switch has been used since their last enable}
        cancel_pending_units: &pending {type: integer, description: Units whose resting orders or quotes an engine has yet to cancel}
        refused_units: {type: integer, description: The stopped units that are refused for being unlisted}
        near_programs: {type: integer, description: Programs that still trade at 80% of a limit or more}
        owned_groups: {type: integer, description: "For a clearing firm. They are among programs, and other members' units in them are in no total"}
        shared_programs: {type: integer, description: "Programs whose counts are withheld from a member, and so are never among near_programs"}
        stopped_owned_groups: {type: integer, description: Those of them that have a stopped unit}
        orders_count_from: {type: string, format: date-time, description: "Present only while orders are not being counted, to say when they will be"}
        engine_attached: {type: boolean, description: Whether any engine is running}
        standby: {type: boolean, description: This host follows its pair's primary}
        paused_programs: {type: integer, description: Programs whose counting is paused}
        paused: {type: array, maxItems: 10, description: The first of them by name, items: {type: object, required: [program, until], properties: {program: *text, until: *time}}}
        alarms:
          type: array
          description: The console's own, for staff, while there is a problem. Otherwise they are among those of system
          items: &alarm {type: object, properties: {name: *text, detail: *text, since: *time}}
        problem: {type: string, description: "The regions cannot be read, so the totals mean nothing. Only staff are told why"}
        system: {$ref: "#/components/schemas/System"}
    System:
      type: object
      description: As in mwrpctl status --json, but with at most 50 deletes for each engine. Not for members.
      required: [daemon, alarms, engines]
      additionalProperties: true
      properties:
        shadow: *markets
        alarms: {type: array, items: *alarm}
        daemon:
          type: object
          additionalProperties: true
          required: [health, started, cpu, events, triggers, heartbeat_age_ns, event_clock, pool_used_bytes, pool_bytes, journal, journal_lag]
          properties: {health: *health}
          allOf:
            - required: [latency, memory]
              properties:
                latency: {$ref: "#/components/schemas/Latency"}
                memory: {$ref: "#/components/schemas/Memory"}
        relay: {type: object, additionalProperties: true, required: [running, connected, host, pair, role, lag, unpublished, delay_ns]}
        engines: {type: array, items: {type: object, additionalProperties: true, required: [name, running, backlog, timeouts, rejected, capped, rejected_modifications]}}
    Latency:
      type: object
      description: What the daemon has measured of its hot thread. A spread is null where it is unknown.
      required: [window_ns, stall, event_to_count, max_wait_ns, long_stalls, stalled_lately]
      properties:
        window_ns: *count
        stall: &spread
          type: object
          nullable: true
          required: [samples, p50_ns, p99_ns, p999_ns, max_ns]
          properties: {samples: *count, p50_ns: *count, p99_ns: *count, p999_ns: *count, max_ns: *count}
        event_to_count: *spread
        longest_stall_ns: *count
        max_wait_ns: *count
        long_stalls: *count
        last_long_stall: *time
        stalled_lately: {type: boolean}
    Memory:
      type: object
      required: [locked, collections, collections_while_trading]
      properties:
        locked: {type: boolean}
        why_not_locked: *text
        fix: *text
        collections: *count
        collections_while_trading: *count
        heap_bytes: *count
        limit_bytes: *count
    Units:
      type: object
      required: [total, offset, rows]
      properties: {total: *count, offset: *count, rows: {type: array, items: {$ref: "#/components/schemas/Unit"}}}
    Unit:
      type: object
      required: [name, market, program, group, listed, state, quotes, rejections, rejected_since_block, trigger]
      properties:
        name: *text
        member: *text
        market: *market
        program: *text
        group: &flag {type: boolean}
        listed: *flag
        stray: &stray {type: boolean, description: "No table names it, and no operator has given it a limit"}
        refused: &refused {type: boolean, description: "Its orders and quotes are rejected for being stray, whatever state and quotes say"}
        unstated:
          type: object
          description: Orders that escaped a cap by stating no size, and fills that added no notional by stating no value
          properties: {orders: *count, fills: *count}
        state: &state {type: string, enum: [open, blocked, day-deleted, deleted]}
        quotes: &quotes {type: string, enum: [open, removed]}
        cause: {$ref: "#/components/schemas/Cause"}
        quotes_cause: {$ref: "#/components/schemas/Cause"}
        hold: {$ref: "#/components/schemas/Hold"}
        cancels:
          type: array
          description: The requests to cancel what it has resting that are pending, or that its present state made
          items: &cancel
            type: object
            required: [kind, pending]
            properties:
              kind: {type: string, enum: [all, day, quotes]}
              pending: *flag
              engines: {type: array, items: *text, description: Those that have yet to acknowledge it. Not for members.}
              asked: *time
              done: {type: string, format: date-time, description: Left out while it is pending or if the time is not known}
        shadow: {type: object, properties: {state: *state, quotes: *quotes}}
        rejections: {type: object, properties: {limit: *count, kill: *count, unavailable: *count, price: *count, quotes: *count}}
        rejected_since_block: *count
        trigger: {type: integer, description: "Its program's latest trigger, for an enable to quote"}
    Hold:
      type: object
      description: The Kill Switch has been used on the unit since it was last enabled, whether or not that raised its state
      required: [unit]
      properties:
        unit: *text
        time: *time
        action: {type: string, description: The strongest on its orders. Left out if only its quotes are held}
        quotes: *flag
        alone: {type: boolean, description: A kill named this unit and not its group}
    Cause:
      type: object
      required: [trigger, count]
      properties: {<<: *limitRow, trigger: *count, time: *time, count: *text, value: *count}
    Programs:
      type: object
      required: [total, offset, rows]
      properties: {total: *count, offset: *count, rows: {type: array, items: {$ref: "#/components/schemas/Program"}}}
    Program:
      type: object
      required: [name, group, members, markets, units, stopped_units, stray, refused, trigger, shared]
      properties:
        name: *text
        group: *flag
        owner: *text
        members: &names {type: array, items: *text}
        markets: *markets
        units: *count
        stopped_units: *count
        blocked_units: *blocked
        quotes_removed_units: *removed
        killed_units: *killed
        cancel_pending_units: *pending
        whole_group:
          type: object
          description: For the clearing firm that owns the group, the totals of every member's units
          properties: {units: *count, stopped_units: *count, blocked_units: *blocked, quotes_removed_units: *removed, killed_units: *killed, cancel_pending_units: *pending}
        stray: *stray
        refused: *refused
        paused_until: *time
        trigger: *count
        shared: {type: boolean, description: "The counts hold other members' events, and are given as 0"}
        taken_over: {type: boolean, description: "It may have been another member's earlier today, so its peaks are given as 0"}
        nearest: {$ref: "#/components/schemas/Count"}
    Count:
      type: object
      required: [count, value, limit, seconds, share, peak, source]
      properties:
        <<: *limitRow
        count: *text
        value: *count
        share: {type: number}
        slack: {type: integer, description: "How far value may be low, after the pool ran out"}
        peak: *count
        peak_at: *time
        source: &source {type: string, enum: [default, table, operator]}
        until: *time
        due: &due {type: string, format: date-time, description: "The time of the plan that the limit comes from, while the daemon has yet to apply it"}
    Cap:
      type: object
      required: [count, limit, source]
      properties: {count: *text, limit: *count, source: *source, until: *time, due: *due}
    Plan:
      type: object
      required: [count, effective, source]
      properties:
        <<: *limitRow
        count: *text
        removes: {type: boolean, description: It takes the limit away}
        effective: *time
        source: *source
        set_at: *time
    ProgramPage:
      type: object
      required: [program, counts, caps, planned, optional_counts, units]
      properties:
        program: {$ref: "#/components/schemas/Program"}
        triggers_in_force: {type: array, items: *count, description: "The triggers that now hold one of its units, the latest first"}
        units: {$ref: "#/components/schemas/Units"}
        caps: {type: array, items: {$ref: "#/components/schemas/Cap"}}
        planned: {type: array, items: {$ref: "#/components/schemas/Plan"}, description: In order of time}
        optional_counts:
          type: array
          description: The counts and caps that have no default, each with the action of a limit that names none
          items: {type: object, properties: {count: *text, action: *text}}
        counts:
          type: array
          items:
            type: object
            required: [count, trace]
            properties:
              count: {$ref: "#/components/schemas/Count"}
              trace: {type: array, items: {type: object, properties: {seconds_ago: *count, value: *count}}}
    Trail:
      type: object
      required: [rows, through]
      properties:
        rows: {type: array, items: {$ref: "#/components/schemas/Entry"}}
        older: {type: integer, description: The value of before for the next page}
        through: {type: integer, description: The last record on disk}
        gaps: &gaps {type: array, items: *text, description: The records that the audit log has lost}
    Entry:
      type: object
      required: [seq, time, kind, text]
      properties: {seq: *count, time: *time, kind: *text, text: *text, program: *text, trigger: *count, by: {$ref: "#/components/schemas/Actor"}}
    Actor:
      type: object
      description: A member gets it only for its own kill.
      required: [name, reason]
      properties: {name: *text, reason: *text, requested_by: *text, proposed_by: *text, host: *text}
    Explanation:
      type: object
      required: [trigger, time, target, program, count, shadow]
      properties:
        <<: *limitRow
        trigger: *count
        time: *time
        target: *text
        program: *text
        count: *text
        value: *count
        shadow: *flag
        by: {$ref: "#/components/schemas/Actor"}
        limit_set: {$ref: "#/components/schemas/Entry"}
        limit_planned: {$ref: "#/components/schemas/Entry"}
        limit_resumed: {type: string, format: date-time, description: When the limit came into force at the end of a temporary one.}
        limit_unknown: {type: string, description: Why the records cannot tell where the limit came from.}
        gaps: *gaps
        window:
          type: object
          required: [from, to, units, series]
          properties:
            trigger: *count
            seq: *count
            from: *time
            to: *time
            missing: *count
            fault: {type: string, description: What was wrong with the records. Not for members.}
            dropped: *count
            units: {type: array, items: {type: object, properties: {unit: *text, events: *count, amount: *count, first: *time, last: *time}}}
            series: {type: array, items: {type: object, properties: {time: *time, value: *count}}}
            crossed:
              type: object
              properties: {position: *count, event: *count, time: *time, kind: *text, book: *text, unit: *text, contra: *text, amount: *count, value: *count}
    Proposals:
      type: object
      required: [rows]
      properties:
        rows:
          type: array
          items: {$ref: "#/components/schemas/Proposal"}
    Proposal:
      type: object
      properties: {target: *text, trigger: *count, only: *text, keep_counts: *flag, keep_holds: *flag, by: {$ref: "#/components/schemas/Actor"}}
    Command:
      type: object
      required: [op]
      properties:
        op: {type: string, enum: [enable, kill, set-limit, withdraw]}
        target: {type: string, description: A unit or a group. Required unless a kill names a member}
        member: {type: string, description: "For kill, in place of target: every unit of this member"}
        trigger: {type: integer, description: "Required by enable, which is refused if the program has had a later one"}
        only: {type: string, enum: ["", orders, quotes]}
        keep_counts: *flag
        keep_holds: {type: boolean, description: "For a group's enable: leave shut the units that were killed by their own names"}
        action: {type: string, description: For kill and set-limit}
        count: {type: string, description: For set-limit and withdraw}
        limit: {type: string, description: "For set-limit: a number, or none to take away a limit that has no default"}
        seconds: {type: string, description: "For set-limit: 5, 0.25, 250ms or day. Empty for a cap"}
        warn: {type: string, description: "For set-limit, as in a limits table"}
        from: {type: string, description: "Plans a set-limit for this time, written as until is, or as a date. For withdraw it is a plan's effective, or empty for all the count's plans"}
        until: {type: string, description: "For a temporary limit: 30m, 15:30 or RFC 3339"}
        units: {type: array, items: *text, description: Refuse if the command would affect a unit that is not among these}
        base: {type: string, description: "From the preview. Refuse if the command would no longer do what that showed. A kill ignores it"}
        reason: &reason {type: string, description: Required for a change. At most 1000 bytes}
        requested_by: *text
    Receipt:
      type: object
      required: [outcome, proposed]
      properties:
        outcome:
          type: object
          properties:
            target: *text
            program: *text
            owner: *text
            members: *names
            units: *names
            cleared: {type: array, items: {type: object, properties: {count: *text, value: *count}}}
            holds: {type: array, items: {$ref: "#/components/schemas/Hold"}, description: "Those that an enable lifts, or that a kill places on units whose states it does not raise"}
            kept: {type: array, items: {$ref: "#/components/schemas/Hold"}, description: Those whose units an enable leaves shut}
            count: *text
            was: {$ref: "#/components/schemas/Limit"}
            planned: {type: boolean, description: The limit's time is still to come}
            withdrawn:
              type: array
              description: The plans that are taken back, or replaced by one for the same time. Their times are Unix nanoseconds
              items: &planRow {type: object, properties: {<<: *limitRow, target: *text, count: *text, effective: *count, set_at: *count}}
            waiting: {type: array, items: *planRow, description: The count's plans that still wait after the command}
            permanent: {$ref: "#/components/schemas/Limit"}
            was_until: {type: integer, description: "When the limit in `was` ends, in Unix nanoseconds, if that is a temporary one"}
            refused: {type: boolean, description: "The unit of an enable stays refused, because no table lists it"}
            skipped: *text
            trigger: *count
        limit: {$ref: "#/components/schemas/Limit"}
        from: *time
        until: *time
        proposed: {type: boolean, description: Nothing has changed until a second operator gives the same enable}
        trigger: {type: integer, description: The trigger that a kill recorded}
        seq: *count
        warning: *text
        needs_requested_by: *flag
        two_person: *flag
        base: {type: string, description: "In a preview, for the command that follows"}
        was_until: {type: string, format: date-time, description: "When the limit in force ends, if it is a temporary one"}
        proposes: {type: boolean, description: In a preview. The enable would only be proposed}
        confirms: {$ref: "#/components/schemas/Proposal"}
        replaces: {$ref: "#/components/schemas/Proposal"}
        repeats: {$ref: "#/components/schemas/Proposal"}
        states:
          type: array
          description: In a preview, as they are before it. For a kill the units that it names, and for an enable all of the program's
          items: {type: object, required: [unit, state, quotes], properties: {unit: *text, state: *state, quotes: *quotes, pending_cancels: {type: array, items: *cancel}}}
        waiting:
          type: array
          description: In a preview. The count's other plans that will still take effect, in order of time. Each ends any temporary limit
          items: {type: object, required: [effective], properties: {<<: *limitRow, effective: *time}}
        held_by:
          type: array
          description: >-
            In the preview of an enable. Every kill behind its holds, back to the enable that last lifted them: operators' and then members',
            each with the latest first. A unit has at most 10 of each, from the program's latest 10,000 commands
          items: {type: object, required: [units, time, by], properties: {units: *names, time: *time, by: {$ref: "#/components/schemas/Actor"}, action: *text, alone: *flag}}
        more_kills: {type: array, items: *text, description: "The units for which held_by has reached a bound, so that they may have more"}
    Upload:
      type: object
      required: [content]
      properties:
        name: {type: string, description: What messages call the sheet}
        content: {type: string, format: byte, description: CSV or xlsx. The whole request may have 12 MiB}
        member: {type: string, description: Replace only this member's rows}
        replace_all: {type: boolean, description: Required to apply a sheet whose diff has partial}
        base: {type: string, description: "Required to apply: from the diff"}
        reason: *reason
        requested_by: *text
    Difference:
      type: object
      required: [base, changes, warnings]
      properties:
        base: *text
        warnings: *names
        seq: *count
        changes:
          type: array
          items:
            type: object
            properties:
              kind: *text
              name: *text
              member: *text
              count: *text
              was: *text
              now: *text
              effective: *time
              undoes_set_limit: *time
              waits_until: {type: string, format: date-time, description: A temporary limit stays in force until then}
        members:
          type: array
          description: Those whose limits change. A program with no member stands for itself
          items:
            type: object
            properties: {member: *text, changes: *count, left_out: {type: boolean, description: "The sheet has no row for it, so it loses those that it has"}}
        temporary_limits:
          type: array
          description: What becomes of each that is running. It stays in force until until, and gives way to then
          items: {type: object, properties: {name: *text, count: *text, limit: *text, until: *time, then: *text, text: *text}}
        sheet_of: {type: string, description: "The one member that has rows in a sheet for all members"}
        empty: {type: boolean, description: The sheet has only a header}
        partial: {type: string, description: Why the sheet is taken for a part of the limits that it would replace}
