/** Builds elements. Strings only ever become text nodes, so a cell can never become markup. */
import { keepingFocus } from "./focus";

export type Child = Node | string | false | null | undefined;

export function el<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Record<string, string> = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return fill(element, ...children);
}

export function fill<E extends Element>(element: E, ...children: Child[]): E {
  const present = children.filter((child): child is Node | string => Boolean(child));
  if (element.isConnected) keepingFocus(element, () => element.replaceChildren(...present));
  else element.replaceChildren(...present);
  return element;
}

export function button(
  label: Child,
  action: () => unknown,
  attributes: Record<string, string> = {},
): HTMLButtonElement {
  const element = el("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", (event) => {
    // Inside a summary, a click would also fold the tree.
    event.preventDefault();
    void action();
  });
  return element;
}

export function figure(count: number): string {
  return count.toLocaleString("en");
}

export function counted(count: number, noun: string): string {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function link(label: string, action: () => unknown, title?: string): HTMLButtonElement {
  return button(label, action, title ? { class: "link", title } : { class: "link" });
}

export function notice(text: string, kind = ""): HTMLElement {
  return el("p", { class: `notice ${kind}` }, text);
}

/** Buttons of which one is pressed. */
export function choices<K extends string>(
  options: Record<K, string>,
  chosen: K,
  choose: (key: K) => void,
): HTMLElement {
  const all = (Object.keys(options) as K[]).map((key) =>
    button(options[key], () => choose(key), { "aria-pressed": String(key === chosen) }),
  );
  return el("span", { class: "choices", role: "group" }, ...all);
}
