// The table of units: their state, its cause, and what an operator can do about it.

import { button, h } from './dom.js';
import * as say from './format.js';
import { badge, link, sub, table } from './parts.js';

/** @import {Cause, Status, Unit} from './types.js' */

/** @param {Status} s */
export const mayOperate = (s) => s.account.role === 'operator';

/** @param {Unit} u */
export const causes = (u) => [u.cause, u.quotes_cause].filter((c) => c !== undefined);

/** @param {Unit} u */
function state(u) {
  const badges = [
    u.state !== 'open' && badge('bad', u.state),
    u.refused && badge('bad', 'refused'),
    u.quotes !== 'open' && badge('bad', 'quotes removed'),
    u.shadow && u.shadow.state !== 'open' && u.shadow.state !== u.state && badge('warn', `shadow: ${u.shadow.state}`),
    u.shadow && u.shadow.quotes !== 'open' && u.quotes === 'open' && badge('warn', 'shadow: quotes removed'),
  ];
  return h('div', 'badges', badges.some(Boolean) ? badges : badge('good', 'open'));
}

/** @param {Unit} u @param {Cause} c */
function cause(u, c) {
  const why = c.count === 'manual' ? 'Kill Switch' : `${c.count} ${c.value ? `at ${say.number(c.value)}, ` : ''}over ${say.number(c.limit)} per ${say.period(c)}`;
  return h('div', {}, why, sub(link(u.program, `trigger ${c.trigger}`, c.trigger)));
}

/** @param {Unit} u */
function unstated({ unstated: n }) {
  return n && h('div', {}, badge('warn', 'escaped a limit'),
    sub(n.orders > 0 && `${say.plural(n.orders, 'order')} stated no size, and so escaped its caps`),
    sub(n.fills > 0 && `${say.plural(n.fills, 'fill')} stated no value, and so added no notional`));
}

/** @param {Cause} c @param {Status} s */
function since({ time }, s) {
  return time && h('div', {}, h('time', {}, say.moment(time, s.now, 3)), sub(s.now && `${say.span(Date.parse(s.now) - Date.parse(time))} ago`));
}

/** @param {Unit} u @param {boolean} inProgram */
function actions(u, inProgram) {
  const targets = !u.group ? [u.name] : inProgram ? [u.name, u.program] : [u.program, u.name];
  return h('div', 'actions',
    causes(u).length > 0 && button('Enable…', 'enable', { targets, trigger: u.trigger }, { class: inProgram ? undefined : 'primary', 'aria-label': `Enable ${u.name}` }),
    inProgram && u.group && button('Kill…', 'kill', { target: u.name }, { class: 'danger', 'aria-label': `Kill ${u.name}` }));
}

/** @param {Unit[]} units @param {Status} s @param {boolean} inProgram */
export function unitTable(units, s, inProgram) {
  return table([
    { head: 'Unit', cell: (u) => [inProgram ? h('b', {}, u.name) : link(u.program, u.name), sub(u.listed ? u.member : 'not listed'), unstated(u)] },
    { head: 'Market', class: 'wide', cell: (u) => [u.market, !inProgram && u.group && sub(`in group ${u.program}`)] },
    { head: 'State', cell: (u) => [state(u), h('div', 'narrow small', causes(u).map((c) => `${c.count} ${c.time ? say.moment(c.time, s.now) : ''} `))] },
    { head: 'Cause', class: 'wide', cell: (u) => [...causes(u).map((c) => cause(u, c)), u.refused && h('div', {}, 'no table lists it')] },
    !inProgram && { head: 'Since', class: 'wide', cell: (u) => causes(u).map((c) => since(c, s)) },
    { head: 'Rejected since', class: 'num wide', cell: (u) => u.state !== 'open' && say.number(u.rejected_since_block) },
    mayOperate(s) && { head: 'Action', class: 'num', cell: (u) => actions(u, inProgram) },
  ], units, (u) => u.name);
}
