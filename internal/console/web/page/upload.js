// Uploading a limits sheet, with its diff before it applies.

import { post } from './api.js';
import { caution, confirm, fieldOf, input } from './dialog.js';
import { h } from './dom.js';
import * as say from './format.js';
import { badge, sub, table } from './parts.js';

/** @import {Effect} from './dialog.js' */

/** @typedef {{kind: string, name: string, member?: string, count: string, was: string, now: string, effective?: string, undoes_set_limit?: string, waits_until?: string}} Change */
/** @typedef {{member: string, changes: number, left_out?: boolean}} Affected */
/** @typedef {{base: string, members: Affected[], changes: Change[], temporary_limits: {text: string}[], sheet_of?: string, empty?: boolean, warnings: string[]}} Difference */

const maxBytes = 8 << 20;
const maxRows = 2000;
/** How many members or temporary limits are listed before the rest are folded away. */
const maxListed = 12;

export function upload() {
  const sheet = input('Sheet (CSV or xlsx)', 'sheet', { type: 'file', required: true });
  const member = input('Only the rows of member', 'member', { placeholder: 'all members' });
  const picker = /** @type {HTMLInputElement} */ (fieldOf(sheet));

  /** @param {string} name */
  function narrowTo(name) {
    const field = fieldOf(member);
    field.value = name;
    field.focus();
    field.dispatchEvent(new Event('input', { bubbles: true }));
  }

  /** @returns {Promise<Effect>} */
  async function preview() {
    const file = picker.files?.[0];
    if (!file) return { shown: [h('p', {}, 'The sheet replaces every limit, or every limit of one member. A count that it leaves out returns to the default, and a plan that it leaves out is withdrawn.')] };
    const request = { name: file.name, member: fieldOf(member).value, content: await base64(await snapshot(picker, file)) };
    return effectOf(request, await post('limits/diff', request), narrowTo);
  }

  confirm({ title: 'Upload a limits sheet', verb: 'Apply', fields: [sheet, member], preview });
}

/**
 * Puts a copy in memory in place of the file that was chosen. A browser says nothing when the file that it
 * holds is chosen again, so a sheet that had been corrected meanwhile would go unread.
 * @param {HTMLInputElement} picker @param {File} file
 */
async function snapshot(picker, file) {
  const chosen = new DataTransfer();
  try {
    if (file.size > maxBytes) throw new Error(`${file.name} is too large: expected at most 8 MiB`);
    chosen.items.add(new File([await file.arrayBuffer()], file.name));
    return chosen.files[0];
  } finally {
    if (picker.files?.[0] === file) picker.files = chosen.files;
  }
}

/** @param {File} file @returns {Promise<string>} */
function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(',')[1] ?? '');
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

/** @param {{name: string}} request @param {Difference} d @param {(member: string) => void} narrowTo @returns {Effect} */
function effectOf(request, d, narrowTo) {
  const { base, members, changes } = d;
  const notes = [
    ...folded(d.temporary_limits.map(({ text }) => h('p', {}, badge('warn', 'temporary'), ' ', text)), 'temporary limit'),
    ...d.warnings.map((text) => h('p', {}, badge('warn', 'note'), ' ', text)),
  ];
  if (changes.length === 0) return { shown: [h('p', {}, d.empty ? `${request.name} has only a header, and changes nothing.` : 'The sheet changes nothing.'), ...notes] };
  const wiped = members.filter((m) => m.left_out);
  const whose = wiped.length > 3 ? say.plural(wiped.length, 'member') : wiped.map((m) => m.member).join(', ');
  const rest = changes.length > maxRows && h('p', {}, `The first ${say.number(maxRows)} changes are shown; mwrpctl settings diff lists them all.`);
  return {
    shown: [
      h('p', {}, h('b', {}, `Affects ${say.plural(members.length, 'member')}, with ${say.plural(changes.length, 'change')}`), ':'),
      wiped.length > 0 && wipeNote(request.name, d, whose, narrowTo),
      h('div', 'affected', folded(members.map(affected), 'member')),
      ...notes, rest, changeTable(changes.slice(0, maxRows)),
    ],
    verb: wiped.length > 0 ? `Apply, and wipe ${say.plural(wiped.length, 'member')}` : undefined,
    consent: wiped.length > 0 && `Wipe all the limits and plans of ${whose}`,
    async apply(why) {
      /** @type {Difference} */
      const applied = await post('limits', { ...request, base, replace_all: wiped.length > 0, ...why });
      const lasting = applied.temporary_limits.length;
      return [`Applied ${say.plural(applied.changes.length, 'change')}.`, lasting > 0 && `Still in force: ${say.plural(lasting, 'temporary limit')}.`, ...applied.warnings].filter(Boolean).join(' ');
    },
  };
}

/** @param {string} name @param {Difference} d @param {string} whose @param {(member: string) => void} narrowTo */
function wipeNote(name, { empty, sheet_of: member }, whose, narrowTo) {
  const narrow = h('button', { type: 'button', class: 'narrow-to' }, `Change only ${member}`);
  narrow.addEventListener('click', () => narrowTo(member ?? ''));
  const has = empty ? 'has only a header' : member ? `has rows only for ${member}` : 'leaves some members out';
  return caution(h('b', {}, `${name} ${has}.`), ` It would wipe the limits of ${whose}, back to the defaults. `, member && narrow);
}

/** @param {Affected} m */
const affected = (m) => badge(m.left_out ? 'bad' : '', `${m.member}: ${say.plural(m.changes, 'change')}${m.left_out ? ', wiped' : ''}`);

/** Keeps a long list from pushing what follows it out of view. @param {HTMLElement[]} items @param {string} thing */
function folded(items, thing) {
  const rest = items.slice(maxListed);
  return [...items.slice(0, maxListed), rest.length > 0 && h('details', {}, h('summary', {}, `and ${say.plural(rest.length, `more ${thing}`)}`), rest)];
}

/** @param {Change[]} changes */
function changeTable(changes) {
  /** @param {Change} c */
  const marks = (c) => [c.undoes_set_limit && badge('warn', 'undoes a set-limit'), c.waits_until && badge('warn', `only from ${say.moment(c.waits_until, undefined)}`)];
  return table([
    { head: 'Program', cell: (c) => [h('b', {}, c.name), sub(c.member)] },
    { head: 'Count', cell: (c) => [c.count, ' ', c.kind === 'plan' && badge('', 'planned')] },
    { head: 'Was', class: 'was', cell: (c) => c.was },
    { head: 'Will be', class: 'will', cell: (c) => [c.now, h('div', 'badges', marks(c))] },
  ], changes, (c) => `${c.name} ${c.count} ${c.effective}`);
}
