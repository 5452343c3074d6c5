// Why a trigger fired.

import { h } from './dom.js';
import * as say from './format.js';
import { badge, card, empty, facts, link, plot, sub, table, unknown } from './parts.js';

/** @import {Lazy} from './api.js' */
/** @import {Evidence, Explanation, ProgramPage} from './types.js' */

/**
 * Reports whether e is a trigger of this program. The address may name any, and a unit
 * brings the trigger that holds it along into a new group.
 * @param {Explanation} e @param {ProgramPage} page
 */
export function belongs(e, { program, units, triggers_in_force: inForce }) {
  return e.program === program.name || inForce.includes(e.trigger) || units.rows.some((u) => u.name === e.program);
}

/** Says whether a trigger is why the program is stopped now, and leads to the one that is. @param {number} trigger @param {Explanation} e @param {ProgramPage} page */
function standing(trigger, e, { program: p, triggers_in_force: inForce }) {
  const others = h('div', 'actions', inForce.filter((id) => id !== trigger).slice(0, 3).map((id) => link(p.name, `Trigger ${id} is in force`, id)));
  if (inForce.includes(trigger)) return [e.shadow ? badge('warn', 'in force, in shadow') : badge('bad', 'in force'), others];
  if (e.action === 'notify') return [badge('', 'only notified'), others];
  return [badge('', inForce.length > 0 ? 'no longer the cause' : 'lifted'), e.shadow && badge('', 'shadow'), others];
}

/** @param {ProgramPage} page */
function noTrigger({ program: p }) {
  if ((p.whole_group?.stopped_units ?? 0) > 0) return 'Its units were stopped by the Kill Switch, and not by a limit of the group.';
  return p.shared && !p.taken_over ? 'No trigger is in force.' : `${p.name} has had no trigger that blocked it.`;
}

/** @param {number} trigger @param {ProgramPage} page @param {Lazy<Explanation>} explanation */
export function explanationCard(trigger, page, { value: e, error }) {
  const { name } = page.program;
  if (!trigger) return card('why', 'Last trigger', null, empty(noTrigger(page)));
  if (e?.trigger !== trigger) return card('why', `Trigger ${trigger}`, null, error ? unknown(error) : empty('Reading the records…'));
  if (!belongs(e, page)) {
    return card('why', `Trigger ${trigger}`, null, h('p', 'empty', `This is not a trigger of ${name}. `, link(e.program, `See it under ${e.program}`, trigger), '.'));
  }
  const w = e.window;
  const inForce = page.triggers_in_force.includes(trigger);
  return card('why', inForce ? `Why trigger ${trigger} fired` : `An earlier trigger, ${trigger}`, standing(trigger, e, page),
    h('div', 'body evidence', h('p', {}, inForce ? h('b', {}, headline(e)) : `It holds none of these units now. At the time: ${headline(e)}`), facts([
      ['Time', say.moment(e.time, undefined, 9)],
      ['Action', e.action],
      ['Given by', e.by && say.actor(e.by)],
      ['Limit', e.count !== 'manual' && limitSource(e) + resumed(e)],
      ['Crossed by', w && crossing(w)],
      ['Left out', w?.dropped ? `${say.number(w.dropped)} from before an enable, a reset or a change of limit` : ''],
      ['Missing', w?.missing ? `the journal lacks the events behind ${say.number(w.missing)} of the count` : ''],
      ['Fault', w?.fault],
      ['Incomplete', e.gaps?.join('; ')],
    ]), w && windowPlot(e, w)),
    w && table([
      { head: 'In the window', class: 'name', cell: (u) => u.unit },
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
function limitSource({ limit_set: set, limit_planned: plan, limit_unknown: unknownWhy }) {
  if (set?.kind === 'planned') {
    const origin = plan ? ` at ${say.moment(plan.time, undefined)}${plan.by ? ` by ${say.actor(plan.by)}` : ''}` : '';
    return `in force since ${say.moment(set.time, undefined)}, as planned${origin}`;
  }
  return set ? `set at ${say.moment(set.time, undefined)} by ${set.by ? say.actor(set.by) : 'an operator'}` : unknownWhy ?? 'from the exchange’s settings';
}

/** @param {Explanation} e */
const resumed = (e) => (e.limit_resumed ? `, and in force again since ${say.moment(e.limit_resumed, undefined)}, when a temporary limit ended` : '');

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
