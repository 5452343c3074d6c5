// The confirmation that every change goes through: what it will do, and a reason.

import { account, Refusal } from './api.js';
import { byId, h, toast } from './dom.js';

/** @import {Attributes, Child, Leaf} from './dom.js' */

/**
 * @typedef {object} Effect what a change would do
 * @property {Leaf[]} shown
 * @property {(why: {reason: string, requested_by: string}) => Promise<string>} [apply] absent if it would do nothing
 * @property {string} [verb] what the button says, if not the usual
 * @property {string|false} [consent] a sentence that the operator must tick first
 * @property {boolean} [needsRequestedBy]
 */

/** How long to wait, in milliseconds, before asking again for an effect that nobody could give. */
const retryAfter = 1000;

const dialog = /** @type {HTMLDialogElement} */ (byId('dialog'));

/** @param {string} label @param {string} name @param {Attributes} attributes */
export const input = (label, name, attributes = {}) => h('label', {}, label, h('input', { name, autocomplete: 'off', ...attributes }));

/** @param {string} label @param {string} name @param {string[][]} options each a value and, if it differs, its text @param {string} [chosen] */
export function select(label, name, options, chosen) {
  return h('label', {}, label, h('select', { name }, options.map(([value, text]) => h('option', { value, selected: value === chosen }, text ?? value))));
}

/** @param {HTMLLabelElement} label made by input or select */
export const fieldOf = (label) => /** @type {HTMLInputElement|HTMLSelectElement} */ (label.lastElementChild);

/** A part of an effect that the operator may not expect. @param {...Child} text */
export const caution = (...text) => h('p', 'caution', ...text);

/** The daemon or the console is away, and the request itself may be fine. @param {Error} error */
const isOutage = (error) => (error instanceof Refusal ? error.status >= 500 : ['TypeError', 'SyntaxError', 'TimeoutError'].includes(error.name));

/**
 * Opens the dialog. Whenever a field changes the effect is worked out again, and
 * only the effect that is on the screen can be confirmed.
 * @param {{title: string, verb: string, danger?: boolean, fields: Child[], preview: (form: FormData) => Promise<Effect>}} change
 */
export function confirm({ title, verb, danger, fields, preview }) {
  const choices = h('div', 'fields', ...fields);
  const effectBox = h('div', { class: 'effect', 'aria-live': 'polite' });
  const tick = h('input', { type: 'checkbox', name: 'consent' });
  const consentText = h('span');
  const consent = h('label', { class: 'consent', hidden: true }, tick, consentText);
  const reason = h('input', { name: 'reason', required: true, maxlength: 1000, autocomplete: 'off' });
  const requestedBy = h('input', { name: 'requested_by', maxlength: 1000, autocomplete: 'off' });
  const problem = h('p', { class: 'error', role: 'alert' });
  const cancel = h('button', { type: 'button' }, 'Cancel');
  const submit = h('button', { type: 'submit', class: `primary ${danger ? 'danger' : ''}` }, verb);
  const form = h('form', {}, h('h2', { id: 'dialog-title' }, title), choices, effectBox, consent, h('label', {}, 'Reason, for the audit log', reason),
    h('label', { hidden: account.now?.role === 'member' }, 'Who at the member asked', requestedBy), problem, h('div', 'actions', cancel, submit));
  /** @type {Effect['apply']} */
  let apply;
  let asked = 0;

  const isOpen = () => form.isConnected && dialog.open;

  /** @param {Effect['apply']} next */
  function offer(next) {
    apply = next;
    submit.disabled = !apply || (!consent.hidden && !tick.checked);
  }

  async function look() {
    const mine = ++asked;
    offer(undefined);
    const effect = await preview(new FormData(form)).catch((error) => failed(error, mine));
    if (mine !== asked) return;
    const box = h('div', {}, effect.shown);
    if (effect.apply || box.textContent !== effectBox.textContent) effectBox.replaceChildren(...box.childNodes); // or each retry is read aloud
    [consent.hidden, consentText.textContent, tick.checked] = [!effect.consent, effect.consent || '', false];
    [submit.textContent, requestedBy.required] = [effect.verb ?? verb, effect.needsRequestedBy ?? false];
    offer(effect.apply);
  }

  /**
   * An outage ends without any field changing, so the dialog asks again by itself. It never repeats a command.
   * @param {Error} error @param {number} attempt @returns {Effect}
   */
  function failed(error, attempt) {
    if (!isOutage(error)) return { shown: [h('p', 'error', error.message)] };
    setTimeout(() => attempt === asked && isOpen() && look(), retryAfter);
    return { shown: [h('p', 'error', error instanceof Refusal ? error.message : 'The console does not answer.'), h('p', {}, 'Trying again each second. What you have typed is kept.')] };
  }

  /** @param {SubmitEvent} event */
  async function carryOut(event) {
    event.preventDefault();
    const confirmed = apply;
    if (!confirmed || submit.disabled) return;
    offer(undefined);
    problem.textContent = '';
    try {
      toast(await confirmed({ reason: reason.value, requested_by: requestedBy.value }));
      if (form.isConnected) dialog.close();
    } catch (error) {
      const why = error instanceof Refusal ? error.message : 'There was no answer, so this may or may not have taken effect. Check the audit trail.';
      problem.textContent = `Your last try failed: ${why}`;
      if (isOpen()) await look();
      else toast(`${title}: ${why}`);
    }
    dialog.dispatchEvent(new Event('changed'));
  }

  choices.addEventListener('input', look);
  tick.addEventListener('input', () => offer(apply));
  form.addEventListener('submit', carryOut);
  cancel.addEventListener('click', () => dialog.close());
  dialog.replaceChildren(form);
  dialog.showModal();
  look();
  return { reason };
}
