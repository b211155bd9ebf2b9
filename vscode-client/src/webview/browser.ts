/** The filters, and one page of what they select. */
import type { Browse, Overview } from "../messages";
import { failed } from "../protocol";
import { button, counted, el, figure, fill } from "./dom";
import { latest } from "./host";
import { drawItem } from "./records";
import type { Ask } from "./tree";

type Option = [value: string, label: string];

const TYPING_PAUSE_MS = 200;

function setOptions(select: HTMLSelectElement, options: Option[]): void {
  const chosen = select.value;
  fill(select, ...options.map(([value, label]) => el("option", { value }, label)));
  if (options.some(([value]) => value === chosen)) select.value = chosen;
  select.hidden = options.length <= 2 && !select.value;
}

function views({ summary, changes }: Overview): Option[] {
  const found: Option[] = [["clusters", summary?.clusters === null ? "Merges" : "Clusters"]];
  if (summary?.f1 !== undefined) found.push(["wrong", "Wrong merges"], ["missed", "Missed merges"]);
  if (summary?.constraints.length) found.push(["contested", "Contested merges"], ["blocked", "Blocked merges"]);
  if (changes?.added !== undefined) {
    found.push(["added", `Added by the last run (${figure(changes.added)})`]);
    found.push(["removed", `Removed by the last run (${figure(changes.removed ?? 0)})`]);
  }
  return found;
}

export class Browser {
  private readonly view = el("select", { "aria-label": "Show" });
  private readonly search = el("input", {
    type: "search",
    "aria-label": "Search",
    placeholder: "Search by id or text",
  });
  private readonly rule = el("select", { "aria-label": "Rule" });
  private readonly kind = el("select", { "aria-label": "Kind" });
  private readonly level = el("select", { "aria-label": "Level" });
  private readonly range = el("span", { class: "quiet", role: "status" });
  private readonly previous = button("Previous", () => this.load(this.page - 1), { class: "link" });
  private readonly next = button("Next", () => this.load(this.page + 1), { class: "link" });
  private readonly items = el("div");
  private readonly browse = latest("lace.browse");
  private page = 0;
  private constraints = new Set<number>();
  readonly element = el("section", { "aria-label": "Records" });

  constructor(private readonly ask: Ask) {
    const filters = el("div", { class: "bar" }, this.view, this.search, this.rule, this.kind, this.level);
    fill(
      this.element,
      el("h2", {}, "Records"),
      filters,
      el("div", { class: "bar" }, this.range, this.previous, this.next),
      this.items,
    );
    let pause = 0;
    filters.addEventListener("input", (event) => {
      if (event.target === this.rule) this.matchViewToRule();
      window.clearTimeout(pause);
      pause = window.setTimeout(() => void this.load(0), event.target === this.search ? TYPING_PAUSE_MS : 0);
    });
  }

  update(overview: Overview): Promise<void> {
    const { summary, rules = [] } = overview;
    this.constraints = new Set(rules.filter((rule) => rule.kind === "constraint").map((rule) => rule.index));
    setOptions(this.view, views(overview));
    setOptions(this.rule, [
      ["", "Every rule"],
      ...rules.map((rule): Option => [String(rule.index), `Line ${rule.line}: ${rule.text}`]),
    ]);
    setOptions(this.kind, [["", "Every kind"], ...(summary?.kinds ?? []).map(({ kind }): Option => [kind, kind])]);
    setOptions(this.level, [
      ["", "Every level"],
      ...(summary?.levels ?? []).map((_, at): Option => [`${at + 1}`, `Level ${at + 1}`]),
    ]);
    return this.load(this.page);
  }

  showOnly(filter: "rule" | "level", value: number): void {
    for (const control of [this.search, this.rule, this.kind, this.level]) control.value = "";
    this.view.value = "clusters";
    this[filter].value = String(value);
    this.matchViewToRule();
    void this.load(0).then(() => this.element.scrollIntoView());
  }

  /** A constraint has no merges, only blocked ones, and a rule has no blocked ones. */
  private matchViewToRule(): void {
    if (this.rule.value === "") return;
    if (this.constraints.has(Number(this.rule.value))) this.view.value = "blocked";
    else if (this.view.value === "blocked") this.view.value = "clusters";
  }

  private async load(page: number): Promise<void> {
    // No rule made a missed merge, and a pair that is not merged has no level.
    this.rule.disabled = this.view.value === "missed";
    this.level.disabled = ["missed", "blocked", "removed"].includes(this.view.value);
    for (const filter of [this.rule, this.level]) if (filter.disabled) filter.value = "";
    const number = (select: HTMLSelectElement) => (select.value === "" ? null : Number(select.value));
    const filters = {
      view: (this.view.value || "clusters") as Browse["view"],
      text: this.search.value,
      kind: this.kind.value,
    };
    this.items.setAttribute("aria-busy", "true");
    const answer = await this.browse({ ...filters, rule: number(this.rule), level: number(this.level), page });
    if (answer === undefined) return;
    this.items.removeAttribute("aria-busy");
    if (failed(answer)) {
      fill(this.range);
      fill(this.items, el("p", { class: "notice error" }, answer.clash?.summary ?? answer.message));
      return;
    }
    this.page = answer.page;
    const first = answer.page * answer.pageSize;
    const shown = `${figure(first + 1)}–${figure(first + answer.items.length)} of ${figure(answer.total)}`;
    fill(this.range, answer.total === 0 ? "Nothing matches." : `${shown}, with ${counted(answer.pairs, "pair")}`);
    this.previous.hidden = this.next.hidden = answer.total <= answer.pageSize;
    this.previous.setAttribute("aria-disabled", String(first === 0));
    this.next.setAttribute("aria-disabled", String(first + answer.items.length >= answer.total));
    fill(this.items, ...answer.items.map((item) => drawItem(item, this.ask)));
  }
}
