// What the API answers, as far as the page uses it. openapi.yaml has the whole.

/** @typedef {{limit: number, seconds: number, action?: string, warn?: number}} Limit */
/** @typedef {Limit & {trigger: number, time?: string, count: string, value?: number}} Cause */
/** @typedef {Limit & {count: string, value: number, share: number, slack?: number, peak: number, source: string, until?: string, due?: string}} Count */
/** @typedef {{count: string, limit: number, source: string, until?: string, due?: string}} Cap */
/** @typedef {Limit & {count: string, effective: string, source: string}} Plan */
/** @typedef {{count: string, action: string}} OptionalCount */
/** @typedef {{limit: number, kill: number, unavailable: number, price: number, quotes: number}} Rejected */
/** @typedef {{name: string, reason: string, requested_by?: string, proposed_by?: string, host?: string}} Actor */
/** @typedef {{seq: number, time: string, kind: string, text: string, program?: string, trigger?: number, by?: Actor}} Entry */
/** @typedef {{rows: Entry[], older?: number, through: number, gaps?: string[]}} Trail */
/** @typedef {{target: string, trigger: number, only?: string, keep_counts: boolean, keep_holds?: boolean, by: Actor}} Proposal */
/** @typedef {{name: string, running: boolean, events: number, backlog: number, timeouts: number, rejected: Rejected,
 *   capped: number, rejected_modifications: number, unacknowledged_deletes: unknown[]}} Engine */
/** @typedef {{count: Count, trace: {seconds_ago: number, value: number}[]}} CountPlot */
/** @typedef {{program: Program, counts: CountPlot[], caps: Cap[], planned: Plan[], optional_counts: OptionalCount[], units: Page<Unit>,
 *   triggers_in_force: number[]}} ProgramPage */
/** @typedef {{name: string, detail: string, since: string}} Alarm */
/** @typedef {{kind: string, pending?: boolean, asked?: string, done?: string, engines?: string[]}} Cancel */
/** @typedef {{unit: string, time?: string, action?: string, quotes?: boolean, alone?: boolean}} Hold */
/** @typedef {{units: number, stopped_units: number, blocked_units: number, quotes_removed_units: number, killed_units: number,
 *   cancel_pending_units: number}} Tally */

/**
 * @template T
 * @typedef {{total: number, offset: number, rows: T[]}} Page
 */

/**
 * @typedef {{name: string, member?: string, market: string, program: string, group: boolean, state: string, quotes: string,
 *   cause?: Cause, quotes_cause?: Cause, shadow?: {state: string, quotes: string}, rejected_since_block: number, trigger: number,
 *   listed: boolean, stray?: boolean, refused?: boolean, unstated?: {orders: number, fills: number}, cancels?: Cancel[], hold?: Hold}} Unit
 */

/**
 * @typedef {Tally & {name: string, group: boolean, owner?: string, members: string[], markets: string[], whole_group?: Tally,
 *   stray: boolean, refused: boolean, paused_until?: string, trigger: number, shared: boolean, taken_over?: boolean, nearest?: Count}} Program
 */

/**
 * @typedef {{running: boolean, connected: boolean, host: string, pair: string, role: string, lag: number, unpublished: number,
 *   delay_ns: number, peers: {host: string, role: string, lag: number, silence_ns: number, behind?: string}[]|null}} Relay
 */

/**
 * @typedef {{alarms: Alarm[], engines: Engine[], relay?: Relay,
 *   daemon: {events: number, triggers: number, heartbeat_age_ns: number, event_clock: boolean, pool_used_bytes: number,
 *     pool_bytes: number, journal: boolean, journal_lag: number, started: string, cpu: number}}} System
 */

/**
 * @typedef {Tally & {account: {name: string, role: string, member?: string, may_kill?: boolean}, health: 'serving'|'stuck'|'dead', now?: string,
 *   shadow: string[], records: number, programs: number, near_programs: number, shared_programs?: number, owned_groups?: number,
 *   stopped_owned_groups?: number, orders_count_from?: string, engine_attached: boolean, standby?: boolean,
 *   paused_programs?: number, paused?: {program: string, until: string}[], alarms?: Alarm[],
 *   refused_units: number, modify_while_blocked?: 'reduce'|'none', problem?: string, system?: System}} Status
 */

/**
 * @typedef {{from: string, to: string, missing: number, dropped?: number, fault?: string, series: {time: string, value: number}[],
 *   units: {unit: string, events: number, amount: number}[],
 *   crossed?: {event: number, kind: string, book?: string, unit: string, contra?: string, amount: number, value?: number}}} Evidence
 */

/**
 * @typedef {Limit & {trigger: number, time: string, target: string, program: string, count: string, value?: number,
 *   shadow: boolean, by?: Actor, limit_set?: Entry, limit_planned?: Entry, limit_resumed?: string, limit_unknown?: string,
 *   window?: Evidence, gaps?: string[]}} Explanation
 */

export {};
