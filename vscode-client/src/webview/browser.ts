/** The filters, and one page of what they select. */
import type { Browse, Item, Overview, Scored } from "../messages";
import { causeOf, failed } from "../protocol";
import { Card, idsIn } from "./card";
import { drawCauses } from "./causes";
import { counted, el, figure, fill, link, notice } from "./dom";
import { oneTabStop } from "./focus";
import { latest } from "./host";

type Option = [value: string, label: string];

const TYPING_PAUSE_MS = 200;

function setOptions(select: HTMLSelectElement, options: Option[]): void {
  const chosen = select.value;
  fill(select, ...options.map(([value, label]) => el("option", { value }, label)));
  if (options.some(([value]) => value === chosen)) select.value = chosen;
  select.hidden = options.length <= 2 && !select.value;
}

function views({ summary, changes, review }: Overview, scored: Scored | undefined): Option[] {
  const found: Option[] =
    summary?.clusters === null
      ? [["clusters", "Merges"]]
      : [
          ["clusters", "Weakest link first"],
          ["largest", "Largest first"],
        ];
  if (summary?.f1 !== undefined || review.answers.judging > 0)
    found.push(["wrong", "Wrong merges"], ["missed", "Missed merges"]);
  if (summary?.constraints.length) found.push(["contested", "Contested merges"], ["blocked", "Blocked merges"]);
  if (changes?.added !== undefined) {
    found.push(["added", `Added by the last run (${figure(changes.added)})`]);
    found.push(["removed", `Removed by the last run (${figure(changes.removed ?? 0)})`]);
  }
  if (scored) found.push(["scored", `Pairs that score ${[...new Set([scored.least, scored.most])].join("–")}`]);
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
  private readonly previous = link("Previous", () => this.turnTo(this.page - 1));
  private readonly next = link("Next", () => this.turnTo(this.page + 1));
  private readonly causes = oneTabStop(el("div", { class: "causes" }));
  private readonly list = el("div");
  private readonly browse = latest("lace.browse");
  private readonly findCauses = latest("lace.causes");
  private overview: Overview | undefined;
  private cards: Card[] = [];
  private page = 0;
  private cause: number | null = null;
  private scored: Scored | undefined;
  readonly element = el("section", { "aria-label": "Records" });

  constructor() {
    const filters = el("div", { class: "bar" }, this.view, this.search, this.rule, this.kind, this.level);
    fill(
      this.element,
      filters,
      this.causes,
      el("div", { class: "bar" }, this.range, this.previous, this.next),
      this.list,
    );
    let pause = 0;
    filters.addEventListener("input", (event) => {
      if (event.target === this.rule) this.matchViewToRule();
      if (event.target === this.view) this.cause = null;
      window.clearTimeout(pause);
      pause = window.setTimeout(() => void this.turnTo(0), event.target === this.search ? TYPING_PAUSE_MS : 0);
    });
  }

  update(overview: Overview): Promise<void> {
    const { summary, rules = [] } = (this.overview = overview);
    const levels = (summary?.levels ?? []).map((total, at, all): Option => {
      return [`${at + 1}`, `Level ${at + 1} (${figure(total - (all[at - 1] ?? 0))})`];
    });
    setOptions(this.view, views(overview, this.scored));
    setOptions(this.rule, [
      ["", "Every rule"],
      ...rules.map((rule): Option => [String(rule.index), `Line ${rule.line}: ${rule.text}`]),
    ]);
    setOptions(this.kind, [["", "Every kind"], ...(summary?.kinds ?? []).map(({ kind }): Option => [kind, kind])]);
    setOptions(this.level, [["", "Every level"], ...levels]);
    this.cause = null;
    for (const card of this.cards) if (card.held) void card.follow(card.held);
    return this.load(this.page);
  }

  showOnly(wanted: { rule: number } | { scored: Scored }): void {
    for (const control of [this.search, this.rule, this.kind, this.level]) control.value = "";
    this.cause = null;
    this.scored = "scored" in wanted ? wanted.scored : undefined;
    if (this.overview) setOptions(this.view, views(this.overview, this.scored));
    this.view.value = this.scored ? "scored" : "clusters";
    if ("rule" in wanted) this.rule.value = String(wanted.rule);
    this.matchViewToRule();
    void this.turnTo(0);
  }

  /** A constraint has no merges, only blocked ones, and a rule has no blocked ones. */
  private matchViewToRule(): void {
    const rule = this.overview?.rules?.find(({ index }) => String(index) === this.rule.value);
    if (rule?.kind === "constraint") this.view.value = "blocked";
    else if (rule && this.view.value === "blocked") this.view.value = "clusters";
  }

  private async turnTo(page: number): Promise<void> {
    this.cards = [];
    // The cards on show are about to go, and would take a proof or an Undo with them.
    this.list.inert = true;
    await this.load(page);
    window.scrollTo(0, 0);
  }

  private chosen(): Omit<Browse, "uri"> {
    const shown = this.view.value || "clusters";
    // No rule made a missed merge, and a pair that is not merged has no level.
    this.rule.disabled = ["missed", "scored"].includes(shown);
    this.level.disabled = ["missed", "blocked", "removed", "scored"].includes(shown);
    for (const filter of [this.rule, this.level]) if (filter.disabled) filter.value = "";
    const number = (select: HTMLSelectElement) => (select.value === "" ? null : Number(select.value));
    return {
      view: (shown === "largest" ? "clusters" : shown) as Browse["view"],
      order: shown === "largest" ? "size" : "doubt",
      text: this.search.value,
      kind: this.kind.value,
      rule: number(this.rule),
      level: number(this.level),
      cause: this.cause,
      scored: shown === "scored" ? this.scored : null,
    };
  }

  private async load(page: number): Promise<void> {
    const chosen = this.chosen();
    const ofErrors = chosen.view === "wrong" || chosen.view === "missed";
    const unaided = ofErrors && this.overview?.summary?.f1 === undefined;
    this.causes.hidden = !ofErrors;
    this.list.setAttribute("aria-busy", "true");
    const answer = await this.browse({ ...chosen, page });
    if (answer === undefined) return;
    this.list.removeAttribute("aria-busy");
    this.list.inert = false;
    if (failed(answer)) {
      fill(this.range);
      fill(this.list, notice(causeOf(answer), "error"));
      return;
    }
    this.page = answer.page;
    const first = answer.page * answer.pageSize;
    const shown = `${figure(first + 1)}–${figure(first + answer.items.length)} of ${figure(answer.total)}`;
    const text = answer.total === 0 ? "Nothing matches." : `${shown}, with ${counted(answer.pairs, "pair")}.`;
    fill(this.range, unaided ? `${text} These are the rules alone, against your answers.` : text);
    this.previous.hidden = this.next.hidden = answer.total <= answer.pageSize;
    this.previous.setAttribute("aria-disabled", String(first === 0));
    this.next.setAttribute("aria-disabled", String(first + answer.items.length >= answer.total));
    this.draw(answer.items, unaided);
    if (ofErrors) await this.loadCauses(chosen.view);
  }

  /** A card that is still on the page stays as the user has it, and one that they have acted on keeps its place. */
  private draw(items: Item[], unaided: boolean): void {
    const held = new Set(this.cards.flatMap((card) => (card.held ? [...card.held, ...card.items.flatMap(idsIn)] : [])));
    const name = (item: Item | undefined) => item && idsIn(item).sort().join("\n");
    const cards = items
      .filter((item) => !idsIn(item).some((id) => held.has(id)))
      .map((item) => {
        const card = this.cards.find((known) => !known.held && name(known.items[0]) === name(item)) ?? new Card();
        card.show(item, unaided);
        return card;
      });
    this.cards.forEach((card, at) => card.held && cards.splice(at, 0, card));
    this.cards = cards;
    fill(this.list, ...cards.map((card) => card.element));
  }

  private async loadCauses(view: Browse["view"]): Promise<void> {
    if (this.causes.dataset.view !== view) fill(this.causes, el("p", { class: "quiet" }, "Looking for causes…"));
    this.causes.dataset.view = view;
    const answer = await this.findCauses({ view });
    const choose = (cause: number | null) => {
      this.cause = cause;
      void this.turnTo(0);
    };
    if (answer)
      fill(this.causes, ...(failed(answer) ? [notice(causeOf(answer))] : drawCauses(answer, this.cause, choose)));
  }
}
