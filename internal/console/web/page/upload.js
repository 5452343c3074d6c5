// Uploading a limits sheet, with its diff before it applies.

import { post } from './api.js';
import { confirm, input } from './dialog.js';
import { h } from './dom.js';
import * as say from './format.js';
import { badge, table } from './parts.js';

/** @import {Effect} from './dialog.js' */
/** @import {Difference} from './types.js' */

const maxBytes = 8 << 20;
const maxRows = 2000;

export function upload() {
  confirm({
    title: 'Upload a limits sheet',
    verb: 'Apply',
    fields: [input('Sheet (CSV or xlsx)', 'sheet', { type: 'file', required: true }), input('Only the rows of member', 'member', { placeholder: 'all members' })],
    preview,
  });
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

/** @param {FormData} form @returns {Promise<Effect>} */
async function preview(form) {
  const file = /** @type {File} */ (form.get('sheet'));
  if (!file.name) return { shown: [h('p', {}, 'The sheet replaces every limit, or every limit of one member. A count that it leaves out returns to the default, and a plan that it leaves out is withdrawn.')] };
  if (file.size > maxBytes) throw new Error(`${file.name} is too large: expected at most 8 MiB`);
  const sheet = { name: file.name, content: await base64(file), member: form.get('member') };
  /** @type {Difference} */
  const { base, changes, warnings } = await post('limits/diff', sheet);
  const notes = warnings.map((text) => h('p', {}, badge('warn', 'note'), ' ', text));
  if (changes.length === 0) return { shown: [h('p', {}, 'The sheet changes nothing.'), ...notes] };
  const rows = table([
    { head: 'Program', cell: (c) => h('b', {}, c.name) },
    { head: 'Count', cell: (c) => [c.count, ' ', c.kind === 'plan' && badge('', 'planned')] },
    { head: 'Was', cell: (c) => c.was },
    { head: 'Will be', cell: (c) => [c.now, ' ', c.undoes_set_limit && badge('warn', 'undoes a set-limit')] },
  ], changes.slice(0, maxRows), (c) => `${c.name} ${c.count} ${c.effective}`);
  const rest = changes.length > maxRows && `, of which the first ${say.number(maxRows)} are shown; mwrpctl settings diff lists them all`;
  return {
    shown: [h('p', {}, h('b', {}, say.plural(changes.length, 'change')), rest), ...notes, rows],
    async apply(why) {
      /** @type {Difference} */
      const applied = await post('limits', { ...sheet, base, ...why });
      return [`Applied ${say.plural(applied.changes.length, 'change')}.`, ...applied.warnings].join(' ');
    },
  };
}
