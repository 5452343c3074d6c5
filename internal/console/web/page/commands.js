// Enable and kill, and what the confirmation of every command shares.

import { account, post } from './api.js';
import { caution, confirm, select } from './dialog.js';
import { h } from './dom.js';
import * as say from './format.js';
import { badge } from './parts.js';
import { cancelled } from './units.js';

/** @import {Effect} from './dialog.js' */
/** @import {Leaf} from './dom.js' */
/** @import {Actor, Cancel, Hold, Limit} from './types.js' */

/** @typedef {{time?: string, by?: Actor, action?: string, alone?: boolean}} Kill */
/** @typedef {{unit: string, state: string, quotes: string, pending_cancels?: Cancel[]}} UnitState */
/** @typedef {{only?: string, keep_counts: boolean, keep_holds: boolean, by: Actor}} Proposed */

/**
 * @typedef {{target: string, program?: string, units?: string[], members?: string[], cleared?: {count: string, value: number}[],
 *   holds?: Hold[], kept?: Hold[], refused?: boolean, count?: string, was?: Limit, permanent?: Limit, withdrawn?: Limit[], skipped?: string}} Outcome
 */

/**
 * @typedef {{outcome: Outcome, base?: string, limit?: Limit, from?: string, until?: string, was_until?: string, warning?: string,
 *   proposed: boolean, proposes?: boolean, confirms?: Proposed, replaces?: Proposed, repeats?: Proposed, needs_requested_by?: boolean,
 *   states?: UnitState[], held_by?: (Kill & {units: string[]})[], more_kills?: string[], waiting?: (Limit & {effective: string})[]}} Receipt
 */

/** @param {object} command @returns {Promise<Receipt>} */
export const foresee = (command) => post('commands/preview', command);

/** @param {string} lead @param {string[]} units @param {string[]} members */
export function named(lead, units, members = []) {
  return units.length === 0 ? [] : [
    h('p', {}, h('b', {}, `${lead} ${say.plural(units.length, 'unit')}`), members.length > 0 && ` of ${members.join(', ')}`, ':'),
    h('div', 'badges', units.map((unit) => badge('', unit))),
  ];
}

/** @param {Leaf[]} notes */
export const paragraphs = (notes) => notes.map((note) => (note && typeof note === 'string' ? h('p', {}, note) : note));

/**
 * Returns what gives a command, which the daemon refuses unless it still does what its preview showed.
 * Its times are those that were shown too, even if they were typed as 30m.
 * @param {object} command @param {Receipt} would @param {string} done
 * @param {string} [idle] what to say if it changed no unit and no hold @returns {Effect['apply']}
 */
export function giver(command, would, done, idle = `Nothing was left to change for ${would.outcome.target}.`) {
  const units = [...would.outcome.units ?? [], ...unitsOf(would.outcome.holds)];
  return async (why) => {
    /** @type {Receipt} */
    const did = await post('commands', { ...command, from: would.from, until: would.until, base: would.base, units, ...why });
    const { target, units: changed, holds } = did.outcome;
    const news = did.proposed ? `${target} is NOT yet enabled: a second operator must confirm.` : changed || holds ? done : idle;
    return did.warning ? `${news} Warning: ${did.warning}` : news;
  };
}

/** @param {{unit: string}[]} rows */
const unitsOf = (rows = []) => rows.map((row) => row.unit);

/** A sentence about some units, or nothing if there are none. @param {string} text @param {{unit: string}[]} rows @param {number} most */
function about(text, rows, most = 20) {
  const more = rows.length > most ? ` and ${say.number(rows.length - most)} more` : '';
  return rows.length > 0 && `${text} ${unitsOf(rows.slice(0, most)).join(', ')}${more}.`;
}

/** @param {UnitState} u */
const ordersBlocked = (u) => u.state !== 'open';
/** @param {UnitState} u */
const quotesBlocked = (u) => u.quotes !== 'open';

/** A state says only that the engines were asked to cancel. This says where they have yet to. @param {UnitState[]} states */
function pendingNotes(states = []) {
  return Object.entries(cancelled).map(([kind, what]) => {
    /** @param {UnitState} u */
    const pending = (u) => u.pending_cancels?.filter((c) => c.kind === kind) ?? [];
    const engines = [...new Set(states.flatMap(pending).flatMap((c) => c.engines ?? []))].join(', ');
    const text = about(`The ${what} may still trade for`, states.filter((u) => pending(u).length > 0));
    return text && caution(h('b', {}, `A cancel is pending${engines && ` on ${engines}`}.`), ' ', text);
  });
}

