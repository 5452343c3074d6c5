// A program's page: its counts, its units, why it last triggered, and its audit trail.

import { get, Lazy } from './api.js';
import { button, h } from './dom.js';
import { explanationCard } from './explain.js';
import * as say from './format.js';
import { programBadges, whose } from './overview.js';
import { badge, card, pager, pageSize, plot, sub, toneOf } from './parts.js';
import { trailCard } from './trail.js';
import { causes, mayOperate, unitTable } from './units.js';

/** @import {CountPlot, Explanation, ProgramPage, Status, Trail} from './types.js' */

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
  const trigger = Number(view.trigger) || p.trigger;
  trail.want('audit', { program: p.name, before: view.before, limit: 10 }, s.records, redraw);
  if (trigger) explanation.want(`triggers/${trigger}`, {}, 0, redraw);
  return () => [
    title(page, s, Math.min(trigger, p.trigger)),
    h('div', { class: 'plots', 'data-key': 'plots' }, page.counts.map((c) => countCard(c, page, s))),
    h('div', { class: 'columns', 'data-key': 'program' },
      h('div', 'stack',
        card('units', 'Units', h('span', 'quiet', say.number(p.units)), unitTable(page.units.rows, s, true), pager(page.units, 'units')),
        explanationCard(trigger, p, explanation)),
      trailCard('Audit trail', trail, s, !view.before)),
  ];
}

/** @param {ProgramPage} page @param {Status} s @param {number} trigger the one that the page explains */
function title({ program: p, counts, units }, s, trigger) {
  const held = p.stopped_units > 0 || units.rows.some((u) => causes(u).length > 0);
  return h('div', { class: 'title', 'data-key': 'title' },
    h('div', {},
      h('a', { href: '#', class: 'small' }, '← All programs'),
      h('h1', {}, p.name, programBadges(p), !held && badge('good', 'open')),
      h('p', 'quiet', `${whose(p)} · ${p.group ? 'group' : 'lone unit'} on ${p.markets.join(' and ')}`)),
    mayOperate(s) && h('div', 'actions',
      button('Set limit…', 'limit', { target: p.name, counts: counts.map((c) => c.count) }),
      button('Kill…', 'kill', { target: p.name }, { class: 'danger' }),
      held && button('Enable…', 'enable', { targets: [p.name], trigger }, { class: 'primary' })));
}

/** @param {CountPlot} counted @param {ProgramPage} page @param {Status} s */
function countCard({ count: c, trace }, { program: p }, s) {
  const source = c.until ? `until ${say.moment(c.until, s.now)}` : { default: 'the default', operator: 'set by an operator' }[c.source];
  const terms = sub(say.limit(c) + (source ? ` (${source})` : ''));
  if (p.shared) return h('div', 'card body', h('h3', {}, c.count), terms, sub('The count includes other members, and is not shown.'));
  const seconds = Math.max(20, trace[0]?.seconds_ago ?? 0);
  /** @type {[number, number][][]} */
  const runs = [];
  trace.forEach((point, i) => {
    if (i === 0 || trace[i - 1].seconds_ago - point.seconds_ago > 3) runs.push([]); // nobody was looking
    runs[runs.length - 1].push([1 - point.seconds_ago / seconds, point.value]);
  });
  return h('div', { class: 'card body', 'data-key': c.count },
    h('div', 'row', h('h3', {}, c.count), badge(toneOf(c.share), say.percent(c.share))),
    h('div', 'row', h('b', 'value', say.number(c.value) + (c.slack ? '+' : '')), sub(`today’s peak ${say.number(c.peak)}`)),
    plot(runs, c.limit, `${c.count} over the last ${seconds} seconds, now ${say.percent(c.share)} of its limit`),
    h('div', 'row', sub(`${seconds} s ago`), sub('now')), terms);
}
