// Numbers, times and limits in words. Times arrive in the exchange's zone and are
// shown in it, wherever the browser is.

/** @import {Actor, Limit} from './types.js' */

const grouped = new Intl.NumberFormat('en-US');

/** @param {number} n */
export const number = (n) => grouped.format(n);

/** @param {number} n @param {string} thing */
export const plural = (n, thing) => `${number(n)} ${thing}${n === 1 ? '' : 's'}`;

/** It says 100% only at the limit itself. @param {number} share */
export function percent(share) {
  const whole = Math.round(100 * share);
  if (whole > 999) return '>999%';
  return `${share > 1 ? Math.max(whole, 101) : share < 1 ? Math.min(whole, 99) : 100}%`;
}

/** The rounding only undoes floating point: 1.001 * 1000 is not 1001. @param {{seconds: number}} l */
const inMilliseconds = (l) => Math.round(l.seconds * 1000);

/** @param {Limit} l */
export function period(l) {
  if (!l.seconds) return 'day';
  return Number.isInteger(l.seconds) ? `${number(l.seconds)} s` : `${number(inMilliseconds(l))} ms`;
}

/** The period as an operator would type it. @param {{seconds: number}} l */
export const typedPeriod = (l) => (Number.isInteger(l.seconds) ? String(l.seconds || 'day') : `${inMilliseconds(l)}ms`);

/** Only a cap rejects, and it has no period. @param {Limit|undefined} l */
export function limit(l) {
  if (!l?.action) return 'no limit';
  if (l.action === 'reject') return `at most ${number(l.limit)} in one order`;
  return `${number(l.limit)} per ${period(l)}, ${l.action}${l.warn ? `, warn at ${l.warn}%` : ''}`;
}

/** @param {string} time RFC 3339 @param {number} decimals */
export function clock(time, decimals = 0) {
  const fraction = /\.(\d+)/.exec(time)?.[1] ?? '';
  return time.slice(11, 19) + (decimals ? `.${fraction.padEnd(decimals, '0').slice(0, decimals)}` : '');
}

/** The date is left out if it is today's. @param {string} time @param {string|undefined} now @param {number} decimals */
export function moment(time, now, decimals = 0) {
  return (now?.startsWith(time.slice(0, 10)) ? '' : `${time.slice(0, 10)} `) + clock(time, decimals);
}

/** @param {number} milliseconds */
export function span(milliseconds) {
  const s = Math.max(0, Math.floor(milliseconds / 1000));
  if (s < 60) return `${s} s`;
  if (s < 3600) return `${Math.floor(s / 60)} min`;
  return s < 172_800 ? `${Math.floor(s / 3600)} h` : `${Math.floor(s / 86_400)} days`;
}

/** @param {Actor} by */
export function actor(by) {
  const extras = [by.host && `on ${by.host}`, by.proposed_by && `proposed by ${by.proposed_by}`, by.requested_by && `requested by ${by.requested_by}`];
  return `${[by.name, ...extras].filter(Boolean).join(', ')}: “${by.reason}”`;
}
