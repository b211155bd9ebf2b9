/** Shows one of several parts. Tab stops once, and the left and right arrows choose. */
import { button, el } from "./dom";

const STEPS: Record<string, number> = { ArrowRight: 1, ArrowLeft: -1 };

export class Tabs<K extends string> {
  private readonly buttons: Map<K, HTMLElement>;
  readonly element: HTMLElement;
  chosen: K;

  constructor(
    private readonly parts: Record<K, HTMLElement>,
    private readonly onShow: (name: K) => void,
  ) {
    const names = Object.keys(parts) as [K, ...K[]];
    this.buttons = new Map(names.map((name) => [name, button(name, () => this.show(name), { role: "tab" })]));
    this.element = el("div", { role: "tablist" }, ...this.buttons.values());
    this.element.addEventListener("keydown", ({ key }) => {
      const name = names[names.indexOf(this.chosen) + (STEPS[key] ?? NaN)];
      if (name === undefined) return;
      this.show(name);
      this.buttons.get(name)?.focus();
    });
    this.chosen = names[0];
    this.draw();
  }

  show(name: K): void {
    if (name === this.chosen) return;
    const hadFocus = this.parts[this.chosen].contains(document.activeElement);
    this.chosen = name;
    this.draw();
    if (hadFocus) this.buttons.get(name)?.focus();
    window.scrollTo(0, 0);
    this.onShow(name);
  }

  private draw(): void {
    for (const [name, tab] of this.buttons) {
      tab.setAttribute("aria-selected", String(name === this.chosen));
      tab.tabIndex = name === this.chosen ? 0 : -1;
      this.parts[name].hidden = name !== this.chosen;
    }
  }
}
