// The strip at the top of every page: whether protection is running, and any alarm.

import { h } from './dom.js';
import * as say from './format.js';
import { mark } from './parts.js';

/** @import {Status} from './types.js' */
/** @import {Tone} from './parts.js' */

/** @param {Tone} tone @param {string} headline @param {string} detail @param {string} time */
function strip(tone, headline, detail, time = '') {
  return h('div', { class: `health ${tone}`, 'data-key': headline },
    h('b', { role: tone === 'good' ? 'status' : 'alert' }, mark[tone] + headline), h('span', {}, detail), time && h('time', {}, time));
}

/** @param {number} age of what is on the screen, in milliseconds */
export function lost(age) {
  const shown = Number.isFinite(age) ? `What is shown is ${say.span(age)} old, and protection` : 'Protection';
  return strip('bad', 'Connection lost', `${shown} may not be running. Trying again.`);
}

/** @param {Status} s */
export function health(s) {
  const alarms = (s.system?.alarms ?? []).map((a) => strip('bad', `Alarm: ${a.name}`, a.detail, `since ${say.moment(a.since, s.now)}`));
  const shadow = s.shadow.length > 0 && strip('warn', 'Shadow mode', `On ${s.shadow.join(', ')} only a kill rejects orders.`);
  return [protection(s), ...alarms, shadow];
}

/** @param {Status} s */
function protection(s) {
  if (s.health === 'stuck') {
    const since = s.system ? ` for ${say.span(s.system.daemon.heartbeat_age_ns / 1e6)}` : '';
    return strip('bad', 'Protection is stuck', `The daemon has not moved${since}. Counts are frozen, and commands are refused.`);
  } else if (s.health === 'dead') {
    return strip('bad', 'Protection is not running', s.problem ?? 'The daemon is down. Counts are frozen, and commands are refused.');
  }
  const time = s.now ? `${s.now.slice(0, 10)} ${say.clock(s.now)} ${s.system?.daemon.event_clock ? 'on the events’ clock' : 'exchange time'}` : '';
  if (!s.system) return strip('good', 'Protection is running', '', time);
  const running = s.system.engines.filter((e) => e.running).length;
  if (s.system.relay?.role === 'standby') return strip('good', 'Protection is on standby', `${s.system.relay.host} follows its pair’s primary.`, time);
  if (running === 0) return strip('warn', 'Protection is running', 'No engine is attached, so nothing is being counted.', time);
  return strip('good', 'Protection is running', `${say.plural(running, 'engine')} attached${s.system.alarms.length ? '' : ', no alarms'}`, time);
}
