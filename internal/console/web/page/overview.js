// The front page: who is blocked, and who is near a limit.

import { Lazy, refusal } from './api.js';
import { button, h } from './dom.js';
import * as say from './format.js';
import { unmatched } from './health.js';
import { badge, card, empty, link, meter, pager, pageSize, sub, table, unknown } from './parts.js';
import { SteadyList, stillBadge } from './steady.js';
import { relayCard, systemCard } from './system.js';
import { tiles } from './tiles.js';
import { trailCard } from './trail.js';
import { killMemberButton, mayOperate, unitTable } from './units.js';

/** @import {Tone} from './parts.js' */
/** @import {SteadyPage} from './steady.js' */
/** @import {Program, Proposal, Status, Trail, Unit} from './types.js' */

/** @type {SteadyList<Unit>} */
const heldList = new SteadyList('held', 'units');
/** @type {SteadyList<Program>} */
const programList = new SteadyList('programs', 'programs');
/** @type {Lazy<Trail>} */
const trail = new Lazy();
/** @type {Lazy<{rows: Proposal[]}>} */
const proposals = new Lazy();

/** The programs that each filter leaves. @type {Map<string, {title: string, none: string}>} */
const filters = new Map([
  ['stopped', { title: 'Blocked programs', none: 'is blocked' }],
  ['near', { title: 'Programs near a limit', none: 'is near a limit' }],
]);

/**
 * Fetches the page, and returns what draws it.
 * @param {Status} s @param {Record<string, string>} view @param {() => void} redraw
 */
export async function overview(s, view, redraw) {
  const { q = '', sort = 'nearness' } = view;
  const show = filters.has(view.show) ? view.show : '';
  const heldSize = show === 'stopped' ? pageSize : 10;
  const [held, programs] = await Promise.all([
    show !== 'near' && heldList.load({ q, state: 'held', offset: view.held, limit: heldSize }).catch(refusal),
    programList.load({ q, sort, state: show, offset: view.programs, limit: pageSize }).catch(refusal),
  ]);
  trail.want('audit', { before: view.before, limit: 6 }, s.records, redraw);
  if (s.system) proposals.want('proposals', {}, s.records, redraw);
  return () => [
    tiles(s, show),
    s.system && proposalCard(s),
    held && heldCard(held, heldSize, s, q),
    h('div', { class: 'columns', 'data-key': 'columns' },
      programCard(programs, s, { q, sort, show }),
      h('div', 'stack', trailCard('Recent activity', trail, s, !view.before), s.system && systemCard(s.system, s), s.system?.relay && relayCard(s.system.relay))),
  ];
}

/** @param {Status} s */
function proposalCard(s) {
  const [title, rows] = ['Enables that await a second operator', proposals.value?.rows ?? []];
  if (proposals.error) return card('proposals', title, null, unknown(proposals.error));
  return rows.length > 0 && card('proposals', title, badge('warn', say.number(rows.length)), table([
    { head: 'Target', class: 'name', cell: (p) => [link(p.target, p.target), sub(terms(p))] },
    { head: 'Proposed by', class: 'name', cell: (p) => [say.actor(p.by), sub(p.by.name === s.account.name && 'You proposed it, so another operator must confirm.')] },
    mayOperate(s) && { head: 'Action', class: 'num', cell: (p) => button('Confirm…', 'enable', { ...p, targets: [p.target] }, { class: 'primary' }) },
  ], rows, (p) => p.target));
}

/** @param {Proposal} p */
const terms = (p) => [p.trigger && `after trigger ${p.trigger}`, p.only && `${p.only} only`, p.keep_counts && 'keeping the counts', p.keep_holds && 'keeping the holds'].filter(Boolean).join(', ');

/** @param {SteadyPage<Unit>|Error} held @param {number} size @param {Status} s @param {string} q */
function heldCard(held, size, s, q) {
  if (held instanceof Error) return card('held', 'Blocked units', null, unknown(held.message));
  const may = s.modify_while_blocked && { reduce: 'A blocked unit may only reduce or cancel its orders.', none: 'A blocked unit may only cancel its orders.' }[s.modify_while_blocked];
  const groups = s.stopped_owned_groups;
  const section = card('held', 'Blocked units', [held.total > 0 && badge('bad', say.number(held.total)), sub(may), stillBadge(held)],
    groups ? h('p', 'body', h('span', {}, badge('bad', 'blocked'), ` Units are blocked in ${say.plural(groups, 'group')} that you own, listed under Programs.`)) : null,
    held.rows.length ? unitTable(held.rows, s, false) : !groups && noneHeld(s, q), pager(held, 'held', size));
  section.classList.toggle('urgent', held.total > 0 || !!groups);
  return section;
}

