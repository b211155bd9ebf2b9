/** One cluster or pair: its records side by side with their differences marked, and its merges. */
import type { DataRecord, Item, Pair } from "../messages";
import { button, counted, el, figure, type Child } from "./dom";
import { decisions } from "./explanation";
import { oneTabStop } from "./focus";
import { qualified } from "./host";
import { jump, type Ask } from "./tree";

const WORD = /([\p{L}\p{M}\p{N}]+)/u;

/** Marks the words that another text lacks. Where it lacks none, it marks the signs that differ. */
function marked(text: string, other: string): Child[] {
  if (text === "") return [el("span", { class: "quiet" }, "empty")];
  const spare = new Map<string, number>();
  for (const part of other.split(WORD)) spare.set(part, (spare.get(part) ?? 0) + 1);
  const parts = text.split(WORD).map((part) => {
    const left = spare.get(part) ?? 0;
    spare.set(part, left - 1);
    return { part, differs: left <= 0 && part.trim() !== "", isWord: WORD.test(part) };
  });
  const byWord = parts.some(({ differs, isWord }) => differs && isWord);
  return parts.map(({ part, differs, isWord }) => (differs && isWord === byWord ? el("mark", {}, part) : part));
}

function field(name: string, records: DataRecord[]): HTMLElement | undefined {
  const values = records.map((record) => record.cells.find(([column]) => column === name)?.[1]);
  const filled = values.filter((value): value is string => Boolean(value));
  const [first] = filled;
  if (first === undefined) return undefined;
  const other = filled.find((value) => value !== first) ?? first;
  const cells = values.map((value) =>
    el("td", {}, ...(value === undefined ? [] : marked(value, value === first ? other : first))),
  );
  return el("tr", other === first ? {} : { class: "differs" }, el("th", { scope: "row" }, name), ...cells);
}

function sideBySide(records: DataRecord[]): HTMLElement {
  const severalTables = new Set(records.map((record) => record.table)).size > 1;
  const heads = records.map((record) =>
    el(
      "th",
      { scope: "col" },
      el("div", {}, severalTables ? `${record.table} ${record.id}` : record.id),
      jump(record, false),
    ),
  );
  const names = [...new Set(records.flatMap((record) => record.cells.map(([name]) => name)))];
  const table = el(
    "table",
    {},
    el("thead", {}, el("tr", {}, el("td"), ...heads)),
    el("tbody", {}, ...names.map((name) => field(name, records))),
  );
  return el("div", { class: "scroller", tabindex: "0", role: "group", "aria-label": "Records" }, table);
}

function pairLine(pair: Pair, ask: Ask): HTMLElement {
  const [left, right] = [qualified(pair.left), qualified(pair.right)];
  const merged = pair.level !== null;
  const how = pair.rules.length > 0 ? `line ${pair.rules.join(", ")}` : "by transitivity";
  return el(
    "li",
    { class: "bar" },
    el("span", { class: "ids" }, `${pair.left.id} ${merged ? "=" : "≠"} ${pair.right.id}`),
    el("span", { class: "quiet" }, merged ? `level ${pair.level}, ${how}` : "not merged"),
    pair.isTrue === !merged && el("span", { class: "badge blocked" }, merged ? "wrong" : "missed"),
    el(
      "span",
      { class: "actions" },
      button(merged ? "Proof" : "Why not?", () => ask(left, right), { class: "link" }),
      ...decisions(left, right),
    ),
  );
}

export function drawItem(item: Item, ask: Ask): HTMLElement {
  const cut = item.size > item.records.length ? `, ${item.records.length} shown` : "";
  const more = item.pairCount - item.pairs.length;
  const pairs = (found: Pair[]) => el("ul", { class: "pairs" }, ...found.map((pair) => pairLine(pair, ask)));
  const list = [
    pairs(item.pairs),
    more > 0 && el("p", { class: "quiet" }, `and ${figure(more)} more. Search for an id to narrow them.`),
  ];
  const card = el(
    "article",
    {},
    el("h3", {}, item.kind, el("span", { class: "quiet" }, ` ${counted(item.size, "record")}${cut}`)),
    sideBySide(item.records),
    ...(item.pairCount > 3 ? [el("details", {}, el("summary", {}, counted(item.pairCount, "merge")), ...list)] : list),
    ...(item.alternatives?.length ? [el("h4", {}, "Alternatives"), pairs(item.alternatives)] : []),
  );
  return oneTabStop(card);
}
