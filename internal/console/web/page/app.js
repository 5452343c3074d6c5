// Signing in, the address, and the loop that keeps the page live.

import { account, get, refusal, Refusal, token } from './api.js';
import { enable, kill, killMember } from './commands.js';
import { button, byId, h, render, toast } from './dom.js';
import { lost, notices, strip, tabTitle } from './health.js';
import { setLimit, withdraw } from './limits.js';
import { overview } from './overview.js';
import { program } from './program.js';
import { misplaced, release, watchingRows } from './steady.js';
import { upload } from './upload.js';

/** @import {Leaf} from './dom.js' */
/** @import {Status} from './types.js' */

const pollEvery = 1000;
/** Figures older than this, in milliseconds, are not shown as live. */
const staleAfter = 2500;

const search = /** @type {HTMLInputElement} */ (byId('search'));
const tokenField = /** @type {HTMLInputElement} */ (byId('token'));

/** @type {{status: Status, page: () => Leaf[], address: string, at: number}|undefined} */
let shown;
let failed = false;
let polling = false;
let pollAgain = false;
let drawnAddress = '';
let timer = 0;
const opened = Date.now();

/** What to show is all in the address, so that it can be sent to a colleague. */
const view = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/** @param {Record<string, string|number>} next */
function hashOf(next) {
  return `#${new URLSearchParams(Object.entries(next).filter(([, value]) => value).map(([name, value]) => [name, String(value)]))}`;
}

/**
 * One poll runs at a time, and every answer is shown. Those asked for meanwhile become one
 * that follows it, so fast typing can neither starve the screen nor crowd the server.
 */
async function poll() {
  pollAgain = polling;
  if (polling) return;
  polling = true;
  clearTimeout(timer);
  const at = Date.now(); // unlike performance.now, this goes on while a laptop sleeps
  try {
    [shown, failed] = [{ ...await fetchPage(), at }, false];
  } catch (error) {
    if (error instanceof Refusal && (error.status === 401 || error.status === 403 || !shown)) return signOut(error.message);
    failed = true;
  }
  polling = false;
  timer = setTimeout(poll, pollAgain ? 0 : Math.max(100, at + pollEvery - Date.now()));
  draw();
}

async function fetchPage() {
  /** @type {Status} */
  const status = await get('status');
  account.now = status.account;
  const address = location.hash;
  const page = await (view().program ? program : overview)(status, view(), draw).catch((error) => {
    const { message } = refusal(error);
    return () => [h('p', { class: 'card empty', 'data-key': 'refused' }, `${message}. `, h('a', { href: '#' }, 'All programs'))];
  });
  return { status, page, address };
}

function draw() {
  if (!token.get()) return;
  // Rows that change because the operator has turned a page or searched take nobody by surprise.
  if (shown?.address === drawnAddress) watchingRows(drawAll);
  else drawAll();
  drawnAddress = shown?.address ?? '';
}

function drawAll() {
  [byId('sign-in').hidden, byId('console').hidden] = [true, false];
  drawHealth();
  if (!shown) return;
  const { name, role, member } = shown.status.account;
  render(byId('account'), h('span', {}, name, ' ', h('span', 'quiet', member ?? role)), button('Sign out', 'signOut'));
  render(byId('main'), shown.page());
}

/** This also runs on a timer of its own, so a request that hangs cannot leave a calm screen. */
function drawHealth() {
  if (!token.get()) return;
  const age = Date.now() - (shown?.at ?? opened);
  const live = !failed && age < staleAfter;
  const status = live ? shown?.status : undefined;
  const news = !live ? [lost(shown ? age : NaN)] : status ? notices(status) : [];
  render(byId('health'), news.map(strip));
  byId('main').classList.toggle('frozen', status?.health !== 'serving');
  document.title = tabTitle(news, status);
}

/** Reloading leaves nothing of one account in memory for the next. @param {string} why */
function signOut(why) {
  token.forget();
  sessionStorage.setItem('why', why);
  location.reload();
}

/** @type {Record<string, (on: any) => void>} */
const acts = {
  enable, kill, killMember, upload, withdraw,
  limit: setLimit,
  view: (change) => (location.hash = hashOf({ ...view(), ...change })),
  signOut: () => signOut(''),
};

document.addEventListener('click', (event) => {
  if (misplaced(event)) {
    event.preventDefault();
    return toast('The rows moved just as you clicked, so nothing was done. Look again.');
  }
  const pressed = event.target instanceof Element && event.target.closest('button[data-act]');
  if (pressed instanceof HTMLElement) acts[pressed.dataset.act ?? ''](JSON.parse(pressed.dataset.on ?? 'null'));
});

document.addEventListener('keydown', (event) => {
  if (event.key !== '/' || (event.target instanceof Element && event.target.closest('input, dialog'))) return;
  event.preventDefault();
  search.focus();
  search.select();
});

search.addEventListener('input', () => {
  history[view().program ? 'pushState' : 'replaceState'](null, '', hashOf({ q: search.value, sort: view().sort, show: view().show }));
  poll();
});

window.addEventListener('hashchange', ({ oldURL }) => {
  search.value = view().q ?? '';
  if ((new URLSearchParams(new URL(oldURL).hash.slice(1)).get('program') ?? undefined) !== view().program) {
    byId('main').focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  if (token.get()) poll();
});

byId('sign-in').addEventListener('submit', (event) => {
  event.preventDefault();
  token.set(encodeURIComponent(tokenField.value.trim())); // whatever was pasted must be fit for a header
  poll();
});
byId('dialog').addEventListener('changed', () => {
  release();
  poll();
});
document.addEventListener('visibilitychange', () => !document.hidden && token.get() && poll());
setInterval(() => watchingRows(drawHealth), 250);

search.value = view().q ?? '';
if (token.get()) {
  draw();
  poll();
} else {
  byId('sign-in-error').textContent = sessionStorage.getItem('why');
  sessionStorage.removeItem('why');
  byId('sign-in').hidden = false;
  tokenField.focus();
}