/** @param {Status} s @param {string} q */
function noneHeld(s, q) {
  if (unmatched(s)) return unknown('this account matches no unit');
  if (q) return empty(`No blocked unit matches “${q}”.`);
  return empty(s.health === 'serving' ? 'No unit is blocked.' : 'No unit was blocked when the daemon stopped.');
}

/** @param {Program} p */
export function programBadges(p) {
  const t = p.whole_group ?? p;
  /** @param {Tone} tone @param {string} state @param {number} n the units that are in it */
  const some = (tone, state, n) => n > 0 && badge(tone, n < t.units ? `${state}: ${say.number(n)} of ${say.plural(t.units, 'unit')}` : state);
  return [
    p.stray && (p.refused ? badge('bad', 'unlisted, refused') : badge('', 'unlisted')),
    some('bad', 'orders blocked', t.blocked_units),
    some('bad', 'quotes blocked', t.quotes_removed_units),
    some('bad', 'held by a kill', t.killed_units),
    some('warn', 'cancel pending', t.cancel_pending_units),
    p.paused_until && badge('warn', `paused until ${say.clock(p.paused_until)}`),
  ];
}

/** @param {Program} p */
export const whose = (p) => (p.owner ? `${p.owner} (clearing firm)` : p.members.join(', ') || 'not listed');

/** @param {SteadyPage<Program>|Error} programs @param {Status} s @param {{q: string, sort: string, show: string}} view */
function programCard(programs, s, { q, sort, show }) {
  const title = filters.get(show)?.title ?? 'Programs';
  const actions = h('div', 'actions',
    show && button('Show all', 'view', { show: '', programs: 0, held: 0 }),
    mayOperate(s) && button('Upload limits…', 'upload'),
    s.account.may_kill && s.account.member && s.units > 0 && killMemberButton(s.account.member, 'Kill all our units…'));
  if (programs instanceof Error) return card('programs', title, actions, unknown(programs.message));
  /** @param {string} label @param {string} by */
  const heading = (label, by) => ({
    head: button(label + (by === sort ? ' ↓' : ''), 'view', { sort: by, programs: 0 }, { class: 'link' }),
    sorted: by === sort && (by === 'nearness' ? 'descending' : 'ascending'),
  });
  const rows = table([
    { ...heading('Program', 'name'), class: 'name', cell: (p) => [h('div', 'badges', link(p.name, p.name), programBadges(p)), sub(makeUp(p))] },
    { ...heading('Member', 'member'), class: 'name wide', cell: whose },
    { head: 'Nearest count', class: 'num wide', cell: ({ nearest: c }) => c && [`${say.number(c.value)} / ${say.number(c.limit)}`, sub(`${c.count} per ${say.period(c)}`)] },
    { ...heading('Share of limit', 'nearness'), cell: (p) => (p.nearest ? meter(p.nearest.share) : sub(p.taken_over ? 'may hold another member’s events' : 'shared with other members')) },
  ], programs.rows, (p) => p.name);
  return card('programs', title, [h('span', 'quiet', say.number(programs.total)), stillBadge(programs), actions],
    programs.rows.length ? rows : noPrograms(s, q, show), pager(programs, 'programs'));
}

/** @param {Program} p */
const makeUp = (p) => p.markets.join(' + ') + (p.group ? `, ${say.plural((p.whole_group ?? p).units, 'unit')}` : '');

/** @param {Status} s @param {string} q @param {string} show */
function noPrograms(s, q, show) {
  if (unmatched(s)) return unknown('this account matches no unit');
  const filter = filters.get(show);
  if (filter) return empty(`No program ${q && `that matches “${q}” `}${show === 'near' && s.shared_programs ? 'whose counts you can see ' : ''}${filter.none}.`);
  return empty(q ? `No member, owner, group or unit matches “${q}”.` : 'There are no programs.');
}
