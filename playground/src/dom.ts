// Finding and making elements. Strings only ever become text.

export function byId<T extends HTMLElement>(id: string, kind: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no #${id}`);
  return found;
}

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string | false)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children.filter((child) => child !== false));
  return element;
}

export function button(label: string, perform: () => void): HTMLButtonElement {
  const element = make("button", "", label);
  element.addEventListener("click", perform);
  return element;
}

/** It leaves alone a text that is already there, and so a selection in it, and a screen reader's peace. */
export function setText(element: HTMLElement, text: string) {
  if (element.textContent !== text) element.textContent = text;
}

export function setOptions(select: HTMLSelectElement, options: (readonly [value: string, label: string])[]) {
  select.replaceChildren(...options.map(([value, label]) => new Option(label, value)));
}

export const count = (number: number | bigint) => number.toLocaleString("en");