/** @param {{targets: string[], trigger: number, only?: string, keep_counts?: boolean, keep_holds?: boolean}} on */
export function enable({ targets, trigger, only, keep_counts, keep_holds = true }) {
  const holds = select('Units that were killed alone', 'holds', [['keep', 'leave them shut'], ['lift', 'open them too']], keep_holds ? 'keep' : 'lift');
  holds.hidden = true;

  /** @param {FormData} form @returns {Promise<Effect>} */
  async function preview(form) {
    const part = String(form.get('only'));
    const command = { op: 'enable', target: form.get('target'), trigger, only: part, keep_counts: form.get('counts') === 'keep', keep_holds: form.get('holds') === 'keep' };
    const would = await foresee(command);
    const { target, program, units = [], members, cleared, holds: lifted = [], kept = [], refused } = would.outcome;
    const isGroup = target === program && !would.states?.some((u) => u.unit === target);
    holds.hidden = !isGroup || ![...lifted, ...kept].some((hold) => hold.alone);
    const { opens, stays } = statesAfterEnable(would, part);
    const lasting = [...holdNotes('Leaves shut', kept, would), ...pendingNotes(would.states)];
    if (would.repeats) return { shown: [h('p', {}, `You have proposed this enable already (“${would.repeats.by.reason}”): a different operator must confirm it.`)] };
    if (units.length === 0) return { shown: paragraphs([`This would open nothing of ${target}.`, ...stays, ...lasting]) };
    return {
      shown: paragraphs([
        ...proposalNotes(would),
        ...named(would.proposes ? 'Once confirmed, opens' : 'Opens', units, members),
        ...opens, ...stays, ...holdNotes('Lifts the Kill Switch on', lifted, would), ...lasting,
        refused && caution(`${target} is still refused after this, because no table lists it.`),
        cleared ? `Clears ${cleared.map((c) => `${c.count} from ${say.number(c.value)}`).join(', ')}.`
          : 'Clears no count. One that is still above its limit triggers again at its next event.',
        would.warning && caution(would.warning),
      ]),
      verb: would.proposes ? 'Propose' : would.confirms && 'Confirm and enable',
      needsRequestedBy: would.needs_requested_by,
      apply: giver(command, would, [`Enabled ${target}${part && ` for ${part} only`}.`, ...stays].filter(Boolean).join(' ')),
    };
  }

  confirm({
    title: `Enable after trigger ${trigger}`,
    verb: 'Enable',
    fields: [
      select('Unit or group', 'target', targets.map((name) => [name])),
      select('Open for', 'only', [['', 'orders and quotes'], ['orders', 'orders only'], ['quotes', 'quotes only']], only),
      select('Counts', 'counts', [['', 'as the rule says'], ['keep']], keep_counts ? 'keep' : ''),
      holds,
    ],
    preview,
  }).reason.focus();
}

/** Orders and quotes are blocked separately, so an enable may open either or both. @param {Receipt} would @param {string} only */
function statesAfterEnable({ outcome, states = [] }, only) {
  const enabled = new Set(outcome.units);
  /** @param {UnitState} u */
  const opensOrders = (u) => enabled.has(u.unit) && only !== 'quotes';
  /** @param {UnitState} u */
  const opensQuotes = (u) => enabled.has(u.unit) && only !== 'orders';
  const [orders, quotes] = [states.filter(ordersBlocked), states.filter(quotesBlocked)];
  const opens = [about('Orders are accepted again from', orders.filter(opensOrders)), about('Quotes are accepted again from', quotes.filter(opensQuotes))];
  return {
    opens: opens.some(Boolean) ? opens : ['Only a state in shadow is lifted, which has rejected nothing.'],
    stays: [about('Orders stay blocked for', orders.filter((u) => !opensOrders(u))), about('Quotes stay blocked for', quotes.filter((u) => !opensQuotes(u)))],
  };
}

/** Names every manual kill behind some holds. Units that have the same kills share a note. @param {string} lead @param {Hold[]} holds @param {Receipt} would */
function holdNotes(lead, holds, { outcome, held_by: kills = [], more_kills: more = [] }) {
  /** @type {Map<string, Kill[]>} */
  const killsOf = new Map(holds.map((hold) => [hold.unit, []]));
  for (const given of kills) for (const unit of given.units) killsOf.get(unit)?.push(given);
  /** @type {Map<string, {lines: string[], held: Hold[]}>} */
  const byStory = new Map();
  for (const hold of holds) {
    const known = killsOf.get(hold.unit) ?? [];
    const lines = (known.length > 0 ? known : [hold]).map((given) => killStory(given, hold.unit === outcome.program));
    if (more.includes(hold.unit)) lines.push('There may be earlier kills than can be listed here: see the audit trail.');
    if (!byStory.get(lines.join())?.held.push(hold)) byStory.set(lines.join(), { lines, held: [hold] });
  }
  return [...byStory.values()].map(({ lines, held }) =>
    caution(h('b', {}, about(lead, held, Infinity)), lines.flatMap((line) => [lines.length > 1 ? h('br') : ' ', line])));
}

