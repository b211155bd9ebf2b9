/** Records as tables, with the words that differ marked: two side by side, or many as rows or as counts. */
import type { ColumnValues, DataRecord } from "../messages";
import { el, figure, type Child } from "./dom";
import { jump } from "./tree";

const WORD = /([\p{L}\p{M}\p{N}]+)/u;

interface Part {
  part: string;
  differs: boolean;
  isWord: boolean;
}

function compared(text: string, other: string, key: (part: string) => string): Part[] {
  const spare = new Map<string, number>();
  for (const part of (other || text).split(WORD).map(key)) spare.set(part, (spare.get(part) ?? 0) + 1);
  return text.split(WORD).map((part) => {
    const left = spare.get(key(part)) ?? 0;
    spare.set(key(part), left - 1);
    return { part, differs: left <= 0 && part.trim() !== "", isWord: WORD.test(part) };
  });
}

/** Marks the words that another text lacks. Where it lacks none, `finely` marks capitals, or else signs, that differ. */
function marked(text: string, other: string, finely = true): Child[] {
  const lacksWord = (parts: Part[]) => parts.some(({ differs, isWord }) => differs && isWord);
  const caseless = compared(text, other, (part) => part.toLowerCase());
  const parts = !finely || lacksWord(caseless) ? caseless : compared(text, other, (part) => part);
  const byWord = !finely || lacksWord(parts);
  const pieces: Child[] = [];
  parts.forEach(({ part, differs, isWord }, at) => {
    const last = pieces.at(-1);
    const between = part === " " && parts[at + 1]?.differs;
    const wanted = differs && isWord === byWord;
    // A run of words is one mark.
    if (last instanceof HTMLElement && (wanted || between)) last.append(part);
    else if (part) pieces.push(wanted ? el("mark", {}, part) : part);
  });
  return pieces;
}

function breakable(name: string): HTMLElement {
  return el("span", {}, ...name.split(/(?<=_)/).flatMap((part) => [part, el("wbr")]));
}

/** The most common value or, among equals, the one with the most common words. */
function typical(values: [string, number][]): string {
  const words = values.flatMap(([text]) => [...new Set(text.split(WORD))]);
  const support = (text: string) =>
    text.split(WORD).filter((part) => words.indexOf(part) < words.lastIndexOf(part)).length;
  return [...values].sort((one, other) => other[1] - one[1] || support(other[0]) - support(one[0]))[0]?.[0] ?? "";
}

function scroller(label: string, kind: string, head: Child[], rows: Child[]): HTMLElement {
  const table = el("table", { class: kind }, el("thead", {}, el("tr", {}, ...head)), el("tbody", {}, ...rows));
  return el("div", { class: "scroller", tabindex: "0", role: "group", "aria-label": label }, table);
}

/** Each field is a name and a value for each head. */
export function sideBySide(heads: Child[][], fields: string[][]): HTMLElement {
  const rows = fields.map(([name = "", ...values]) => {
    const [first, ...rest] = values.filter(Boolean);
    if (first === undefined) return undefined;
    const other = rest.find((value) => value !== first) ?? first;
    const cells = values.map((value) =>
      value ? el("td", {}, ...marked(value, value === first ? other : first)) : el("td", { class: "quiet" }, "–"),
    );
    return el("tr", other === first ? {} : { class: "differs" }, el("th", { scope: "row" }, breakable(name)), ...cells);
  });
  const head = [el("td"), ...heads.map((parts) => el("th", { scope: "col" }, ...parts))];
  return scroller("Records", "side-by-side", head, rows);
}

function filledColumns(records: DataRecord[]): string[] {
  const names = [...new Set(records.flatMap((record) => record.cells.map(([name]) => name)))];
  return names.filter((name) => records.some((record) => cell(record, name)));
}

function cell(record: DataRecord, name: string): string {
  return record.cells.find(([column]) => column === name)?.[1] ?? "";
}

function titles(records: DataRecord[]): (record: DataRecord) => string {
  const severalTables = new Set(records.map((record) => record.table)).size > 1;
  return (record) => (severalTables ? `${record.table} ${record.id}` : record.id);
}

export function asColumns(records: DataRecord[]): HTMLElement {
  const title = titles(records);
  return sideBySide(
    records.map((record) => [el("span", { class: "ids" }, title(record)), " ", jump(record, false)]),
    filledColumns(records).map((name) => [name, ...records.map((record) => cell(record, name))]),
  );
}

interface RowOptions {
  /** Cells are marked against the usual value of their column, or else against the first row. */
  usual?: ColumnValues[];
  actions?: (record: DataRecord) => Child;
  /** Records that are only there to compare with. They come last, under their own heading. */
  others?: { heading: string; records: DataRecord[] };
}

export function asRows(own: DataRecord[], { usual, actions, others }: RowOptions = {}): HTMLElement {
  const records = [...own, ...(others?.records ?? [])];
  const [names, title] = [filledColumns(records), titles(records)];
  const against = new Map(usual?.map(({ column, values }) => [column, typical(values)]));
  const rows = records.map((record) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, jump(record, false, title(record)) ?? title(record), actions?.(record)),
      ...names.map((name) => {
        const text = cell(record, name);
        return el(
          "td",
          text.length > 30 ? { class: "long" } : {},
          ...marked(text, against.get(name) ?? cell(records[0] ?? record, name), false),
        );
      }),
    ),
  );
  if (others) {
    const heading = el("td", { colspan: String(names.length + 1) }, el("h4", {}, others.heading));
    rows.splice(own.length, 0, el("tr", { class: "others" }, heading));
  }
  return scroller("Rows", "rows", [el("td"), ...names.map((name) => el("th", { scope: "col" }, name))], rows);
}

export function asCounts(columns: ColumnValues[]): HTMLElement {
  const rows = columns.map(({ column, values, distinct }) => {
    const lines = values.map(([text, count]) =>
      el(
        "li",
        {},
        el("span", { class: "count" }, figure(count)),
        el("span", {}, ...marked(text, values[0]?.[0] ?? "")),
      ),
    );
    const more = distinct - values.length;
    const rest = more > 0 && el("li", { class: "quiet" }, el("span"), `and ${figure(more)} more`);
    return el("tr", {}, el("th", { scope: "row" }, breakable(column)), el("td", {}, el("ul", {}, ...lines, rest)));
  });
  return scroller("Distinct values", "counts", [], rows);
}
