// Describes elements, and updates the page in place so that focus and animations
// carry on. Text only ever becomes text nodes and attribute values.

const SVG = "http://www.w3.org/2000/svg";

/** Describe an element. A false or missing child keeps its place, and shows nothing. */
export const h = (tag, { onclick = null, ...attributes }, ...children) => ({
  tag,
  onclick,
  attributes,
  children,
});

/** Make an element's children match their descriptions. */
export function patch(parent, children) {
  children.forEach((child, index) => {
    const old = parent.childNodes[index];
    const node = child?.tag ? element(parent, old, child) : text(old, child || "");
    if (!old) {
      parent.append(node);
    } else if (node !== old) {
      old.replaceWith(node);
    }
  });
  while (parent.childNodes.length > children.length) {
    parent.lastChild.remove();
  }
}

function text(old, data) {
  return old instanceof Text && old.data === data ? old : new Text(data);
}

function create(parent, tag) {
  return tag === "svg" || parent instanceof SVGElement
    ? document.createElementNS(SVG, tag)
    : document.createElement(tag);
}

function element(parent, old, { tag, onclick, attributes, children }) {
  const node = old?.localName === tag ? old : create(parent, tag);
  for (const name of new Set([...node.getAttributeNames(), ...Object.keys(attributes)])) {
    const value = attributes[name];
    if (value === undefined) {
      node.removeAttribute(name);
    } else if (node.getAttribute(name) !== String(value)) {
      node.setAttribute(name, value);
    }
  }
  node.onclick = onclick;
  patch(node, children);
  return node;
}