/** @param {Kill} given or a hold, if its kills were not found @param {boolean} lone whether the unit is in no group */
function killStory({ time, by, action = 'remove-quotes', alone }, lone) {
  const how = !alone ? ' with its group' : lone ? '' : ' alone';
  return `Killed${how}${action === 'remove-quotes' ? ', for quotes only,' : ''}${time ? ` at ${say.moment(time, undefined)}` : ''}`
    + (by ? ` by ${say.actor(by)}` : '; see the audit trail for who gave it.');
}

/** @param {Receipt} would */
function proposalNotes({ proposes, confirms, replaces }) {
  /** @param {Proposed} p */
  const terms = (p) => [p.only ? `${p.only} only` : 'orders and quotes', p.keep_counts && 'keeping the counts', p.keep_holds && 'leaving shut any unit that was killed alone'];
  return [
    confirms && h('p', {}, h('b', {}, 'This confirms the proposal'), ` of ${say.actor(confirms.by)}. It takes effect at once.`),
    proposes && h('p', {}, h('b', {}, 'This only proposes the enable.'), ' Nothing opens until a second operator confirms it.'),
    replaces && caution(h('b', {}, 'It replaces the proposal'), ` of ${say.actor(replaces.by)}, which is for ${terms(replaces).filter(Boolean).join(', ')}. To confirm that one, choose the same.`),
  ];
}

const killActions = [
  ['block', 'block: resting orders stay'],
  ['delete-day-and-block', 'delete-day-and-block: cancel Day orders'],
  ['delete-and-block', 'delete-and-block: cancel all orders'],
  ['remove-quotes', 'remove-quotes: quotes only'],
];

/** Says what trades on after a kill, which depends on what earlier ones have done too. @param {string} action @param {UnitState[]} states */
function killNotes(action, states) {
  if (action === 'remove-quotes') {
    const trading = about('Orders are NOT stopped for', states.filter((u) => !ordersBlocked(u)));
    return ['New quotes are rejected, and the engines are asked to remove those in the book.', trading && caution(trading)];
  }
  const resting = action === 'block' ? states.filter((u) => u.state === 'open' || u.state === 'blocked') : [];
  const lasting = states.filter((u) => (action === 'block' ? u.state === 'day-deleted' : action === 'delete-day-and-block' && u.state !== 'deleted'));
  const quoting = about('Quotes stay in the book, and new ones are accepted, for', states.filter((u) => !quotesBlocked(u)));
  const cancels = action === 'block' ? '' : `, and the engines are asked to cancel ${action === 'delete-and-block' ? 'all resting orders' : 'resting Day orders'}`;
  const left = [
    about('Resting orders stay, and can still trade, for', resting),
    about('Good-till-cancelled orders stay, and can still trade, for', lasting),
    quoting && `${quoting} To stop them, kill with remove-quotes too.`,
  ];
  return [`New orders are rejected${cancels}.`, ...left.map((text) => text && caution(text))];
}

/** @param {string} title @param {{target: string}|{member: string}} whom */
function confirmKill(title, whom) {
  /** @param {FormData} form @returns {Promise<Effect>} */
  async function preview(form) {
    const command = { op: 'kill', ...whom, action: String(form.get('action')) };
    const would = await foresee(command);
    const { target, units = [], members, holds } = would.outcome;
    const [held, notes] = [unitsOf(holds), [...killNotes(command.action, would.states ?? []), ...pendingNotes(would.states)]];
    const what = command.action === 'remove-quotes' ? 'quotes' : 'orders';
    const byMember = account.now?.role === 'member'; // whose kill is not recorded if it changes nothing
    const apply = giver(command, would, units.length > 0 ? `Killed the ${what} of ${target}.` : `Placed a hold on ${target}.`,
      byMember ? undefined : `Added your name and reason to the hold on ${target}.`);
    if (units.length + held.length === 0) {
      const already = `The Kill Switch has been used on the ${what} of ${target} already.`;
      if (byMember) return { shown: paragraphs([`${already} This would change nothing.`, ...notes.slice(1)]) };
      return { shown: paragraphs([already, 'This adds your name and reason to the hold, for whoever enables it to see.', ...notes.slice(1)]), apply };
    }
    return {
      shown: paragraphs([
        ...named(`Stops the ${what} of`, units, members),
        ...named('Places a hold on', held),
        held.length > 0 && `Their ${what} are stopped already. The hold tells whoever enables them that they were killed too.`,
        ...notes,
        byMember && caution('Only Market Operations can enable a unit again.'),
      ]),
      apply,
    };
  }
  confirm({ title, verb: 'Kill', danger: true, fields: [select('Action', 'action', killActions)], preview }).reason.focus();
}

/** @param {{target: string}} on */
export const kill = ({ target }) => confirmKill(`Kill ${target}`, { target });

/** @param {{member: string}} on */
export const killMember = ({ member }) => confirmKill(`Kill every unit of ${member}`, { member });
