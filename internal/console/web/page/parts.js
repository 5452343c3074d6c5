// The pieces that pages are made of.

import { button, h, svg } from './dom.js';
import * as say from './format.js';

/** @import {Child, Leaf} from './dom.js' */
/** @import {Page} from './types.js' */

/** Rows on a page. */
export const pageSize = 25;

/** @typedef {'good'|'warn'|'bad'|''} Tone */

/** Each tone has a shape too, for those who do not see its colour. */
export const mark = { good: '✓ ', warn: '▲ ', bad: '■ ', '': '' };

/** @param {Tone} tone @param {string} text */
export const badge = (tone, text) => h('span', `badge ${tone}`, mark[tone] + text);

/** @param {Leaf} text */
export const sub = (text) => text && h('span', 'sub', text);

/** @param {string} text */
export const empty = (text) => h('p', 'empty', text);

/** Stands in for a list that could not be had, which must not look like one that is empty. @param {string} why */
export const unknown = (why) => h('p', 'empty unknown', badge('warn', 'unknown'), ` This is not known: ${why.replace(/\.$/, '')}.`);

/** @param {string} program @param {string} text @param {number} trigger */
export function link(program, text, trigger = 0) {
  return h('a', { href: `#${new URLSearchParams(trigger ? { program, trigger: String(trigger) } : { program })}` }, text);
}

/** @param {string} key @param {string} title @param {Child} beside @param {...Child} children */
export function card(key, title, beside, ...children) {
  return h('section', { class: 'card', id: key, 'data-key': key, tabindex: -1 }, h('div', 'head', h('h2', {}, title), beside), ...children);
}

/** @param {[string, Child][]} pairs those with no value are left out */
export const facts = (pairs) => h('dl', 'facts', pairs.flatMap(([name, value]) => (value ? [h('dt', {}, name), h('dd', {}, value)] : [])));

/** @param {number} share @returns {Tone} */
export const toneOf = (share) => (share > 1 ? 'bad' : share >= 0.8 ? 'warn' : '');

/** @param {number} share */
export function meter(share) {
  const bar = svg('svg', { 'aria-hidden': 'true' }, svg('rect', { width: `${Math.min(100, 100 * share).toFixed(1)}%`, height: '100%' }));
  return h('div', `meter ${toneOf(share)}`, bar, h('b', {}, mark[toneOf(share)] + say.percent(share)));
}

/**
 * @template T
 * @typedef {{head: Child, cell: (row: T) => Child, class?: string, sorted?: string|false}} Column
 */

/**
 * @template T
 * @param {(Column<T>|false)[]} wanted @param {T[]} rows @param {(row: T) => string} key
 */
export function table(wanted, rows, key) {
  const columns = wanted.filter((c) => c !== false);
  const head = h('tr', {}, columns.map((c) => h('th', { scope: 'col', class: c.class, 'aria-sort': c.sorted }, c.head)));
  const body = rows.map((row) => h('tr', { 'data-key': key(row) }, columns.map((c) => h('td', { class: c.class }, c.cell(row)))));
  return h('div', 'scroll', h('table', {}, h('thead', {}, head), h('tbody', {}, body)));
}

/** @param {Page<unknown>} page @param {string} list the parameter that holds its offset @param {number} size */
export function pager(page, list, size = pageSize) {
  const end = Math.min(page.offset + page.rows.length, page.total);
  return page.total > page.rows.length && h('div', { class: 'pager', 'data-key': 'pager' },
    h('span', 'quiet small', `${say.number(page.offset + 1)}–${say.number(end)} of ${say.number(page.total)}`),
    h('div', 'actions',
      button('Previous', 'view', { [list]: Math.max(0, page.offset - size) }, { disabled: page.offset === 0 }),
      button('Next', 'view', { [list]: end }, { disabled: end >= page.total })));
}

/**
 * Plots values under their limit, which is the dashed line.
 * @param {[number, number][][]} runs unbroken runs of points, whose x is from 0 to 1
 * @param {number} limit @param {string} label @param {string} size
 */
export function plot(runs, limit, label, size = '') {
  const top = 1.08 * Math.max(1, limit, ...runs.flat().map(([, value]) => value));
  /** @param {number} value */
  const y = (value) => (100 - (100 * value) / top).toFixed(2);
  const shapes = runs.flatMap((run) => {
    const points = run.map(([x, value]) => `${(100 * x).toFixed(2)},${y(value)}`);
    const line = `M${points[0]}L${points.join('L')}`;
    return [svg('path', { class: 'area', d: `${line}V100H${100 * run[0][0]}Z` }), svg('path', { class: 'line', d: line })];
  });
  return svg('svg', { class: `plot ${size}`, viewBox: '0 0 100 100', preserveAspectRatio: 'none', role: 'img', 'aria-label': label },
    svg('path', { class: 'axis', d: 'M0,100H100' }), shapes, svg('path', { class: 'limit', d: `M0,${y(limit)}H100` }));
}
