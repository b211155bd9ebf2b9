/** Puts the panel together, and keeps it in step with the runs. */
import type { Focus, Overview } from "../messages";
import { Browser } from "./browser";
import { failed } from "../protocol";
import { button, el, fill } from "./dom";
import { Questions } from "./explanation";
import { call, exportResults, latest, listen } from "./host";
import { drawOverview, drawTotals } from "./overview";

const fetchOverview = latest("lace.overview");
const questions = new Questions();
const browser = new Browser(questions.ask);
const title = el("h1");
const totalsArea = el("div", { class: "bar", role: "group", "aria-label": "Totals" });
const overviewArea = el("section", { "aria-label": "Overview" });
let current: Overview | undefined;
let outdated = true;
let wanted: Partial<Focus> = {};

const runButton = button("Run", () =>
  current?.running ? call("lace.cancel", {}) : call("lace.run", { mode: current?.summary?.mode, quiet: true }),
);
const exportButton = button("Export", exportResults, { class: "secondary" });

async function refresh(): Promise<void> {
  const overview = await fetchOverview({});
  if (overview === undefined) return;
  if (failed(overview)) {
    fill(overviewArea, el("p", { class: "notice error" }, overview.message));
    return;
  }
  current = overview;
  fill(title, overview.headline.split(":")[0] || "Results");
  fill(runButton, overview.running ? "Cancel" : "Run");
  fill(overviewArea, ...drawOverview(overview, questions.ask, (level) => browser.showOnly("level", level)));
  questions.forced = overview.failure?.clash !== undefined;
  exportButton.hidden = browser.element.hidden = !overview.summary || questions.forced;
  questions.element.hidden = !overview.summary && !questions.forced;
  fill(totalsArea, ...drawTotals(overview));
  if (overview.running || !overview.summary) return;
  // Asking for details may start a run, so after one that failed or was cancelled nothing is asked unbidden.
  if (outdated && !overview.failure && overview.detailed) {
    void browser.update(overview);
    questions.refresh();
    outdated = false;
  }
  const { rule, left, right } = wanted;
  wanted = {};
  if (left && right) questions.ask(left, right);
  else if (typeof rule === "number") browser.showOnly("rule", rule);
}

questions.element.hidden = browser.element.hidden = true;
document.body.append(
  el("header", {}, el("div", { class: "bar" }, title, runButton, exportButton), totalsArea),
  overviewArea,
  questions.element,
  browser.element,
);
listen((message) => {
  if (message.type === "focus") wanted = message.focus;
  else outdated ||= message.fresh;
  void refresh();
});
