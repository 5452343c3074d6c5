// Keeping a live list from moving under the pointer, a finger or the focus, so that a click or a key
// reaches the row that it was meant for.

import { get } from './api.js';
import * as say from './format.js';
import { badge } from './parts.js';

/** @import {Page} from './types.js' */

/** @template T @typedef {Page<T> & {unseen: number, still: boolean}} SteadyPage unseen counts the rows that are left out for those held still */

/** How many times the operator has changed something, which a list should then show at once. */
let changes = 0;

export function release() {
  changes++;
}

/** The milliseconds for which a touch holds a list still. A finger does not hover, so its last touch stands in for that. */
const afterTouch = 8000;

/**
 * One card's list. While the pointer or the focus is on a row, a dialog is open, or the card has just been touched, it keeps
 * the rows that are on the screen, in their order. What each says stays live, because those
 * that have left the page are asked for by name.
 * @template {{name: string}} T
 */
export class SteadyList {
  #subject = '';
  #touched = -Infinity;

  /** @param {string} card its id @param {string} path */
  constructor(card, path) {
    this.card = card;
    this.path = path;
    document.addEventListener('pointerdown', ({ pointerType, target }) => {
      if (pointerType !== 'mouse' && target instanceof Element && target.closest(`#${card}`)) this.#touched = performance.now();
    });
  }

  /** @param {{limit: number} & Record<string, string|number>} query @returns {Promise<SteadyPage<T>>} */
  async load(query) {
    const subject = JSON.stringify([query, changes]);
    /** @type {Page<T>} */
    const page = await get(this.path, query);
    const kept = subject === this.#subject ? this.#inUse() : [];
    this.#subject = subject;
    const gone = kept.filter((name) => !page.rows.some((row) => row.name === name));
    /** @type {T[]} */
    const known = gone.length ? [...page.rows, ...(await get(this.path, { name: gone, limit: gone.length })).rows] : page.rows;
    const added = page.rows.filter((row) => !kept.includes(row.name));
    const rows = [...kept.flatMap((name) => known.find((row) => row.name === name) ?? []), ...added].slice(0, query.limit);
    return { ...page, rows, unseen: added.filter((row) => !rows.includes(row)).length, still: rows.some((row, i) => row !== page.rows[i]) };
  }

  /** The names on the screen, if the operator is using them. */
  #inUse() {
    const used = document.querySelector('dialog[open]') || performance.now() - this.#touched < afterTouch ? '' : ':is(:hover, :has(:focus-visible))';
    return [...document.querySelectorAll(`#${this.card} tbody${used} tr`)].map((row) => row.getAttribute('data-key') ?? '');
  }
}

/** Says that a list is not as it would be, and what that hides. @param {SteadyPage<unknown>} page */
export function stillBadge({ still, unseen }) {
  return unseen ? badge('warn', `held still, ${say.number(unseen)} not shown`) : still && badge('', 'held still');
}

/** The milliseconds that a hand needs to notice that another row is under it. */
const reaction = 700;
/** Rows that overlap by fewer pixels than this cannot have swapped their buttons. */
const overlap = 12;

/** When each row last took another's place. @type {WeakMap<Element, number>} */
const displaced = new WeakMap();

const places = () => [...document.querySelectorAll('main tbody tr')].map((row) => ({ row, box: row.getBoundingClientRect() }));

/**
 * Draws, and notes the rows that this has put where another was. Holding a list still is not
 * enough: an alarm or a card above it moves it whole, and a finger does not hover.
 * @param {() => void} draw
 */
export function watchingRows(draw) {
  const before = places();
  draw();
  for (const { row, box } of places()) {
    /** @param {DOMRect} was */
    const covers = (was) => Math.min(box.bottom, was.bottom) - Math.max(box.top, was.top) > overlap && box.left < was.right && was.left < box.right;
    if (before.some((was) => was.row !== row && covers(was.box))) displaced.set(row, performance.now());
  }
}

/** Reports whether a click was on a row that had only just taken another's place. A key follows the focus, and never misses. @param {MouseEvent} click */
export function misplaced({ target, detail, timeStamp }) {
  const row = detail > 0 && target instanceof Element && target.closest('a, button')?.closest('tr');
  return !!row && timeStamp - (displaced.get(row) ?? -Infinity) < reaction;
}
