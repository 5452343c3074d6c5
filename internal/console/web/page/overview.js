// The front page: who is blocked, and who is near a limit.

import { get, Lazy } from './api.js';
import { button, h } from './dom.js';
import * as say from './format.js';
import { badge, card, empty, link, meter, pager, pageSize, steady, sub, table } from './parts.js';
import { relayCard, systemCard } from './system.js';
import { trailCard } from './trail.js';
import { mayOperate, unitTable } from './units.js';

/** @import {Page, Program, Proposal, Status, Trail, Unit} from './types.js' */

const heldSize = 10;

/** @type {Lazy<Trail>} */
const trail = new Lazy();
/** @type {Lazy<{rows: Proposal[]}>} */
const proposals = new Lazy();

/**
 * Fetches the page, and returns what draws it.
 * @param {Status} s @param {Record<string, string>} view @param {() => void} redraw
 */
export async function overview(s, view, redraw) {
  const { q = '', sort = 'nearness' } = view;
  /** @type {[Page<Unit>, Page<Program>]} */
  const [held, programs] = await Promise.all([
    get('units', { q, state: 'held', offset: view.held, limit: heldSize }),
    get('programs', { q, sort, offset: view.programs, limit: pageSize }),
  ]);
  trail.want('audit', { before: view.before, limit: 6 }, s.records, redraw);
  if (s.system) proposals.want('proposals', {}, s.records, redraw);
  return () => [
    tiles(s),
    proposalCard(proposals.value?.rows ?? [], s),
    heldCard(held, s, q),
    h('div', { class: 'columns', 'data-key': 'columns' },
      programCard(programs, s, q, sort),
      h('div', 'stack', trailCard('Recent activity', trail, s, !view.before), s.system && systemCard(s.system, s), s.system?.relay && relayCard(s.system.relay))),
  ];
}

/** @param {Status} s */
function tiles(s) {
  /** @param {string} name @param {number} value @param {string} note @param {string} tone */
  const tile = (name, value, note, tone = '') => h('div', `card tile ${value ? tone : ''}`, h('span', 'quiet', name), h('b', {}, say.number(value)), sub(note));
  const engines = s.system?.engines ?? [];
  const rejected = engines.reduce((sum, { rejected: r }) => sum + r.limit + r.kill + r.unavailable + r.price, 0);
  const unavailable = engines.reduce((sum, e) => sum + e.rejected.unavailable, 0);
  return h('div', { class: 'tiles', 'data-key': 'tiles' },
    tile('Blocked units', s.stopped_units, `of ${say.plural(s.units, 'unit')}${s.refused_units ? `; ${say.number(s.refused_units)} refused as unlisted` : ''}`, 'bad'),
    tile('Near a limit', s.near_programs, `of ${say.plural(s.programs, 'program')}, from 80%`, 'warn'),
    s.system && [
      tile('Triggers', s.system.daemon.triggers, 'on record, kills included'),
      tile('Orders rejected', rejected, `${say.number(unavailable)} as unavailable`),
      tile('Events counted', s.system.daemon.events, 'since the records began'),
    ]);
}

/** @param {Proposal[]} rows @param {Status} s */
function proposalCard(rows, s) {
  return rows.length > 0 && card('proposals', 'Enables that await a second operator', badge('warn', say.number(rows.length)), table([
    { head: 'Target', cell: (p) => link(p.target, p.target) },
    { head: 'Proposed by', cell: (p) => say.actor(p.by) },
    mayOperate(s) && { head: 'Action', class: 'num', cell: (p) => button('Confirm…', 'enable', { ...p, targets: [p.target] }, { class: 'primary' }) },
  ], rows, (p) => p.target));
}

/** @param {Page<Unit>} held @param {Status} s @param {string} q */
function heldCard(held, s, q) {
  const none = s.problem ? 'Nothing is known of any unit.' : q ? `No blocked unit matches “${q}”.` : 'No unit is blocked.';
  const may = s.modify_while_blocked && { reduce: 'A blocked unit may only reduce or cancel its orders.', none: 'A blocked unit may only cancel its orders.' }[s.modify_while_blocked];
  const section = card('held', 'Blocked units', [held.total > 0 && badge('bad', say.number(held.total)), sub(may)],
    held.total ? unitTable(steady('held', held.rows), s, false) : empty(none), pager(held, 'held', heldSize));
  section.classList.toggle('urgent', held.total > 0);
  return section;
}

/** @param {Program} p */
export function programBadges(p) {
  return [
    p.stray && (p.refused ? badge('bad', 'unlisted, refused') : badge('', 'unlisted')),
    p.stopped_units > 0 && !p.refused && badge('bad', p.stopped_units < p.units ? `${p.stopped_units} of ${p.units} blocked` : 'blocked'),
    p.paused_until && badge('warn', `paused until ${say.clock(p.paused_until)}`),
  ];
}

/** @param {Program} p */
export const whose = (p) => (p.owner ? `${p.owner} (clearing firm)` : p.members.join(', ') || 'not listed');

/** @param {Page<Program>} programs @param {Status} s @param {string} q @param {string} sort */
function programCard(programs, s, q, sort) {
  /** @param {string} label @param {string} by */
  const heading = (label, by) => ({
    head: button(label + (by === sort ? ' ↓' : ''), 'view', { sort: by, programs: 0 }, { class: 'link' }),
    sorted: by === sort && (by === 'nearness' ? 'descending' : 'ascending'),
  });
  const rows = table([
    { ...heading('Program', 'name'), cell: (p) => [link(p.name, p.name), ' ', ...programBadges(p), sub(p.markets.join(' + ') + (p.group ? `, ${say.plural(p.units, 'unit')}` : ''))] },
    { ...heading('Member', 'member'), class: 'wide', cell: whose },
    { head: 'Nearest count', class: 'num wide', cell: ({ nearest: c }) => c && [`${say.number(c.value)} / ${say.number(c.limit)}`, sub(`${c.count} per ${say.period(c)}`)] },
    { ...heading('Share of limit', 'nearness'), cell: (p) => (p.nearest ? meter(p.nearest.share) : sub('shared with other members')) },
  ], steady('programs', programs.rows), (p) => p.name);
  return card('programs', 'Programs', [h('span', 'quiet', say.number(programs.total)), mayOperate(s) && h('div', 'actions', button('Upload limits…', 'upload'))],
    programs.total ? rows : empty(q ? `No member, group or unit matches “${q}”.` : 'There are no programs.'), pager(programs, 'programs'));
}
