/** Puts the panel together, and keeps it in step with the runs. */
import type { Focus, Overview } from "../messages";
import { failed } from "../protocol";
import { Browser } from "./browser";
import { button, el, fill, notice } from "./dom";
import { TwoIds } from "./explanation";
import { call, exportResults, latest, listen } from "./host";
import { drawNextStep, drawNotices, drawTitle, drawTotals } from "./overview";
import { Review } from "./review";
import { Tabs } from "./tabs";

const fetchOverview = latest("lace.overview");
const [browser, review, twoIds] = [new Browser(), new Review(), new TwoIds()];
const tabs = new Tabs({ Records: browser.element, Review: review.element, Explain: twoIds.element }, (tab) => {
  if (tab === "Review") review.open();
  else void refresh();
});
const title = el("h1");
const totals = el("div", { class: "bar totals", role: "group", "aria-label": "Totals" });
const nextStep = el("div", { class: "bar", role: "group", "aria-label": "Next step" });
const notices = el("section", { "aria-label": "Overview" });
const body = el("main", {}, browser.element, review.element, twoIds.element);
let current: Overview | undefined;
let outdated = true;
let wanted: Partial<Focus> = {};

const runButton = button(
  "Run",
  () => (current?.running ? call("lace.cancel", {}) : call("lace.run", { mode: current?.summary?.mode, quiet: true })),
  { class: "secondary" },
);
const exportButton = button("Export", exportResults, { class: "secondary" });

function explain(left: string, right: string): void {
  tabs.show("Explain");
  twoIds.ask(left, right);
}

function draw(overview: Overview): void {
  const forced = overview.failure?.clash !== undefined;
  fill(title, drawTitle(overview));
  fill(runButton, overview.running ? "Cancel" : "Run");
  fill(totals, ...drawTotals(overview));
  fill(
    nextStep,
    ...drawNextStep(overview, (purpose) => {
      review.open(purpose);
      tabs.show("Review");
    }),
  );
  fill(notices, ...drawNotices(overview, explain));
  review.update(overview);
  // With no solution, only what the hard rules force can be explained.
  twoIds.reasons.options = { forced };
  if (forced) tabs.show("Explain");
  exportButton.hidden = tabs.element.hidden = !overview.summary || forced;
  body.hidden = !overview.summary && !forced;
}

async function refresh(): Promise<void> {
  const overview = await fetchOverview({});
  if (overview === undefined) return;
  if (failed(overview)) return void fill(notices, notice(overview.message, "error"));
  draw((current = overview));
  if (overview.running || !overview.summary) return;
  const { rule, scored, left, right } = wanted;
  wanted = {};
  if (scored || typeof rule === "number") tabs.show("Records");
  // Asking for details may start a run, so after one that failed or was cancelled nothing is asked unbidden.
  if (outdated && !overview.failure && overview.detailed && tabs.chosen !== "Review") {
    outdated = false;
    void browser.update(overview);
    twoIds.reasons.refresh();
  }
  if (left && right) explain(left, right);
  else if (scored) browser.showOnly({ scored });
  else if (typeof rule === "number") browser.showOnly({ rule });
}

body.hidden = tabs.element.hidden = exportButton.hidden = true;
const top = el("div", { class: "bar" }, title, runButton, exportButton);
document.body.append(el("header", {}, top, totals, nextStep, tabs.element), notices, body);
listen((message) => {
  if (message.type === "focus") wanted = message.focus;
  else outdated ||= message.fresh;
  void refresh();
});
