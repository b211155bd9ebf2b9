import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { test } from "node:test";
import { Editor, ROOT, until } from "./editor.mjs";

const DATA = process.env.LACE_DATA ?? path.join(ROOT, "..", "shared", "data");
const DARK = { "workbench.colorTheme": "Default Dark Modern" };
const LIGHT = { "workbench.colorTheme": "Default Light Modern" };
const HOSTILE = "<b>Kids</b> | `x` [Club](command:workbench.action.closeWindow)";

test(
  "music: break, fix, run, hover, proof, jump, why not",
  { skip: !fs.existsSync(DATA) && `no data in ${DATA}` },
  async (t) => {
    const prepare = (folder) => {
      fs.cpSync(path.join(DATA, "music"), path.join(folder, "data", "music"), { recursive: true });
      const spec = fs.readFileSync(path.join(DATA, "..", "specs", "music.lace"), "utf8");
      fs.writeFileSync(path.join(folder, "music.lace"), spec.replaceAll("../data", "data"));
    };
    const editor = await Editor.open(t, "music.lace", prepare, { settings: DARK });
    const { page, panel } = editor;
    const errors = page.locator(".squiggly-error");
    await editor.lens("Run maximal solution").waitFor();
    await editor.command("View: Close Primary Side Bar");

    await editor.goTo(9, 1);
    await page.keyboard.insertText("eq(X,Y) :- area(X,N,_), area(Y,N,_,_).");
    await errors.first().waitFor();
    await editor.hover(9, 13, "area has 4 columns (area, name, area_type, ended)");
    await editor.screenshot("arity");
    await editor.goTo(9, 38);
    await page.keyboard.insertText(", sim(X,Y,S), S >= 90");
    await editor.goTo(9, 13);
    await editor.codeAction("Pad with _");
    await editor.hover(9, 46, "cannot be compared by similarity");
    await editor.goTo(9, 1);
    await page.keyboard.press("Shift+End");
    await page.keyboard.press("Delete");
    await until("the errors are gone", async () => (await errors.count()) === 0);

    await editor.codeAction("Run maximal solution");
    await editor.lens("Maximal solution: 14,278 merges").waitFor();
    await editor.lens("731 merges").waitFor();
    await editor.hover(18, 3, "Weakest evidence first");
    assert.match(await editor.hoverBox.innerText(), /1,725 merges[^]*≈[^]*\(92\)[^]*score 92, needs 92/);
    await editor.screenshot("music-hover");

    await editor.hoverBox.getByText("proof", { exact: true }).first().click();
    await panel.locator(".answer .badge.merged").waitFor();
    await editor.screenshot("music-proof");
    await editor.goTo(1, 1);
    await panel.locator(".tree .to-rule").first().click();
    await editor.cursorIsAt("Ln 18, Col 1");

    await panel.getByRole("tab", { name: "Records" }).click();
    await panel.getByLabel("Show", { exact: true }).selectOption("blocked");
    await panel.getByRole("button", { name: "Why not?" }).first().click();
    await panel.locator("article .answer .badge.blocked").waitFor();
    assert.match(await panel.locator("article .answer").first().innerText(), /The constraint on line \d+ forbids this/);
    await editor.command("Toggle between Light/Dark Themes");
    await panel.locator("body.vscode-light").waitFor();
    await editor.screenshot("music-why-not");
  },
);

test("bookshop: hints, completion, live mode, the panel, and hostile cells", async (t) => {
  const prepare = (folder) => {
    fs.cpSync(path.join(ROOT, "specs", "bookshop"), folder, { recursive: true });
  };
  const editor = await Editor.open(t, "bookshop.lace", prepare, { settings: LIGHT });
  const { page, panel } = editor;
  await editor.lens("Run maximal solution").click();
  await editor.command("View: Close Primary Side Bar");
  await page.setViewportSize({ width: 1680, height: 900 });
  await editor.lens("Maximal solution: 11 merges").waitFor();
  await editor.line("author(id:X,name:N1,Born)").waitFor();
  await editor.lens("blocks 1 merge").waitFor();

  await editor.lens("Maximal solution: ").click();
  await panel.getByRole("tab", { name: "Explain" }).click();
  await panel.getByLabel("First id").fill("b3");
  await page.keyboard.press("Tab");
  await page.keyboard.type("b4\n");
  await panel.getByText("Merged at level 3: book b3 = b4.").waitFor();
  await editor.hover(18, 3, "Weakest evidence first");
  await editor.screenshot("bookshop");
  await panel.locator(".answer").getByRole("button", { name: "Close" }).click();
  await panel.getByRole("tab", { name: "Records" }).click();
  await panel.getByLabel("Show", { exact: true }).selectOption("contested");
  await panel.getByText("Rival merges").first().waitFor();
  await editor.screenshot("contested");

  await editor.hover(20, 44, "Admitted from here");
  await editor.screenshot("threshold");
  await editor.hoverBox.locator("table a").first().click();
  await panel
    .getByText(/not merged, score \d+|line \d+, score \d+/)
    .first()
    .waitFor();
  await editor.goTo(20, 44);
  await page.keyboard.press("Shift+ArrowRight");
  await page.keyboard.type("6");
  await editor.lens("4 merges, +1 −0").waitFor();
  await panel.getByLabel("Show", { exact: true }).selectOption("added");
  await panel.getByText("b11 = b12").waitFor();
  await editor.command("Toggle between Light/Dark Themes");
  await panel.locator("body.vscode-dark").waitFor();
  await editor.screenshot("live");

  await panel.locator("li", { hasText: "b11 = b12" }).getByRole("button", { name: "Never merge" }).click();
  await panel.locator("li", { hasText: "b11 ≠ b12" }).getByText("you said different").waitFor();
  await editor.lens("3 merges, +0 −1").waitFor();

  fs.appendFileSync(path.join(editor.workspace, "data", "publisher.csv"), `p6,${HOSTILE},Oslo\np7,${HOSTILE},Oslo\n`);
  await panel.getByLabel("Show", { exact: true }).selectOption("clusters");
  await panel.getByLabel("Search").fill("kids");
  await panel.getByRole("cell", { name: HOSTILE, exact: true }).first().waitFor();
  assert.equal(await panel.locator("article b, article a").count(), 0);
  await panel.getByLabel("Search").fill("");
  await editor.hover(24, 3, "<b>Kids</b> | `x` [Club](command:");
  assert.deepEqual([...new Set(await editor.hoverBox.locator(".markdown-hover a").allInnerTexts())], ["proof"]);

  await editor.goTo(5, 1);
  await page.keyboard.type(":- publ", { delay: 60 });
  await page.locator(".suggest-widget .monaco-list-row.focused", { hasText: "publisher" }).waitFor();
  await page.keyboard.press("Enter");
  await editor.line(":- publisher(Id,Name,City)").waitFor();
  await panel.getByRole("button", { name: "publisher.csv:7" }).click();
  await page.locator(".tab.active", { hasText: "publisher.csv" }).waitFor();
  await editor.cursorIsAt("Ln 7, Col 1");
});
