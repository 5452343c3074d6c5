// Enable, kill and set-limit.

import { post } from './api.js';
import { confirm, input, select } from './dialog.js';
import { h } from './dom.js';
import * as say from './format.js';
import { badge } from './parts.js';

/** @import {Effect} from './dialog.js' */
/** @import {Leaf} from './dom.js' */
/** @import {Count, Receipt} from './types.js' */

/**
 * Asks the daemon what a command would do, and names every unit that it affects.
 * @param {object} command @param {string} lead @param {string} done @param {(r: Receipt) => Leaf[]} notes
 * @returns {Promise<Effect>}
 */
async function effectOf(command, lead, done, notes) {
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
    async apply(why) {
      /** @type {Receipt} */
      const did = await post('commands', { ...command, units, ...why });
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

/** @param {{target: string, counts: Count[]}} on */
export function setLimit({ target, counts }) {
  const names = [...new Set([...counts.map((c) => c.count), 'curtailments'])];
  /** @param {FormData} form */
  function preview(form) {
    const [count, limit, seconds, action, warn, until] = ['count', 'limit', 'seconds', 'action', 'warn', 'until'].map((name) => form.get(name));
    return effectOf({ op: 'set-limit', target, count, limit, seconds, action, warn, until }, 'Applies to', 'Set the limit of', (r) => [
      `Was: ${r.outcome.was ? say.limit(r.outcome.was) : 'no limit'}`,
      r.limit && h('b', {}, `Will be: ${say.limit(r.limit)}${r.until ? `, until ${say.moment(r.until, undefined)}` : ''}`),
    ]);
  }
  const count = select('Count', 'count', names.map((name) => [name]));
  const others = [
    input('Limit', 'limit', { required: true, inputmode: 'numeric' }),
    input('Seconds, 250ms or day', 'seconds', { required: true }),
    select('Action', 'action', [...Object.keys(killActions), 'notify'].map((action) => [action])),
    input('Warn at %', 'warn', { inputmode: 'numeric', placeholder: 'never' }),
    input('Until', 'until', { placeholder: 'for good; or 30m, 15:30' }),
  ];
  // A set-limit replaces the whole row, so start from the one in force.
  function prefill() {
    const c = counts.find((c) => c.count === fieldOf(count).value);
    const values = c ? [c.limit, say.typedPeriod(c), c.action, c.warn ?? '', ''] : ['', 1, 'remove-quotes', '', ''];
    others.forEach((label, i) => (fieldOf(label).value = String(values[i])));
  }
  count.addEventListener('input', prefill);
  prefill();
  confirm({ title: `Set a limit of ${target}`, verb: 'Set limit', fields: [count, others], preview });
}

/** @param {HTMLLabelElement} label */
const fieldOf = (label) => /** @type {HTMLInputElement|HTMLSelectElement} */ (label.lastElementChild);
