// Requests to /api/v1. The token lives in the tab's session storage and is sent in
// a header: a cookie would also go to every other port of this host.

/** An answer that was not 200. Any other error means that there was no answer. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * Turns the refusal of one list into a value, for its card to show. Anything else concerns the whole page.
 * @param {unknown} error @returns {Error}
 */
export function refusal(error) {
  if (error instanceof Refusal && error.status !== 401) return error;
  throw error;
}

/** Who is signed in, as of the last answer. @type {{now?: import('./types.js').Status['account']}} */
export const account = {};

export const token = {
  get: () => sessionStorage.getItem('token'),
  /** @param {string} value */
  set: (value) => sessionStorage.setItem('token', value),
  forget: () => sessionStorage.removeItem('token'),
};

/** @param {string} path @param {RequestInit} init @param {number} patience in milliseconds */
async function send(path, init, patience) {
  const headers = { Authorization: `Bearer ${token.get()}`, 'Content-Type': 'application/json' };
  const response = await fetch(`api/v1/${path}`, { ...init, headers, signal: AbortSignal.timeout(patience) });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(response.status, answer.error);
  return answer;
}

/**
 * @param {string} path @param {Record<string, string|number|string[]>} query @param {number} patience
 * @returns {Promise<any>}
 */
export function get(path, query = {}, patience = 5000) {
  const given = Object.entries(query).filter(([, value]) => value).flatMap(([name, value]) => [value].flat().map((each) => [name, String(each)]));
  return send(`${path}?${new URLSearchParams(given)}`, {}, patience);
}

/** @param {string} path @param {object} body @returns {Promise<any>} */
export const post = (path, body) => send(path, { method: 'POST', body: JSON.stringify(body) }, 60_000);

/**
 * Something from the audit log. It is fetched again only when it may have changed,
 * and never holds up the live figures.
 * @template T
 */
export class Lazy {
  /** @type {T|undefined} */ value;
  error = '';
  #subject = '';
  #version = NaN;
  #busy = false;
  #at = 0;

  /** @param {string} path @param {Record<string, string|number>} query @param {number} version @param {() => void} arrived */
  want(path, query, version, arrived) {
    const subject = JSON.stringify([path, query]);
    if (subject !== this.#subject) [this.#subject, this.value, this.error, this.#version] = [subject, undefined, '', NaN];
    else if (this.#busy || (version === this.#version && performance.now() - this.#at < 15_000)) return;
    this.#busy = true;
    /** @param {any} value @param {string} error */
    const settle = (value, error) => {
      if (subject !== this.#subject) return;
      const behind = error !== '' || value.through < version; // a record is on disk a moment after it is made
      [this.value, this.error, this.#version, this.#busy, this.#at] = [value, error, behind ? NaN : version, false, performance.now()];
      arrived();
    };
    get(path, query, 120_000).then((value) => settle(value, ''), (error) => settle(undefined, error.message));
  }
}
