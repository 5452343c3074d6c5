// The strips at the top of every page, and the tab's title: whether protection is running, and any alarm.

import { h } from './dom.js';
import * as say from './format.js';
import { mark } from './parts.js';

/** @import {Status} from './types.js' */
/** @import {Tone} from './parts.js' */

/** @typedef {{tone: Tone, headline: string, detail: string, time?: string, tab?: string}} Notice tab is what the tab's title says of it */

/** @param {Notice} notice */
export function strip({ tone, headline, detail, time }) {
  return h('div', { class: `health ${tone}`, 'data-key': headline },
    h('b', { role: tone === 'good' ? 'status' : 'alert' }, mark[tone] + headline), h('span', {}, detail), time && h('time', {}, time));
}

/** @param {number} age of what is on the screen, in milliseconds @returns {Notice} */
export function lost(age) {
  const shown = Number.isFinite(age) ? `What is shown is ${say.span(age)} old, and protection` : 'Protection';
  return { tone: 'bad', headline: 'Connection lost', detail: `${shown} may not be running. Trying again.`, tab: 'CONNECTION LOST' };
}

/** Reports whether a member's account has nothing to look at, which most likely means a mistyped name. @param {Status} s */
export const unmatched = (s) => s.account.role === 'member' && !s.problem && s.programs === 0;

/** All that is wrong, or else that all is well: there is never a green strip beside another. @param {Status} s @returns {Notice[]} */
export function notices(s) {
  const time = s.now && `${s.now.slice(0, 10)} ${say.clock(s.now)} ${s.system?.daemon.event_clock ? 'on the events’ clock' : 'exchange time'}`;
  const [first, ...rest] = s.health === 'serving' ? gaps(s) : [outage(s)];
  const others = [...rest, ...alarms(s), ...cautions(s)];
  return [{ ...(first ?? running(s, others.length === 0)), time: s.health === 'serving' ? time : '' }, ...others];
}

/** @param {Status} s @returns {Notice} */
function outage(s) {
  const [tone, tab] = /** @type {const} */ (['bad', 'NOT PROTECTING']);
  if (s.health === 'stuck') {
    const since = s.system ? ` for ${say.span(s.system.daemon.heartbeat_age_ns / 1e6)}` : '';
    return { tone, tab, headline: 'Protection is stuck', detail: `The daemon has not moved${since}. Counts are frozen, and commands are refused.` };
  }
  const detail = s.problem ? `Nothing is known of any unit: ${s.problem}` : 'The daemon is down. Counts are frozen, and commands are refused.';
  return { tone, tab, headline: 'Protection is not running', detail };
}

/** Why a daemon that serves may yet protect nothing. @param {Status} s */
function gaps(s) {
  /** @type {Notice[]} */
  const found = [];
  if (s.orders_count_from) {
    const detail = `Counting starts at ${say.moment(s.orders_count_from, s.now)}. Until then no limit on orders can trigger. Executions count, and blocks and kills hold.`;
    found.push({ tone: 'warn', headline: 'Orders are not being counted', detail, tab: 'NOT COUNTING' });
  }
  if (!s.engine_attached && !s.standby) {
    found.push({ tone: 'warn', headline: 'No engine is attached', detail: 'The daemon is running, but nothing is being counted or cancelled.', tab: 'NO ENGINE' });
  }
  return found;
}

/** @param {Status} s @param {boolean} calm whether there is nothing else to say @returns {Notice} */
function running(s, calm) {
  const tone = calm ? 'good' : '';
  if (s.standby) return { tone, headline: 'Protection is on standby', detail: `${s.system?.relay?.host ?? 'This host'} follows its pair’s primary.` };
  const attached = s.system && `${say.plural(s.system.engines.filter((e) => e.running).length, 'engine')} attached${s.system.alarms.length ? '' : ', no alarms'}`;
  return { tone, headline: 'Protection is running', detail: attached ?? '' };
}

/** @param {Status} s @returns {Notice[]} */
function alarms(s) {
  const zone = s.system ? '' : ' UTC'; // only the daemon knows the exchange's
  return (s.system?.alarms ?? s.alarms ?? []).map((a) => (
    { tone: 'bad', headline: `Alarm: ${a.name}`, detail: a.detail, time: `since ${say.moment(a.since, s.now)}${zone}`, tab: `ALARM ${a.name}` }));
}

/** @param {Status} s */
function cautions(s) {
  /** @type {Notice[]} */
  const found = [];
  if (unmatched(s)) {
    const detail = `No unit or group is listed for “${s.account.member}”, so nothing is known of yours. Ask Market Operations to check the name.`;
    found.push({ tone: 'bad', headline: 'This account matches no unit', detail, tab: 'NO UNITS' });
  }
  if (!s.system && s.cancel_pending_units > 0) { // staff have the alarm
    const detail = `Resting orders or quotes of ${say.plural(s.cancel_pending_units, 'unit')} are yet to be cancelled, and may still trade.`;
    found.push({ tone: 'warn', headline: 'Cancel pending', detail, tab: 'CANCEL PENDING' });
  }
  if (s.paused) {
    const more = (s.paused_programs ?? 0) - s.paused.length;
    const programs = s.paused.map((p) => `${p.program} until ${say.moment(p.until, s.now)}`).join(', ') + (more > 0 ? ` and ${say.number(more)} more` : '');
    found.push({ tone: 'warn', headline: 'Counting is paused', detail: `Nothing is counted, so no limit can trigger, for ${programs}.`, tab: 'PAUSED' });
  }
  if (s.shadow.length > 0) found.push({ tone: 'warn', headline: 'Shadow mode', detail: `On ${s.shadow.join(', ')} only a kill rejects orders.` });
  return found;
}

/** A tab shows only the start of its title, so the worst comes first. @param {Notice[]} shown @param {Status|undefined} s if it is live */
export function tabTitle(shown, s) {
  /** @param {Tone} tone */
  const of = (tone) => shown.filter((n) => n.tone === tone).map((n) => n.tab);
  const blocked = [s?.stopped_units && `${say.number(s.stopped_units)} blocked`, s?.stopped_owned_groups && `${say.plural(s.stopped_owned_groups, 'group')} blocked`];
  return [...of('bad'), ...blocked, ...of('warn'), 'mwrp'].filter(Boolean).join(' · ');
}
