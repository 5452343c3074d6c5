// Setting, planning and taking away a limit, and withdrawing a plan.

import { foresee, giver, named, paragraphs } from './commands.js';
import { caution, confirm, fieldOf, input, select } from './dialog.js';
import { h } from './dom.js';
import * as say from './format.js';

/** @import {Receipt} from './commands.js' */
/** @import {Effect} from './dialog.js' */
/** @import {Cap, Count, Limit, OptionalCount, Plan} from './types.js' */

/** @typedef {Partial<Limit> & {until?: string}} Row a limit in force, and empty if there is none */
/** @typedef {'limit'|'seconds'|'action'|'warn'|'until'} Cell */

const blocks = ['block', 'delete-day-and-block', 'delete-and-block'];

/** @param {string} time */
const dated = (time) => say.moment(time, undefined);

/** A row as an operator would type it. A cap has only a limit and an end. @param {Row} row @returns {Record<Cell, string>} */
function cellsOf({ limit, seconds = 1, action, warn, until }) {
  const counted = action !== undefined && action !== 'reject';
  return {
    limit: String(limit ?? ''), seconds: counted ? say.typedPeriod({ seconds }) : '1', action: counted ? action : '', warn: String(warn ?? ''), until: until ? dated(until) : '',
  };
}

/** @param {Row} row */
const inWords = ({ limit = 0, seconds = 0, action, warn, until }) => say.limit({ limit, seconds, action, warn }) + (until ? `, until ${dated(until)}` : '');

/** @param {{target: string, limits: (Count|Cap)[], optional: OptionalCount[]}} on */
export function setLimit({ target, limits, optional }) {
  const names = [...new Set([...limits, ...optional].map((c) => c.count))];
  const count = select('Count or cap', 'count', names.map((name) => [name]));
  const change = select('Change', 'change', [['', 'set the limit'], ['none', 'take it away']]);
  const from = input('From', 'from', { placeholder: 'now; or 15:30, or a date' });
  const cells = {
    limit: input('Limit', 'limit', { required: true, inputmode: 'numeric' }),
    seconds: input('Seconds, 250ms or day', 'seconds', { required: true }),
    action: select('Action', 'action', []),
    warn: input('Warn at %', 'warn', { inputmode: 'numeric', placeholder: 'never' }),
    until: input('Until', 'until', { placeholder: 'for good; or 30m, 15:30' }),
  };
  const cellNames = /** @type {Cell[]} */ (Object.keys(cells));
  const usualAction = () => optional.find((c) => c.count === fieldOf(count).value)?.action;

  /** The row that the form was filled from. @type {Row} */
  let basis = {};
  /** Set once that row has turned out to be old. clash says that the operator had typed over a cell that has changed. @type {{seen: Row, clash: boolean}|undefined} */
  let overtaken;
  let looks = 0;

  /** @param {Cell} name */
  const untouched = (name) => fieldOf(cells[name]).value.trim() === cellsOf(basis)[name];

  // A set-limit replaces the whole row, its end included, so start from the one in force.
  function prefill() {
    const inForce = limits.find((c) => c.count === fieldOf(count).value);
    [basis, overtaken] = [inForce ? { action: 'reject', ...inForce } : {}, undefined];
    const actions = usualAction() === 'remove-quotes' ? ['remove-quotes', 'notify'] : [...blocks, 'notify'];
    fieldOf(cells.action).replaceChildren(...actions.map((name) => h('option', {}, name)));
    fieldOf(change).value = '';
    for (const name of cellNames) fill(name, basis);
    arrange();
  }

  /** @param {Cell} name @param {Row} row */
  function fill(name, row) {
    const field = fieldOf(cells[name]);
    field.value = cellsOf(row)[name];
    if (field instanceof HTMLSelectElement && field.selectedIndex < 0) field.selectedIndex = 0;
  }

  /** Moves the form onto a newer row, so that only what the operator typed is written over it. @param {Row} newer */
  function catchUp(newer) {
    const changed = cellNames.filter((name) => cellsOf(newer)[name] !== cellsOf(basis)[name]);
    const clash = changed.some((name) => !untouched(name)) || fieldOf(change).value === 'none';
    changed.filter(untouched).forEach((name) => fill(name, newer));
    [basis, overtaken] = [newer, { seen: overtaken?.seen ?? basis, clash: clash || Boolean(overtaken?.clash) }];
    arrange();
  }

  // A field that does not apply is disabled too, so the form neither requires nor sends it.
  function arrange() {
    const sets = fieldOf(change).value === '';
    /** @param {boolean} applies @param {...HTMLLabelElement} labels */
    const offer = (applies, ...labels) => labels.forEach((label) => (label.hidden = fieldOf(label).disabled = !applies));
    offer(usualAction() !== undefined, change);
    offer(sets, cells.limit);
    offer(sets && !(fieldOf(from).value.trim() && untouched('until')), cells.until); // a plan has no end
    offer(sets && usualAction() !== 'reject', cells.seconds, cells.action, cells.warn);
  }

  /** @param {HTMLLabelElement} label */
  const typed = (label) => (fieldOf(label).disabled ? '' : fieldOf(label).value.trim());

  /** @returns {Promise<Effect>} */
  async function preview() {
    const mine = ++looks;
    const command = {
      op: 'set-limit', target, count: typed(count), from: typed(from), limit: typed(change) || typed(cells.limit),
      seconds: typed(cells.seconds), action: typed(cells.action), warn: typed(cells.warn),
      until: typed(cells.until) && untouched('until') ? basis.until : typed(cells.until), // the field drops the decimals
    };
    if (!command.limit) return { shown: [h('p', {}, `Give the limit for ${command.count}.`)] };
    const would = await foresee(command);
    const { units = [], members, was, skipped } = would.outcome;
    if (skipped) return { shown: [h('p', {}, skipped)] };
    const inForce = { ...was, until: would.was_until };
    if (mine === looks && inWords(inForce) !== inWords(basis)) {
      catchUp(inForce);
      return preview();
    }
    const done = command.from ? 'Planned a change for' : command.limit === 'none' ? 'Took a limit away from' : 'Set the limit of';
    return {
      shown: paragraphs([
        overtaken && caution(h('b', {}, 'This limit has changed since you opened the form,'), ` when it was ${inWords(overtaken.seen)}. The fields that you had not changed now follow it.`),
        ...named('Applies to', units, members),
        ...limitNotes(would),
      ]),
      consent: overtaken?.clash && `Replace the newer limit, ${inWords(basis)}`,
      apply: giver(command, would, `${done} ${target}.`),
    };
  }

  count.addEventListener('input', prefill);
  for (const label of [change, from]) label.addEventListener('input', arrange);
  prefill();
  const fields = [count, change, cells.limit, cells.seconds, cells.action, cells.warn, from, cells.until];
  confirm({ title: `Set a limit of ${target}`, verb: 'Set limit', fields, preview });
}

