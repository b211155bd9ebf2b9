/** Totals, accuracy and the chart of merges by level; or why there are no results. */
import type { Overview, Summary } from "../messages";
import { button, counted, el, figure, type Child } from "./dom";
import { oneTabStop } from "./focus";
import { drawTrees, type Ask } from "./tree";

const LEVELS_DRAWN = 12;

function totals(summary: Summary): HTMLElement {
  const entries: [string, string | undefined][] = [
    ["merges", figure(summary.merges)],
    ["clusters", summary.clusters === null ? undefined : figure(summary.clusters)],
    ["precision", summary.precision?.toFixed(2)],
    ["recall", summary.recall?.toFixed(2)],
    ["F1", summary.f1?.toFixed(2)],
  ];
  return el(
    "dl",
    { class: "totals" },
    ...entries.map(([name, value]) => value && el("div", {}, el("dt", {}, name), el("dd", {}, value))),
  );
}

function chart(levels: number[], showLevel: (level: number) => void): HTMLElement {
  const added = levels.map((total, at) => total - (levels[at - 1] ?? 0));
  const most = added.reduce((a, b) => Math.max(a, b), 1);
  const rows = added.slice(0, LEVELS_DRAWN).map((count, at) => {
    const bar = el("span", { class: "fill" });
    bar.style.width = `${(100 * count) / most}%`;
    const row = button(`Level ${at + 1}`, () => showLevel(at + 1), { title: `Show the merges of level ${at + 1}` });
    row.append(el("span", {}, bar), el("span", {}, figure(count)));
    return row;
  });
  const more =
    levels.length > LEVELS_DRAWN &&
    el("p", { class: "quiet" }, `and ${counted(levels.length - LEVELS_DRAWN, "more level")}`);
  return oneTabStop(el("div", { class: "chart", role: "group", "aria-label": "Merges by level" }, ...rows, more));
}

export function drawTotals({ summary, stale, failure }: Overview): Child[] {
  if (!summary || failure?.clash) return [];
  const title = "The spec or its data has changed since these results.";
  return [totals(summary), stale && el("span", { class: "badge stale", title }, "stale")];
}

export function drawOverview(overview: Overview, ask: Ask, showLevel: (level: number) => void): Child[] {
  const { summary, failure } = overview;
  const notice = (text: string, kind = "") => el("p", { class: `notice ${kind}` }, text);
  const problem = failure
    ? [notice(failure.clash?.summary ?? failure.message, "error"), drawTrees(failure.clash?.reasons ?? [], ask)]
    : [];
  if (!summary || failure?.clash)
    return [
      ...problem,
      !failure && !overview.running && el("p", {}, "There are no results yet. Run the spec to see them here."),
    ];
  return [...problem, chart(summary.levels, showLevel), ...summary.notes.map((note) => notice(note))];
}
