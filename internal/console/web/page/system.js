// The daemon, its engines and the relay, for the exchange's staff.

import { h } from './dom.js';
import * as say from './format.js';
import { badge, card, facts, meter, sub, table } from './parts.js';

/** @import {Relay, Status, System} from './types.js' */

/** @param {System} system @param {Status} s */
export function systemCard({ daemon: d, engines }, s) {
  return card('system', 'Daemon and engines', null,
    h('div', 'body', facts([
      ['Started', `${say.moment(d.started, s.now)}, ${d.cpu < 0 ? 'not pinned' : `on core ${d.cpu}`}`],
      ['Journal', d.journal ? `${say.plural(d.journal_lag, 'event')} to write` : 'off'],
      ['Pool in use', meter(d.pool_used_bytes / Math.max(1, d.pool_bytes))],
    ])),
    engines.length > 0 && table([
      { head: 'Engine', class: 'name', cell: (e) => [e.name, ' ', e.running ? badge('good', 'attached') : badge('warn', 'gone'),
        sub(e.unacknowledged_deletes.length > 0 && 'has cancels pending'),
        sub(e.capped > 0 && `${say.plural(e.capped, 'order')} above a cap`),
        sub(e.rejected_modifications > 0 && `${say.plural(e.rejected_modifications, 'modification')} rejected`)] },
      { head: 'Backlog', class: 'num', cell: (e) => say.number(e.backlog) },
      { head: 'Time-outs', class: 'num', cell: (e) => say.number(e.timeouts) },
    ], engines, (e) => e.name));
}

/** @param {Relay} r */
export function relayCard(r) {
  const state = !r.running ? badge('bad', 'not running') : r.connected ? badge('good', 'connected') : badge('bad', 'no broker');
  return card('relay', 'Relay', state,
    h('div', 'body', facts([
      ['This host', `${r.host}, ${r.role} of ${r.pair}`],
      ['Lag', `${say.plural(r.lag, 'message')} to apply, ${say.plural(r.unpublished, 'event')} to publish`],
      ['Delay', `${(r.delay_ns / 1e6).toFixed(1)} ms`],
    ])),
    r.peers?.length ? table([
      { head: 'Other host', class: 'name', cell: (p) => [p.host, sub(p.behind ? `${p.role}, behind: ${p.behind}` : p.role)] },
      { head: 'Lag', class: 'num', cell: (p) => say.number(p.lag) },
      { head: 'Last heard', class: 'num', cell: (p) => `${say.span(p.silence_ns / 1e6)} ago` },
    ], r.peers, (p) => p.host) : '');
}
