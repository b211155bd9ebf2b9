/** Keeps the keyboard's way through the panel short, and its place when a part is drawn anew. */

const CONTROLS = "button, summary, [tabindex]";
const STEPS: Record<string, number> = { ArrowDown: 1, ArrowUp: -1 };

function controls(group: Element): HTMLElement[] {
  return [...group.querySelectorAll<HTMLElement>(CONTROLS)];
}

/** Tab enters the group once, and the up and down arrows move within it, whatever it comes to hold. */
export function oneTabStop(group: HTMLElement): HTMLElement {
  let stop: unknown;
  const mark = () => {
    const all = controls(group);
    const chosen = all.find((one) => one === stop) ?? all[0];
    all.forEach((one) => (one.tabIndex = one === chosen ? 0 : -1));
  };
  mark();
  new MutationObserver(mark).observe(group, { childList: true, subtree: true });
  group.addEventListener("focusin", (event) => {
    stop = event.target;
    mark();
  });
  group.addEventListener("keydown", (event) => {
    const step = STEPS[event.key];
    const shown = controls(group).filter((one) => one.checkVisibility());
    const next = step && shown[shown.indexOf(event.target as HTMLElement) + step];
    if (!next) return;
    event.preventDefault();
    next.focus();
  });
  return group;
}

/** The focus stays on its control or, if that is gone, goes to the one that has taken its place. */
export function keepingFocus(area: Element, redraw: () => void): void {
  const before = document.activeElement as HTMLElement;
  const at = document.hasFocus() ? controls(area).indexOf(before) : -1;
  redraw();
  if (at < 0) return;
  const now = controls(area);
  const around = controls(area.closest("article, section, header") ?? document.body);
  (before.isConnected ? before : (now[at] ?? now.at(-1) ?? around[0]))?.focus({ preventScroll: true });
}
