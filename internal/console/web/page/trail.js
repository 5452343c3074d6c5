// The audit trail.

import { button, h } from './dom.js';
import * as say from './format.js';
import { unmatched } from './health.js';
import { badge, card, empty, link, sub, unknown } from './parts.js';

/** @import {Lazy} from './api.js' */
/** @import {Entry, Status, Trail} from './types.js' */
/** @import {Tone} from './parts.js' */

/** @type {Record<string, Tone>} */
const tones = { trigger: 'bad', alarm: 'bad', gap: 'bad', warning: 'warn', proposal: 'warn' };

/** @param {Entry} e @param {Status} s */
function item(e, s) {
  const kind = badge(tones[e.kind] ?? '', e.trigger ? `trigger ${e.trigger}` : e.kind);
  const text = e.text.replace(/^(trigger( \d+)?:|warning:|gap:|alarm) /, ''); // the badge says it
  return h('li', { 'data-key': e.seq },
    h('div', 'row', kind, h('time', { class: 'quiet small', title: `record ${e.seq}` }, say.moment(e.time, s.now, 3))),
    h('div', {}, text, ' ', e.trigger && e.program ? link(e.program, 'Why', e.trigger) : ''), sub(e.by && say.actor(e.by)));
}

/** @param {string} title @param {Lazy<Trail>} trail @param {Status} s @param {boolean} latest whether this is the first page */
export function trailCard(title, { value, error }, s, latest) {
  const turn = h('div', 'actions', !latest && button('Latest', 'view', { before: 0 }),
    value?.older ? button('Older', 'view', { before: value.older }, { 'data-key': 'older' }) : '');
  return card('trail', title, turn,
    value?.gaps ? h('div', 'body', value.gaps.map((text) => h('div', {}, badge('bad', 'incomplete'), ' ', text))) : '',
    value?.rows.length ? h('ul', 'trail', value.rows.map((e) => item(e, s))) : noEntries(value, error, s));
}

/** @param {Trail|undefined} trail @param {string} error @param {Status} s */
function noEntries(trail, error, s) {
  if (error || unmatched(s)) return unknown(error || 'this account matches no unit');
  if (!trail) return empty('Reading the audit log…');
  return empty(trail.older ? 'There is nothing among these records, but there are older ones.' : 'Nothing is recorded.');
}
