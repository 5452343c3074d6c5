// Enable and kill, and what the confirmation of every command shows.

import { post } from './api.js';
import { confirm, select } from './dialog.js';
import { h } from './dom.js';
import * as say from './format.js';
import { badge } from './parts.js';

/** @import {Effect} from './dialog.js' */
/** @import {Leaf} from './dom.js' */
/** @import {Receipt} from './types.js' */

/**
 * Asks the daemon what a command would do, and names every unit that it affects.
 * @param {object} command @param {string} lead @param {string} done @param {(r: Receipt) => Leaf[]} notes
 * @returns {Promise<Effect>}
 */
export async function effectOf(command, lead, done, notes) {
  /** @type {Receipt} */
  const would = await post('commands/preview', command);
  const { units = [], members = [], target, skipped } = would.outcome;
  if (skipped || units.length === 0) return { shown: [h('p', {}, skipped ?? `This would change nothing: ${target} is in that state already.`)] };
  return {
    shown: [
      h('p', {}, h('b', {}, `${lead} ${say.plural(units.length, 'unit')}`), members.length > 0 && ` of ${members.join(', ')}`, ':'),
      h('div', 'badges', units.map((unit) => badge('', unit))),
      ...notes(would).map((note) => note && h('p', {}, note)),
    ],
    needsRequestedBy: would.needs_requested_by,
    // A plan is made for the time that was shown, even if it was typed as 30m.
    async apply(why) {
      /** @type {Receipt} */
      const did = await post('commands', { ...command, from: would.from, units, ...why });
      if (did.proposed) return `${target} is NOT yet enabled: a second operator must confirm.`;
      return `${did.outcome.units ? done : 'Nothing was left to change for'} ${target}.${did.warning ? ` Warning: ${did.warning}` : ''}`;
    },
  };
}

/** @param {{targets: string[], trigger: number, only?: string, keep_counts?: boolean}} on */
export function enable({ targets, trigger, only, keep_counts }) {
  confirm({
    title: `Enable after trigger ${trigger}`,
    verb: 'Enable',
    fields: [
      select('Unit or group', 'target', targets.map((name) => [name])),
      select('Open for', 'only', [['', 'orders and quotes'], ['orders', 'orders only'], ['quotes', 'quotes only']], only),
      select('Counts', 'counts', [['', 'as the rule says'], ['keep']], keep_counts ? 'keep' : ''),
    ],
    preview: (form) => effectOf(
      { op: 'enable', target: form.get('target'), trigger, only: form.get('only'), keep_counts: form.get('counts') === 'keep' },
      'Opens', 'Enabled', ({ outcome: { cleared }, two_person }) => [
        cleared ? `Clears ${cleared.map((c) => `${c.count} from ${say.number(c.value)}`).join(', ')}.`
          : 'Clears no count. One that is still above its limit triggers again at its next event.',
        two_person && 'The exchange requires two operators: the first proposes, and the second confirms.',
      ]),
  }).reason.focus();
}

/** @type {Record<string, string>} */
const killActions = {
  block: 'New orders are rejected. Resting orders stay.',
  'delete-day-and-block': 'New orders are rejected, and resting Day orders are cancelled.',
  'delete-and-block': 'New orders are rejected, and all resting orders are cancelled.',
  'remove-quotes': 'Quotes are removed, and new ones rejected. Orders go on.',
};

/** @param {{target: string}} on */
export function kill({ target }) {
  confirm({
    title: `Kill ${target}`,
    verb: 'Kill',
    danger: true,
    fields: [select('Action', 'action', Object.keys(killActions).map((action) => [action]))],
    preview: (form) => effectOf({ op: 'kill', target, action: form.get('action') }, 'Stops', 'Killed', () => [killActions[String(form.get('action'))]]),
  }).reason.focus();
}