/** @param {Receipt} would */
function limitNotes({ outcome: { was, permanent, withdrawn = [] }, limit, from, until, was_until: end, waiting = [] }) {
  // A plan replaces whatever is in force when its time comes, a temporary limit too.
  const next = waiting.find((plan) => !from || Date.parse(plan.effective) > Date.parse(from));
  const replaced = next && (!until || Date.parse(next.effective) <= Date.parse(until));
  return [
    `${from ? 'Now' : 'Was'}: ${inWords({ ...was, until: end })}`,
    h('p', {}, h('b', {}, `Will be: ${inWords({ ...limit, until })}${from ? `, from ${dated(from)}` : ''}`)),
    until && !replaced && `After that: ${say.limit(end ? permanent : was)}`,
    replaced && caution(h('b', {}, `A plan replaces this limit at ${dated(next.effective)}.`), ' To keep it for longer, withdraw that plan.'),
    ...planNotes(waiting),
    end && !until && !from && caution(h('b', {}, 'This change is permanent.'), ` The temporary limit ends now, and what was to return at ${dated(end)} does not: ${say.limit(permanent)}.`),
    end && from && Date.parse(from) < Date.parse(end) && caution('The plan is permanent, and cuts the temporary limit short.'),
    Boolean(was?.warn && limit?.action && !limit.warn) && caution(`The warning at ${was?.warn}% is dropped.`),
    ...withdrawn.map((plan) => `Replaces what was planned for that time: ${say.limit(plan)}`),
  ];
}

/** @param {Receipt['waiting']} waiting */
const planNotes = (waiting = []) => waiting.map((plan) => `Still planned, from ${dated(plan.effective)}: ${say.limit(plan)}`);

/** @param {{target: string, plan: Plan}} on */
export function withdraw({ target, plan }) {
  /** @returns {Promise<Effect>} */
  async function preview() {
    const command = { op: 'withdraw', target, count: plan.count, from: plan.effective };
    const would = await foresee(command);
    const { units = [], members, was, withdrawn = [] } = would.outcome;
    return {
      shown: paragraphs([
        ...named('Applies to', units, members),
        `Now: ${inWords({ ...was, until: would.was_until })}`,
        ...withdrawn.map((row) => h('b', {}, `Withdraws the plan for ${plan.count} from ${dated(plan.effective)}: ${say.limit(row)}`)),
        ...planNotes(would.waiting),
      ]),
      apply: giver(command, would, `Withdrew the plan of ${target}.`),
    };
  }
  confirm({ title: `Withdraw a plan of ${target}`, verb: 'Withdraw', fields: [], preview }).reason.focus();
}
