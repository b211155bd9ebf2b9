import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { test } from "node:test";
import { Editor, PATH_WITHOUT_SERVER, ROOT, until } from "./editor.mjs";

function script(file, body) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
}

test("first run: no server, an old Python, a retry, duplicates found, and the sample", async (t) => {
  const prepare = (folder) => {
    fs.copyFileSync(path.join(ROOT, "specs", "pink-floyd.lace"), path.join(folder, "a.lace"));
    fs.copyFileSync(path.join(ROOT, "specs", "bookshop", "data", "author.csv"), path.join(folder, "authors.csv"));
    script(path.join(folder, "python"), "echo Python 3.8.10");
  };
  const options = { env: { PATH: PATH_WITHOUT_SERVER }, settings: { "lace.pythonPath": "${workspaceFolder}/python" } };
  const editor = await Editor.open(t, "a.lace", prepare, options);
  const { page } = editor;
  const install = page.getByRole("button", { name: "Install", exact: true });
  await install.waitFor();
  await editor.command("Notifications: Clear All Notifications");
  await editor.command("Lace: Find duplicates");
  await page.locator(".quick-input-list .monaco-list-row", { hasText: "authors.csv" }).click();
  await page
    .getByText(/lace.pythonPath is .*python, which is Python 3.8/)
    .first()
    .waitFor();
  await editor.screenshot("old-python");
  assert.match(editor.log, /lace.serverPath: none[^]*Python environment: none[^]*PATH: none[^]*private install: none/);

  script(path.join(editor.workspace, "python"), `exec "${process.env.PYTHON}" "$@"`);
  await page.getByRole("button", { name: "Retry" }).click();
  await page.getByText("Installing the Lace server").first().waitFor();
  await page.getByText("The Lace server is installed.").first().waitFor({ timeout: 400_000 });
  await editor.panel.getByRole("heading", { name: /^9 rows → \d authors$/ }).waitFor();
  await editor.command("View: Close All Editors");
  assert.match(editor.log, /private install: .*lace-server/);

  await editor.command("Lace: Open the sample");
  await page.locator(".tab.active", { hasText: "bookshop.lace" }).waitFor();
  await editor.command("Lace: Restart the server");
  await until("it has started again", () => editor.log.match(/private install: .*lace-server/g).length === 2);
  await editor.command("Lace: Run maximal solution");
  await page.locator(".statusbar-item", { hasText: "Lace: Maximal solution: 11 merges" }).waitFor();
});

test("an untrusted workspace picks no program and has no data read", async (t) => {
  const prepare = (folder) => {
    const trap = path.join(folder, ".venv", "bin", "lace-server");
    script(trap, `touch "${folder}/ran"`);
    fs.mkdirSync(path.join(folder, ".vscode"));
    fs.writeFileSync(path.join(folder, ".vscode", "settings.json"), JSON.stringify({ "lace.serverPath": trap }));
    fs.writeFileSync(path.join(folder, "person.csv"), "id,name,born\n");
    fs.writeFileSync(
      path.join(folder, "a.lace"),
      '%!data "."\neq(X,Y) :- person(X,N), person(Y,N).\neq(X,Z) :- person(X,_).\n',
    );
  };
  const editor = await Editor.open(t, "a.lace", prepare, { trusted: false });
  await editor.lens("Run maximal solution").click();
  await editor.page.getByText("Lace reads no data until this workspace is trusted").first().waitFor();
  // The unsafe variable is found. The wrong arity would take a look at the file.
  assert.equal(await editor.page.locator(".squiggly-error").count(), 1);
  assert.match(editor.log, /lace.serverPath: none[^]*not trusted\): none/);
  assert.equal(fs.existsSync(path.join(editor.workspace, "ran")), false);
});

test("a wrong lace.serverPath is named", async (t) => {
  const prepare = (folder) => {
    fs.writeFileSync(path.join(folder, "a.lace"), "% Nothing yet.\n");
    script(path.join(folder, "server"), "exit 1");
  };
  const editor = await Editor.open(t, "a.lace", prepare, {
    settings: { "lace.serverPath": "${workspaceFolder}/server" },
  });
  await editor.page
    .getByText(/lace.serverPath is .*server, which is not a working lace-server/)
    .first()
    .waitFor();
  assert.doesNotMatch(editor.log, /\n\s+at /);
});
