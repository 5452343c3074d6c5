// The confirmation that every change goes through: what it will do, and a reason.

import { Refusal } from './api.js';
import { byId, h } from './dom.js';

/** @import {Attributes, Child, Leaf} from './dom.js' */

/**
 * @typedef {object} Effect what a change would do
 * @property {Leaf[]} shown
 * @property {(why: {reason: string, requested_by: string}) => Promise<string>} [apply] absent if it would do nothing
 * @property {boolean} [needsRequestedBy]
 */

const dialog = /** @type {HTMLDialogElement} */ (byId('dialog'));
let toastTimer = 0;

/** @param {string} text */
function toast(text) {
  byId('toast').textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId('toast').replaceChildren(), 12_000);
}

/** @param {string} label @param {string} name @param {Attributes} attributes */
export const input = (label, name, attributes = {}) => h('label', {}, label, h('input', { name, autocomplete: 'off', ...attributes }));

/** @param {string} label @param {string} name @param {string[][]} options each a value and, if it differs, its text @param {string} [chosen] */
export function select(label, name, options, chosen) {
  return h('label', {}, label, h('select', { name }, options.map(([value, text]) => h('option', { value, selected: value === chosen }, text ?? value))));
}

/**
 * Opens the dialog. Whenever a field changes the effect is worked out again, and
 * only the effect that is on the screen can be confirmed.
 * @param {{title: string, verb: string, danger?: boolean, fields: Child[], preview: (form: FormData) => Promise<Effect>}} change
 */
export function confirm({ title, verb, danger, fields, preview }) {
  const choices = h('div', 'fields', ...fields);
  const effectBox = h('div', { class: 'effect', 'aria-live': 'polite' });
  const reason = h('input', { name: 'reason', required: true, maxlength: 1000, autocomplete: 'off' });
  const requestedBy = h('input', { name: 'requested_by', maxlength: 1000, autocomplete: 'off' });
  const problem = h('p', { class: 'error', role: 'alert' });
  const cancel = h('button', { type: 'button' }, 'Cancel');
  const submit = h('button', { type: 'submit', class: `primary ${danger ? 'danger' : ''}` }, verb);
  const form = h('form', {}, h('h2', { id: 'dialog-title' }, title), choices, effectBox, h('label', {}, 'Reason, for the audit log', reason),
    h('label', {}, 'Who at the member asked', requestedBy), problem, h('div', 'actions', cancel, submit));
  /** @type {Effect['apply']} */
  let apply;
  let asked = 0;

  async function look() {
    const mine = ++asked;
    [apply, submit.disabled] = [undefined, true];
    /** @type {Effect} */
    const effect = await preview(new FormData(form)).catch((error) => ({ shown: [h('p', 'error', error.message)] }));
    if (mine !== asked) return;
    effectBox.replaceChildren(...h('div', {}, effect.shown).childNodes);
    [apply, submit.disabled, requestedBy.required] = [effect.apply, !effect.apply, effect.needsRequestedBy ?? false];
  }

  /** @param {SubmitEvent} event */
  async function carryOut(event) {
    event.preventDefault();
    if (!apply || submit.disabled) return;
    [submit.disabled, problem.textContent] = [true, ''];
    try {
      toast(await apply({ reason: reason.value, requested_by: requestedBy.value }));
      if (form.isConnected) dialog.close();
    } catch (error) {
      problem.textContent = error instanceof Refusal ? error.message : 'There was no answer, so this may or may not have taken effect. Check the audit trail.';
      if (!form.isConnected || !dialog.open) toast(`${title}: ${problem.textContent}`);
      await look();
    }
    dialog.dispatchEvent(new Event('changed'));
  }

  choices.addEventListener('input', look);
  form.addEventListener('submit', carryOut);
  cancel.addEventListener('click', () => dialog.close());
  dialog.replaceChildren(form);
  dialog.showModal();
  look();
  return { form, reason };
}
