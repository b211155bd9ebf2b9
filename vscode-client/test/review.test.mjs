import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { test } from "node:test";
import { Editor, until } from "./editor.mjs";

/** Invented customers, some entered two or three times, and some with a relative at the same address. */
function customers() {
  let state = 7;
  const pick = (all) => all[(state = (state * 48271) % 2147483647) % all.length];
  const word = (...parts) => parts.map((own) => pick(own.split(" "))).join("");
  const first = () => word("Al Ber Cor Dan El Fio Gre Hal Ing Jo", "ba da ina ek mar ton ric sa");
  const slip = (text) => text.slice(0, 3) + text.slice(4);
  const rows = [];
  for (let who = 0; who < 120; who++) {
    const last = word(
      "Brindle Quill Thistle Wren Marl Oak Fen Harrow Lark Ash",
      "wood feather down by stone ford wick",
    );
    const street = `${pick([2, 5, 9, 14, 21, 38, 47])} ${word("Mill Kiln Rope Tan Glebe Weir Dove", "gate field side")}`;
    const [name, town, born] = [`${first()} ${last}`, word("York Hull Leeds Ripon Selby"), 1940 + (state % 60)];
    rows.push([who, name, `${street} Road`, town, born]);
    if (who % 3 === 0) rows.push([who, slip(name), `${street} Rd`, town, born]);
    if (who % 6 === 0) rows.push([who, `${name[0]}. ${last}`, `${street} Road`, "", born]);
    if (who % 5 === 0) rows.push([-who - 1, `${first()} ${last}`, `${street} Road`, town, born + 28]);
  }
  return rows;
}

test("from one CSV file to exported tables: answer, learn, split, reload", async (t) => {
  const rows = customers();
  const text = rows.map(([, ...cells], at) => `c${at},${cells.join(",")}\n`).join("");
  const prepare = (folder) => fs.writeFileSync(path.join(folder, "customers.csv"), `id,name,street,town,born\n${text}`);
  const editor = await Editor.open(t, "customers.csv", prepare, {
    settings: { "workbench.colorTheme": "Default Light Modern" },
  });
  const { page, panel } = editor;
  const read = (...parts) => fs.readFileSync(path.join(editor.workspace, ...parts), "utf8");
  const answers = () => read("customers-labels.csv").trim().split("\n").slice(1);
  await page.getByRole("button", { name: "Find duplicates" }).click();
  await panel.getByRole("heading", { name: new RegExp(`^${rows.length} rows → \\d+ customers$`) }).waitFor();
  await panel.getByText("accuracy not measured").waitFor();
  await editor.command("View: Close Primary Side Bar");
  await panel.locator("article").first().waitFor();
  await editor.screenshot("drafted");

  const heads = panel.locator(".question thead th");
  const asked = async () => (await heads.allInnerTexts()).map((head) => Number(head.replace(/\D/g, "")));
  const press = async (key) => {
    const before = String(await asked());
    await page.keyboard.press(key);
    await until("another question shows", async () => (await heads.count()) === 2 && String(await asked()) !== before);
  };
  const answer = async () => {
    const [one, other] = await asked();
    await press(rows[one][0] === rows[other][0] ? "y" : "n");
  };
  await panel.getByRole("button", { name: "Answer some questions" }).click();
  await heads.first().waitFor();
  const opening = await asked();
  await press("u");
  await press("z");
  assert.deepEqual(await asked(), opening);
  for (let count = 0; count < 20; count++) await answer();
  await panel.getByText("Lace has learned new rules from 20 answers.").waitFor();
  assert.equal(answers().length, 20);
  const draft = read("customers.lace");
  await panel.getByRole("button", { name: "Show the diff" }).click();
  await page.locator(".monaco-diff-editor .line-insert").first().waitFor();
  await editor.screenshot("review");
  await panel.getByRole("button", { name: "Accept" }).click();
  await until("the learned spec is saved", () => read("customers.lace") !== draft);

  await panel.getByRole("button", { name: "Measure", exact: true }).click();
  await panel.getByText("0 answers so far, and 100 to go").waitFor();
  for (let count = 0; count < 10; count++) await answer();
  await panel.getByText(/^precision \d+% \(\d+–\d+\)$/).waitFor();

  await panel.getByRole("tab", { name: "Records" }).click();
  await panel.getByLabel("Show", { exact: true }).selectOption("largest");
  const card = panel.locator("article").first();
  await card.getByRole("button", { name: "Proof" }).first().click();
  await card.locator(".waterfall").first().waitFor();
  await editor.screenshot("cluster");
  await card.getByRole("button", { name: "Close" }).click();
  await card.getByRole("button", { name: "Split here" }).click();
  await until("the card shows two clusters", async () => (await card.locator(".item").count()) === 2);
  const parted = answers().at(-1).split(",");
  assert.equal(parted[4], "no");
  await editor.screenshot("split");
  await panel.locator("header .stale").waitFor({ state: "hidden" });
  const heading = await panel.getByRole("heading", { level: 1 }).innerText();

  await editor.reload();
  await panel.getByRole("heading", { name: heading }).waitFor();
  await panel.getByText(/^precision \d+%/).waitFor();
  await panel.getByRole("button", { name: "Export", exact: true }).click();
  await page.getByRole("button", { name: "Show the folder" }).waitFor();
  const lines = (...parts) =>
    read("results", "customers", ...parts)
      .trim()
      .split("\n")
      .slice(1);
  const cluster = new Map(lines("clusters.csv").map((line) => line.split(",").slice(1)));
  const last = new Map(
    answers()
      .map((line) => line.split(","))
      .map(([, one, , other, same]) => [`${one},${other}`, same]),
  );
  for (const [pair, same] of last) {
    const [one, other] = pair.split(",");
    if (same === "no") assert.notEqual(cluster.get(one), cluster.get(other));
  }
  assert.notEqual(cluster.get(parted[1]), cluster.get(parted[3]));
  assert.equal(`${rows.length} rows → ${lines("resolved", "customers.csv").length} customers`, heading);
});
