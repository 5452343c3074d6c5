// Building and updating the page. Strings only ever become text nodes.

/** @typedef {Node|string|false|null|undefined} Leaf */
/** @typedef {Leaf|Leaf[]} Child */
/** @typedef {Record<string, string|number|boolean|undefined>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : String(value));
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes|string} attributes or just the class
 * @param {...Child} children
 */
export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), typeof attributes === 'string' ? { class: attributes } : attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {...Child} children */
export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

let toastTimer = 0;

/** Says something in the corner of the screen, for a while. @param {string} text */
export function toast(text) {
  byId('toast').textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId('toast').replaceChildren(), 12_000);
}

/**
 * A button whose click app.js carries out. What it acts on is part of what is on
 * the screen, so it cannot be newer than what the operator saw.
 * @param {string} label @param {string} act @param {unknown} on @param {Attributes} attributes
 */
export function button(label, act, on = null, attributes = {}) {
  return h('button', { type: 'button', 'data-act': act, 'data-on': JSON.stringify(on), ...attributes }, label);
}

/**
 * Makes parent's children like these, keeping the nodes that it has, and with them
 * the focus, the selection and a click that is half done. A data-key ties a node to its subject.
 * If what had the focus is gone, its card takes it: a neighbour would take a key that was not meant for it.
 * @param {Element} parent @param {...Child} children
 */
export function render(parent, ...children) {
  const focused = document.activeElement;
  const heirs = [focused, focused?.closest('section'), parent];
  patch(parent, h('div', {}, ...children));
  const heir = heirs.find((node) => node?.isConnected);
  if (heir instanceof HTMLElement && document.activeElement !== focused) heir.focus({ preventScroll: true });
}

/** @param {Node} node */
const keyOf = (node) => `${node.nodeName} ${node instanceof Element ? node.getAttribute('data-key') ?? node.getAttribute('data-act') : ''}`;

/** @param {Element} old @param {Element} next */
function patch(old, next) {
  const spare = [...old.childNodes];
  const nodes = [...next.childNodes].map((want) => {
    const at = spare.findIndex((node) => keyOf(node) === keyOf(want));
    return at < 0 ? want : update(spare.splice(at, 1)[0], want);
  });
  for (const node of spare) node.remove();
  nodes.forEach((node, i) => old.childNodes[i] === node || old.insertBefore(node, old.childNodes[i] ?? null));
}

/** @param {ChildNode} old @param {ChildNode} next */
function update(old, next) {
  if (old instanceof Element && next instanceof Element) {
    for (const name of old.getAttributeNames()) if (!next.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of next.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    patch(old, next);
  } else if (old.nodeValue !== next.nodeValue) {
    old.nodeValue = next.nodeValue;
  }
  return old;
}
