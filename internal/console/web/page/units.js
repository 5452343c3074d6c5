// The table of units: their state, its cause, and what an account can do about it.

import { button, h } from './dom.js';
import * as say from './format.js';
import { badge, link, sub, table } from './parts.js';

/** @import {Cancel, Cause, Status, Unit} from './types.js' */

/** @param {Status} s */
export const mayOperate = (s) => s.account.role === 'operator';

/** A member's account may be granted the kill of its own units, and never an enable. @param {Status} s */
export const mayKill = (s) => mayOperate(s) || s.account.may_kill === true;

/** @param {Unit} u */
const causes = (u) => [u.cause, u.quotes_cause].filter((c) => c !== undefined);

/** Orders and quotes are stopped separately, so a unit that has only one stopped says what goes on. @param {Unit} u @param {Status} s */
function state(u, s) {
  const [orders, quotes] = [u.state !== 'open', u.quotes !== 'open'];
  const badges = [
    orders && badge('bad', 'orders blocked'),
    u.refused && badge('bad', 'refused'),
    quotes && badge('bad', 'quotes blocked'),
    u.shadow && u.shadow.state !== 'open' && u.shadow.state !== u.state && badge('warn', `shadow: ${u.shadow.state}`),
    u.shadow && u.shadow.quotes !== 'open' && !quotes && badge('warn', 'shadow: quotes removed'),
  ];
  return [
    h('div', 'badges', badges.some(Boolean) ? badges : badge('good', 'open')),
    sub([u.state === 'blocked' && 'resting orders stay', orders !== quotes && !u.refused && (orders ? 'quotes go on' : 'orders go on')].filter(Boolean).join(', ')),
    ...(u.cancels ?? []).map((c) => cancel(c, s)),
  ];
}

/** @type {Record<string, string>} */
export const cancelled = { all: 'resting orders', day: 'resting Day orders', quotes: 'quotes' };

/** A state of deleted says only that the engines were asked. This says whether they have done it. @param {Cancel} c @param {Status} s */
function cancel(c, s) {
  if (!c.pending) return sub(`${cancelled[c.kind]} cancelled${c.done ? ` at ${say.moment(c.done, s.now)}` : ''}`);
  const where = c.engines?.length ? ` on ${c.engines.join(', ')}` : '';
  return h('div', {}, badge('warn', 'cancel pending'), sub(`${cancelled[c.kind]} may still trade${where}`), sub(c.asked && `asked at ${say.moment(c.asked, s.now)}`));
}

/** @param {Unit} u @param {Cause} c */
function cause(u, c) {
  const why = c.count === 'manual' ? 'Kill Switch' : `${c.count} ${c.value ? `at ${say.number(c.value)}, ` : ''}over ${say.number(c.limit)} per ${say.period(c)}`;
  return h('div', {}, why, sub(link(u.program, `trigger ${c.trigger}`, c.trigger)));
}

/** Shows what the causes do not: a kill that raised no state, or that was of one unit of a group. @param {Unit} u @param {Status} s */
function hold(u, s) {
  const kill = u.hold;
  if (!kill || (causes(u).some((c) => c.count === 'manual' && c.time === kill.time) && !(u.group && kill.alone))) return null;
  const of = !u.group ? '' : kill.alone ? ' of this unit alone' : ' with its group';
  return h('div', {}, badge('bad', 'held by a kill'), sub(`${kill.action ? 'kill' : 'kill of quotes'}${of}${kill.time ? ` at ${say.moment(kill.time, s.now)}` : ''}`));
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

/** @param {string} member @param {string} label */
export const killMemberButton = (member, label = 'Kill member…') =>
  button(label, 'killMember', { member }, { class: 'danger', 'data-key': member, title: `Kill every unit of ${member}` });

/**
 * Kill comes last and is always there, so that it never slides into the place of an Enable that has gone.
 * @param {Unit} u @param {Status} s @param {boolean} inProgram
 */
function actions(u, s, inProgram) {
  // The group's enable would leave shut a unit that was killed alone, and open others instead.
  const targets = !u.group ? [u.name] : inProgram || u.hold?.alone ? [u.name, u.program] : [u.program, u.name];
  return h('div', 'actions',
    mayOperate(s) && causes(u).length > 0
      && button('Enable…', 'enable', { targets, trigger: u.trigger }, { class: inProgram ? undefined : 'primary', 'aria-label': `Enable ${u.name}` }),
    (!inProgram || u.group) && button('Kill…', 'kill', { target: u.name }, { class: 'danger', 'aria-label': `Kill ${u.name}` }));
}

/** @param {Unit[]} units @param {Status} s @param {boolean} inProgram */
export function unitTable(units, s, inProgram) {
  return table([
    { head: 'Unit', class: 'name', cell: (u) => [inProgram ? h('b', {}, u.name) : link(u.program, u.name), sub(u.listed ? u.member : 'not listed'), unstated(u)] },
    { head: 'Market', class: 'name wide', cell: (u) => [u.market, !inProgram && u.group && sub(`in group ${u.program}`)] },
    { head: 'State', class: 'state', cell: (u) => [...state(u, s), h('div', 'narrow small', causes(u).map((c) => cause(u, c)), hold(u, s))] },
    { head: 'Cause', class: 'wide', cell: (u) => [...causes(u).map((c) => cause(u, c)), hold(u, s), u.refused && h('div', {}, 'no table lists it')] },
    !inProgram && { head: 'Since', class: 'wide', cell: (u) => causes(u).map((c) => since(c, s)) },
    { head: 'Rejected since', class: 'num wide', cell: (u) => u.state !== 'open' && say.number(u.rejected_since_block) },
    mayKill(s) && { head: 'Action', class: 'num', cell: (u) => actions(u, s, inProgram) },
  ], units, (u) => u.name);
}
