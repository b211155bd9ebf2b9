import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { test } from "node:test";
import { Editor, ROOT } from "./editor.mjs";

test("results outlive a closed tab, a rename and a reload, and a clash is explained", async (t) => {
  const prepare = (folder) => fs.cpSync(path.join(ROOT, "specs", "bookshop"), folder, { recursive: true });
  const editor = await Editor.open(t, "bookshop.lace", prepare);
  const { page, panel } = editor;
  const file = (name) => page.locator(".explorer-item", { hasText: name });
  await editor.lens("Run maximal solution").click();
  await editor.lens("Maximal solution: 11 merges").click();
  await panel.locator("article").first().waitFor();
  await page.locator(".tab", { hasText: "bookshop.lace" }).first().click({ button: "middle" });
  await panel.getByLabel("Show", { exact: true }).selectOption("missed");
  await panel.getByText("b11 ≠ b12").waitFor();
  assert.equal(await panel.getByLabel("Rule", { exact: true }).isDisabled(), true);

  await file("bookshop.lace").click({ button: "right" });
  await page.keyboard.press("Escape");
  await page.keyboard.press("F2");
  await page.locator(".explorer-item input").fill("shop.lace");
  await page.keyboard.press("Enter");
  await page.locator(".tab", { hasText: "Results: shop.lace" }).waitFor();
  await panel.getByRole("button", { name: "Why not?" }).click();
  await panel.locator(".answer .badge.underivable").waitFor();
  await editor.screenshot("renamed");

  await editor.reload();
  await panel.getByText("Weakest bridge").waitFor();
  await editor.command("Toggle between Light/Dark Themes");
  await panel.getByRole("button", { name: "Export", exact: true }).click();
  await page.getByRole("button", { name: "Show the folder" }).waitFor();
  assert.match(fs.readFileSync(path.join(editor.workspace, "results", "shop", "merges.csv"), "utf8"), /a1/);
  await page.setViewportSize({ width: 800, height: 900 });
  const card = panel.locator("article", { hasText: "b3 = b4" });
  await card.getByRole("button", { name: "Proof" }).first().focus();
  await page.keyboard.press("ArrowDown");
  assert.deepEqual(await card.locator("[tabindex='0']").allInnerTexts(), ["Always merge"]);
  await editor.screenshot("narrow");

  const spec = path.join(editor.workspace, "shop.lace");
  fs.writeFileSync(spec, fs.readFileSync(spec, "utf8").replace("{eq(X,Y)} :- book", "eq(X,Y) :- book"));
  await panel.locator("header .stale").waitFor();
  await panel.getByRole("button", { name: "Run", exact: true }).click();
  const reasons = panel.getByRole("region", { name: "Overview" });
  await reasons.locator(".notice.error").waitFor();
  const before = await reasons.innerText();
  await panel.getByLabel("First id").fill("b5");
  await panel.getByLabel("Second id").fill("b7");
  await page.keyboard.press("Enter");
  await panel.locator(".answer .badge.merged").waitFor();
  assert.equal(await reasons.innerText(), before);
  await editor.screenshot("no-solution");
});
