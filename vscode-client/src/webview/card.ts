/** One cluster or pair: its records, its merges, their reasons, and what the user can say of them. */
import type { Cluster, DataRecord, Item, Pair } from "../messages";
import { causeOf, failed } from "../protocol";
import { Deciding } from "./deciding";
import { choices, counted, el, figure, fill, link, notice, type Child } from "./dom";
import { drawLinks } from "./drawing";
import { oneTabStop } from "./focus";
import { latest, qualified } from "./host";
import { Reasons } from "./reasons";
import { asColumns, asCounts, asRows } from "./tables";

const PAIRS_IN_VIEW = 3;
const MORE_ROWS = 500;
const NAMED = 3;

export function idsIn(item: Item): string[] {
  return item.records.map(qualified);
}

/** Such as "a, b, c and 4 more", given the first ids of `count`. */
function named(ids: string[], count: number): string {
  const names = [...ids.slice(0, NAMED), ...(count > NAMED ? [`${figure(count - NAMED)} more`] : [])];
  return new Intl.ListFormat("en-GB").format(names);
}

export class Card {
  private readonly body = el("div");
  private readonly reasons = new Reasons();
  private readonly deciding = new Deciding((ids) => this.follow(ids));
  private readonly about = latest("lace.about");
  private form: "rows" | "values" = "rows";
  private rows = 0;
  items: Item[] = [];
  /** Once the user has acted on it, a card follows these records and keeps its place, whatever the list does. */
  held: string[] | undefined;
  readonly element = oneTabStop(el("article", {}, this.deciding.element, this.body, this.reasons.element));

  show(item: Item, unaided: boolean): void {
    this.reasons.options = { unaided };
    if (JSON.stringify([item]) !== JSON.stringify(this.items)) this.draw([item]);
    this.reasons.refresh();
  }

  async follow(ids: string[]): Promise<void> {
    this.held = ids;
    this.reasons.options = {};
    this.body.setAttribute("aria-busy", "true");
    const answer = await this.about({ ids, rows: this.rows });
    if (answer === undefined) return;
    this.body.removeAttribute("aria-busy");
    if (failed(answer)) fill(this.body, notice(causeOf(answer), "error"));
    else this.draw(answer.items);
    this.reasons.refresh();
  }

  private draw(items: Item[]): void {
    this.items = items;
    fill(this.body, ...items.map((item) => el("div", { class: "item" }, ...this.parts(item))));
  }

  private parts(item: Item): Child[] {
    const { cluster, records, alternatives = [] } = item;
    const more = item.pairCount - item.pairs.length;
    const inView = item.pairs.filter((pair) => !cluster || pair.isTrue === false).slice(0, PAIRS_IN_VIEW);
    const rest = item.pairs.filter((pair) => !inView.includes(pair));
    const title = counted(
      item.pairCount - inView.length,
      `${inView.length ? "more " : ""}${cluster ? "link" : "pair"}`,
    );
    const shown = !cluster && item.size > records.length ? `, ${records.length} shown` : "";
    const size = item.size === 1 ? "1 record, not merged" : counted(item.size, "record") + shown;
    const forms = choices({ rows: "Rows", values: "Values" }, this.form, (form) => {
      this.form = form;
      this.draw(this.items);
    });
    return [
      el(
        "div",
        { class: "bar" },
        el("h3", {}, item.kind, el("span", { class: "quiet" }, ` ${size}`)),
        cluster && forms,
      ),
      ...(cluster ? this.cluster(item, cluster) : [this.table(item)]),
      this.pairs(inView),
      rest.length > 0 &&
        el(
          "details",
          {},
          el("summary", {}, title),
          this.pairs(rest),
          more > 0 && el("p", { class: "quiet" }, `and ${figure(more)} more`),
        ),
      alternatives.length > 0 && item.size > 1 && el("h4", {}, "Rival merges"),
      this.pairs(alternatives),
    ];
  }

  private table({ size, records, rivals = [] }: Item): HTMLElement {
    const heading = size === 1 ? "Nearest rows, not merged with it" : "Rival records";
    if (rivals.length > 0) return asRows(records, { others: { heading, records: rivals } });
    return records.length === 2 ? asColumns(records) : asRows(records);
  }

  private cluster(item: Item, { values, drawing, sides, bridge, bridgeLinks, forced }: Cluster): Child[] {
    const takeOut = (record: DataRecord) => {
      const ids = [
        ...idsIn(item)
          .filter((id) => id !== qualified(record))
          .slice(0, 2),
        qualified(record),
      ];
      const title = `Take ${record.id} out of this cluster`;
      return link("Take out", () => this.deciding.split(record, true, ids), title);
    };
    const hidden = item.size - item.records.length;
    const showMore = () => {
      this.rows = item.records.length + MORE_ROWS;
      return this.follow(this.held ?? idsIn(item).slice(0, 1));
    };
    const [left, right] = [qualified(bridge.left), qualified(bridge.right)];
    const apart = named(drawing.ids.slice(0, drawing.apart), sides[0]);
    const ties = `${counted(bridgeLinks, "link")} from ${apart} to the other ${counted(sides[1], "record")}`;
    // With just two ids, the card would show that pair and not their clusters.
    const split = () => this.deciding.split(bridge.left, false, [left, right, right]);
    return [
      this.form === "rows" ? asRows(item.records, { usual: values, actions: takeOut }) : asCounts(values),
      this.form === "rows" &&
        hidden > 0 &&
        link(hidden > MORE_ROWS ? `Show ${MORE_ROWS} more rows` : `Show all ${figure(item.size)} rows`, showMore),
      drawLinks(drawing),
      el(
        "div",
        { class: "bar" },
        el(
          "span",
          {},
          el("span", { class: "bridge" }, "Weakest bridge"),
          `: ${ties}${forced ? ", by a hard rule" : ""}`,
        ),
        el(
          "span",
          { class: "actions" },
          link("Proof", () => this.reasons.ask(left, right)),
          !forced && link("Split here", split),
        ),
      ),
    ];
  }

  private pairs(pairs: Pair[]): Child {
    return pairs.length > 0 && el("ul", { class: "pairs" }, ...pairs.map((pair) => this.pair(pair)));
  }

  private pair(pair: Pair): HTMLElement {
    const merged = pair.level !== null;
    const how = pair.rules.length > 0 ? `line ${pair.rules.join(", ")}` : pair.answer ? "your answer" : "by a chain";
    const state = [merged ? `level ${pair.level}, ${how}` : "not merged"];
    if (pair.score !== undefined) state.push(`score ${pair.score}`);
    const said = `you said ${pair.answer ? "same" : "different"}`;
    return el(
      "li",
      { class: "bar" },
      el("span", { class: "ids" }, `${pair.left.id} ${merged ? "=" : "≠"} ${pair.right.id}`),
      el("span", { class: "quiet" }, state.join(", ")),
      pair.isTrue === !merged && el("span", { class: "badge blocked" }, merged ? "wrong" : "missed"),
      pair.answer !== undefined && el("span", { class: `badge ${pair.answer === merged ? "merged" : "stale"}` }, said),
      el(
        "span",
        { class: "actions" },
        link(merged ? "Proof" : "Why not?", () => this.reasons.ask(qualified(pair.left), qualified(pair.right))),
        ...this.deciding.onPair(pair.left, pair.right),
      ),
    );
  }
}
