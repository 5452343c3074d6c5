// The totals at the top of the front page. Those of units and programs are also its filters.

import { button, h } from './dom.js';
import * as say from './format.js';
import { unmatched } from './health.js';
import { sub } from './parts.js';

/** @import {Status, System} from './types.js' */
/** @import {Tone} from './parts.js' */

/** @param {string} name @param {number|undefined} value undefined if it is not known @param {string} note */
const face = (name, value, note) => [h('span', 'quiet', name), h('b', {}, value === undefined ? 'unknown' : say.number(value)), sub(value !== undefined && note)];

/** @param {Status} s @param {string} show the filter that is on */
export function tiles(s, show) {
  const known = !s.problem && !unmatched(s);
  /** @param {string} filter @param {Tone} tone @param {string} name @param {number|undefined} value @param {string} note */
  function filterTile(filter, tone, name, value, note) {
    const tile = button('', 'view', { show: show === filter ? '' : filter, programs: 0, held: 0 },
      { class: `card tile ${value ? tone : ''}`, 'data-key': name, 'data-filter': filter, 'aria-pressed': String(show === filter) });
    tile.append(...face(name, known ? value : undefined, note).filter((part) => part instanceof Node));
    return tile;
  }
  const shared = s.shared_programs ?? 0;
  const refused = s.refused_units ? `; ${say.number(s.refused_units)} refused as unlisted` : '';
  return h('div', { class: 'tiles', 'data-key': 'tiles' },
    (s.units > 0 || !s.owned_groups) && filterTile('stopped', 'bad', 'Blocked units', s.stopped_units, `of ${say.plural(s.units, 'unit')}${refused}`),
    s.owned_groups ? filterTile('stopped', 'bad', 'Blocked groups', s.stopped_owned_groups ?? 0, `of ${say.plural(s.owned_groups, 'group')} that you own`) : null,
    filterTile('near', 'warn', 'Near a limit', shared > 0 && shared === s.programs ? undefined : s.near_programs,
      `of ${say.plural(s.programs - shared, 'program')}, from 80%${shared ? `; not known of ${say.plural(shared, 'shared program')}` : ''}`),
    s.system && exchangeTiles(s.system));
}

/** @param {System} system */
function exchangeTiles({ daemon, engines }) {
  const rejected = engines.reduce((sum, { rejected: r }) => sum + r.limit + r.kill + r.unavailable + r.price, 0);
  const unavailable = engines.reduce((sum, e) => sum + e.rejected.unavailable, 0);
  return [
    face('Triggers', daemon.triggers, 'on record, kills included'),
    face('Orders rejected', rejected, `${say.number(unavailable)} as unavailable`),
    face('Events counted', daemon.events, 'since the records began'),
  ].map((parts) => h('div', 'card tile wide', parts));
}
