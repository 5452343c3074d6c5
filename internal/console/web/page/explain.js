// Why a trigger fired.

import { h } from './dom.js';
import * as say from './format.js';
import { badge, card, empty, facts, link, plot, sub, table } from './parts.js';

/** @import {Lazy} from './api.js' */
/** @import {Evidence, Explanation, Program} from './types.js' */

/** @param {number} trigger @param {Program} p @param {Lazy<Explanation>} explanation */
export function explanationCard(trigger, p, { value: e, error }) {
  if (!trigger) return card('why', 'Last trigger', null, empty(`${p.name} has had no trigger that blocked it.`));
  const newer = trigger < p.trigger && h('div', 'actions', badge('warn', 'not the latest'), link(p.name, `See trigger ${p.trigger}`));
  if (e?.trigger !== trigger) return card('why', `Trigger ${trigger}`, newer, empty(error || 'Reading the records…'));
  const w = e.window;
  return card('why', `Why trigger ${trigger} fired`, [e.shadow && badge('warn', 'shadow'), newer],
    h('div', 'body', h('p', {}, h('b', {}, headline(e))), w && windowPlot(e, w), facts([
      ['Time', say.moment(e.time, undefined, 9)],
      ['Action', e.action],
      ['Given by', e.by && say.actor(e.by)],
      ['Limit', e.count !== 'manual' && limitSource(e)],
      ['Crossed by', w && crossing(w)],
      ['Left out', w?.dropped ? `${say.number(w.dropped)} from before an enable, a reset or a change of limit` : ''],
      ['Missing', w?.missing ? `the journal lacks the events behind ${say.number(w.missing)} of the count` : ''],
      ['Fault', w?.fault],
      ['Incomplete', e.gaps?.join('; ')],
    ])),
    w && table([
      { head: 'In the window', cell: (u) => u.unit },
      { head: 'Events', class: 'num', cell: (u) => say.number(u.events) },
      { head: { trades: 'Trades', notional: 'Value' }[e.count] ?? 'Amount', class: 'num', cell: (u) => say.number(u.amount) },
    ], w.units, (u) => u.unit));
}

/** @param {Explanation} e */
function headline(e) {
  if (e.count === 'manual') return `The Kill Switch was used on ${e.target}.`;
  const subject = { trades: `The number of trades of ${e.target}`, notional: `The value that ${e.target} traded` }[e.count] ?? `${e.count} of ${e.target}`;
  return `${subject} ${e.value ? `reached ${say.number(e.value)},` : 'went'} above its limit of ${say.number(e.limit)} per ${say.period(e)}.`;
}

/** @param {Explanation} e */
function limitSource({ limit_set: set, limit_planned: plan }) {
  if (set?.kind === 'planned') {
    const origin = plan ? ` at ${say.moment(plan.time, undefined)}${plan.by ? ` by ${say.actor(plan.by)}` : ''}` : '';
    return `in force since ${say.moment(set.time, undefined)}, as planned${origin}`;
  }
  return set ? `set at ${say.moment(set.time, undefined)} by ${set.by ? say.actor(set.by) : 'an operator'}` : 'from the exchange’s settings';
}

/** @param {Evidence} w */
function crossing({ crossed: c }) {
  if (!c) return '';
  const what = c.kind === 'fill' ? `fill of ${say.plural(c.amount, 'contract')}${c.value ? `, worth ${say.number(c.value)},` : ''} for` : `${c.kind} from`;
  return `${c.book ?? ''} ${what} ${c.unit}${c.contra ? ` and ${c.contra}` : ''}${c.event ? `, the engine’s event ${c.event}` : ''}`;
}

/** @param {Explanation} e @param {Evidence} w */
function windowPlot(e, w) {
  if (w.series.length === 0) return null;
  const from = Date.parse(w.from);
  const length = Math.max(1, Date.parse(w.to) - from);
  /** @type {[number, number][]} */
  const steps = w.series.flatMap(({ time, value }, i) => {
    const x = (Date.parse(time) - from) / length;
    return [[x, w.series[i - 1]?.value ?? 0], [x, value]];
  });
  return h('div', {},
    sub(`The running sum inside the window, and the limit of ${say.number(e.limit)} (dashed)`),
    plot([[[0, 0], ...steps]], e.limit, 'The running sum inside the window', 'tall'),
    h('div', 'row', sub(say.clock(w.from, 3)), sub(say.clock(w.to, 3))));
}
