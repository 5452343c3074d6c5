// Setting, planning and taking away a limit, and withdrawing a plan.

import { effectOf } from './commands.js';
import { confirm, input, select } from './dialog.js';
import { h } from './dom.js';
import * as say from './format.js';

/** @import {Cap, Count, OptionalCount, Plan, Receipt} from './types.js' */

const blocks = ['block', 'delete-day-and-block', 'delete-and-block'];

/** @param {{target: string, limits: (Count|Cap)[], optional: OptionalCount[]}} on */
export function setLimit({ target, limits, optional }) {
  const names = [...new Set([...limits, ...optional].map((c) => c.count))];
  const count = select('Count or cap', 'count', names.map((name) => [name]));
  const change = select('Change', 'change', [['', 'set the limit'], ['none', 'take it away']]);
  const limit = input('Limit', 'limit', { required: true, inputmode: 'numeric' });
  const seconds = input('Seconds, 250ms or day', 'seconds', { required: true });
  const action = select('Action', 'action', []);
  const warn = input('Warn at %', 'warn', { inputmode: 'numeric', placeholder: 'never' });
  const from = input('From', 'from', { placeholder: 'now; or 15:30, or a date' });
  const until = input('Until', 'until', { placeholder: 'for good; or 30m, 15:30' });
  const usualAction = () => optional.find((c) => c.count === fieldOf(count).value)?.action;

  // A set-limit replaces the whole row, so start from the one in force.
  function prefill() {
    const inForce = limits.find((c) => c.count === fieldOf(count).value);
    const c = { limit: '', seconds: 1, action: '', warn: '', ...inForce };
    const actions = usualAction() === 'remove-quotes' ? ['remove-quotes', 'notify'] : [...blocks, 'notify'];
    fieldOf(action).replaceChildren(...actions.map((name) => h('option', { selected: name === c.action }, name)));
    const values = ['', c.limit, say.typedPeriod(c), c.warn, ''];
    [change, limit, seconds, warn, until].forEach((label, i) => (fieldOf(label).value = String(values[i])));
    arrange();
  }

  // A field that does not apply is disabled too, so the form neither requires nor sends it.
  function arrange() {
    const sets = fieldOf(change).value === '';
    /** @param {boolean} applies @param {...HTMLLabelElement} labels */
    const offer = (applies, ...labels) => labels.forEach((label) => (label.hidden = fieldOf(label).disabled = !applies));
    offer(usualAction() !== undefined, change);
    offer(sets, limit, until);
    offer(sets && usualAction() !== 'reject', seconds, action, warn);
  }

  /** @param {FormData} form */
  async function preview(form) {
    const cells = Object.fromEntries(['count', 'seconds', 'action', 'warn', 'from', 'until'].map((name) => [name, String(form.get(name) ?? '').trim()]));
    const typed = form.get('change') || form.get('limit');
    if (!typed) return { shown: [h('p', {}, `Give the limit for ${cells.count}.`)] };
    const done = cells.from ? 'Planned a change for' : typed === 'none' ? 'Took a limit away from' : 'Set the limit of';
    return effectOf({ op: 'set-limit', target, limit: typed, ...cells }, 'Applies to', done, limitNotes);
  }

  count.addEventListener('input', prefill);
  change.addEventListener('input', arrange);
  prefill();
  confirm({ title: `Set a limit of ${target}`, verb: 'Set limit', fields: [count, change, limit, seconds, action, warn, from, until], preview });
}

/** @param {Receipt} r */
function limitNotes({ outcome: { was, withdrawn = [] }, limit, from, until }) {
  const when = from ? `, from ${say.moment(from, undefined)}` : until ? `, until ${say.moment(until, undefined)}` : '';
  return [
    `${from ? 'Now' : 'Was'}: ${say.limit(was)}`,
    h('b', {}, `Will be: ${say.limit(limit)}${when}`),
    ...withdrawn.map((plan) => `Replaces what was planned for that time: ${say.limit(plan)}`),
  ];
}

/** @param {{target: string, plan: Plan}} on */
export function withdraw({ target, plan }) {
  confirm({
    title: `Withdraw a plan of ${target}`,
    verb: 'Withdraw',
    fields: [],
    preview: () => effectOf({ op: 'withdraw', target, count: plan.count, from: plan.effective }, 'Applies to', 'Withdrew the plan of', ({ outcome }) => [
      `Now: ${say.limit(outcome.was)}`,
      ...(outcome.withdrawn ?? []).map((row) => h('b', {}, `Withdraws the plan for ${plan.count} from ${say.moment(plan.effective, undefined)}: ${say.limit(row)}`)),
    ]),
  }).reason.focus();
}

/** @param {HTMLLabelElement} label */
const fieldOf = (label) => /** @type {HTMLInputElement|HTMLSelectElement} */ (label.lastElementChild);
