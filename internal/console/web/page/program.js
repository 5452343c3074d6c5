// A program's page: its counts, caps and plans, its units, why it last triggered, and its audit trail.

import { get, Lazy } from './api.js';
import { button, h } from './dom.js';
import { belongs, explanationCard } from './explain.js';
import * as say from './format.js';
import { programBadges, whose } from './overview.js';
import { badge, card, empty, pager, pageSize, plot, sub, table, toneOf } from './parts.js';
import { trailCard } from './trail.js';
import { killMemberButton, mayKill, mayOperate, unitTable } from './units.js';

/** @import {Cap, Count, CountPlot, Explanation, ProgramPage, Status, Trail} from './types.js' */

/** @type {Lazy<Trail>} */
const trail = new Lazy();
/** @type {Lazy<Explanation>} */
const explanation = new Lazy();

/**
 * Fetches the page, and returns what draws it.
 * @param {Status} s @param {Record<string, string>} view @param {() => void} redraw
 */
export async function program(s, view, redraw) {
  /** @type {ProgramPage} */
  const page = await get('program', { name: view.program, offset: view.units, limit: pageSize });
  const p = page.program;
  const [latest = 0] = page.triggers_in_force;
  const asked = /^\d{1,15}$/.test(view.trigger) ? Number(view.trigger) : 0;
  const trigger = asked || latest || p.trigger;
  trail.want('audit', { program: p.name, before: view.before, limit: 10 }, s.records, redraw);
  if (trigger) explanation.want(`triggers/${trigger}`, {}, 0, redraw);
  return () => {
    const why = explanationCard(trigger, page, explanation);
    const plots = h('div', { class: 'plots', 'data-key': 'plots' }, page.counts.map((c) => countCard(c, page, s)), page.caps.map((c) => capCard(c, s)));
    const units = unitCard(page, s);
    // One who is reading about an older trigger has not seen why the program is stopped now, so that enable is refused.
    const outdated = trigger < latest && !(explanation.value && !belongs(explanation.value, page));
    return [
      title(page, s, outdated ? trigger : p.trigger),
      h('div', { class: 'columns', 'data-key': `program ${p.name}` },
        h('div', 'stack', asked || latest ? [why, units, plots, planCard(page, s)] : [plots, units, planCard(page, s), why]),
        trailCard('Audit trail', trail, s, !view.before)),
    ];
  };
}

/** @param {ProgramPage} page @param {Status} s @param {number} trigger the one for an enable to quote */
function title({ program: p, counts, caps, optional_counts: optional, triggers_in_force: inForce }, s, trigger) {
  const held = inForce.length > 0; // an enable does nothing for a unit that is only refused
  const limits = [...counts.map((c) => c.count), ...caps];
  return h('div', { class: 'title', 'data-key': `title ${p.name}` },
    h('div', {},
      h('a', { href: '#', class: 'small' }, '← All programs'),
      h('h1', {}, p.name, programBadges(p), (p.whole_group ?? p).stopped_units === 0 && (held ? badge('warn', 'blocked in shadow') : badge('good', 'open'))),
      h('p', 'quiet', `${whose(p)} · ${p.group ? 'group' : 'lone unit'} on ${p.markets.join(' and ')}`)),
    mayKill(s) && h('div', 'actions',
      mayOperate(s) && held && button('Enable…', 'enable', { targets: [p.name], trigger }, { class: 'primary' }),
      mayOperate(s) && button('Set limit…', 'limit', { target: p.name, limits, optional }),
      (!p.shared || p.taken_over) && button('Kill…', 'kill', { target: p.name }, { class: 'danger' }),
      mayOperate(s) && p.members.length === 1 && killMemberButton(p.members[0])));
}

/** @param {ProgramPage} page @param {Status} s */
function unitCard({ program: p, units }, s) {
  const others = (p.whole_group?.units ?? 0) - p.units;
  const members = [...new Set(units.rows.flatMap((u) => u.member ?? []))];
  return card('units', 'Units', h('span', 'quiet', say.number((p.whole_group ?? p).units)),
    units.total > 0 && unitTable(units.rows, s, true),
    others > 0 && empty(`${say.plural(others, 'unit')} of other members ${others === 1 ? 'is' : 'are'} in this group, and not shown.`),
    mayOperate(s) && p.members.length > 1 && h('div', 'pager', h('div', 'actions', members.map((member) => killMemberButton(member, `Kill member ${member}…`)))),
    pager(units, 'units'));
}

/** Where a limit comes from, unless that is the table. @param {Count|Cap} c @param {Status} s */
function origin(c, s) {
  if (c.due) return ` (as planned for ${say.moment(c.due, s.now)}, which the daemon has yet to record)`;
  if (c.until) return ` (until ${say.moment(c.until, s.now)})`;
  return { default: ' (the default)', operator: ' (set by an operator)' }[c.source] ?? '';
}

/** A sum of money may be too long for a card at the usual size. @param {string} text */
const figure = (text) => h('b', text.length > 16 ? 'value long' : 'value', text);

/** @param {Cap} c @param {Status} s */
function capCard(c, s) {
  return h('div', { class: 'card body', 'data-key': c.count },
    h('div', 'row', h('h3', {}, c.count), badge('', 'cap')), figure(say.number(c.limit)), sub(`A single order above this is rejected${origin(c, s)}`));
}

/** @param {ProgramPage} page @param {Status} s */
function planCard({ program: p, planned }, s) {
  return planned.length > 0 && card('planned', 'Planned limits', h('span', 'quiet', say.number(planned.length)), table([
    { head: 'From', cell: (plan) => [h('time', {}, say.moment(plan.effective, s.now)), sub(plan.source === 'table' ? 'by the limits table' : 'by an operator')] },
    { head: 'Will be', cell: (plan) => [h('b', {}, plan.count), h('div', {}, say.limit(plan))] },
    mayOperate(s) && { head: 'Action', class: 'num', cell: (plan) => button('Withdraw…', 'withdraw', { target: p.name, plan }, { 'aria-label': `Withdraw the plan for ${plan.count}` }) },
  ], planned, (plan) => `${plan.count} ${plan.effective}`));
}

/** @param {CountPlot} counted @param {ProgramPage} page @param {Status} s */
function countCard({ count: c, trace }, { program: p }, s) {
  const terms = sub(say.limit(c) + origin(c, s));
  if (p.shared) return h('div', 'card body', h('h3', {}, c.count), terms, sub(p.taken_over
    ? 'The count may still hold another member’s events, and is not shown.' : 'The count includes other members, and is not shown.'));
  const seconds = Math.max(20, trace[0]?.seconds_ago ?? 0);
  /** @type {[number, number][][]} */
  const runs = [];
  trace.forEach((point, i) => {
    if (i === 0 || trace[i - 1].seconds_ago - point.seconds_ago > 3) runs.push([]); // nobody was looking
    runs[runs.length - 1].push([1 - point.seconds_ago / seconds, point.value]);
  });
  return h('div', { class: 'card body', 'data-key': c.count },
    h('div', 'row', h('h3', {}, c.count), badge(toneOf(c.share), say.percent(c.share))),
    h('div', 'row', figure(say.number(c.value) + (c.slack ? '+' : '')), sub(p.taken_over ? 'today’s peak is not shown' : `today’s peak ${say.number(c.peak)}`)),
    plot(runs, c.limit, `${c.count} over the last ${seconds} seconds, now ${say.percent(c.share)} of its limit`),
    h('div', 'row', sub(`${seconds} s ago`), sub('now')), terms);
}
