// Starts a real VS Code with the packaged extension, and drives it through a browser as a person would.
import { execFileSync, spawn } from "node:child_process";
import * as fs from "node:fs";
import { homedir, tmpdir } from "node:os";
import * as path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

export const CLIENT = path.resolve(import.meta.dirname, "..");
export const ROOT = path.dirname(CLIENT);
const CACHE = process.env.XDG_CACHE_HOME ?? path.join(homedir(), ".cache");
const VSCODE = process.env.LACE_VSCODE ?? path.join(CACHE, "lace", "vscode");
const QUIET = {
  "telemetry.telemetryLevel": "off",
  "update.mode": "none",
  "extensions.autoCheckUpdates": false,
  "extensions.autoUpdate": false,
  "extensions.ignoreRecommendations": true,
  "workbench.enableExperiments": false,
  "workbench.startupEditor": "none",
  "workbench.welcomePage.walkthroughs.openOnInstall": false,
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "json.schemaDownload.enable": false,
  "npm.fetchOnlinePackageInfo": false,
  "remote.autoForwardPorts": false,
  "chat.disableAIFeatures": true,
  "typescript.disableAutomaticTypeAcquisition": true,
  "editor.minimap.enabled": false,
  "editor.stickyScroll.enabled": false,
  "files.autoSave": "off",
  "security.workspace.trust.startupPrompt": "never",
};
const OFFLINE = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

export const PATH_WITHOUT_SERVER = process.env.PATH.split(path.delimiter)
  .filter((folder) => !fs.existsSync(path.join(folder, "lace-server")))
  .join(path.delimiter);

export async function until(what, check, seconds = 60) {
  for (const end = Date.now() + seconds * 1000; Date.now() < end; await sleep(200)) {
    if (await check()) return;
  }
  throw new Error(`Timed out waiting until ${what}`);
}

export class Editor {
  home = fs.mkdtempSync(path.join(tmpdir(), "lace-editor-"));
  workspace = path.join(this.home, "my work");

  /** `prepare` fills the workspace. All is stopped when the test ends, after a screenshot of how it ended. */
  static async open(test, file, prepare, { settings = {}, env = {}, trusted = true } = {}) {
    const editor = new Editor();
    test.after(() => editor.close(test.name));
    fs.mkdirSync(editor.workspace);
    prepare(editor.workspace);
    editor.configure(settings);
    const port = await editor.serve(env, trusted);
    const browser = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
    editor.browser = await chromium.launch({ executablePath: browser, args: OFFLINE });
    editor.page = await editor.browser.newPage({ viewport: { width: 1440, height: 900 } });
    editor.page.setDefaultTimeout(Number(process.env.LACE_PATIENCE ?? 60) * 1000);
    const target = `vscode-remote://127.0.0.1:${port}${encodeURI(path.join(editor.workspace, file))}`;
    const payload = encodeURIComponent(JSON.stringify([["openFile", target]]));
    await editor.page.goto(
      `http://127.0.0.1:${port}/?folder=${encodeURIComponent(editor.workspace)}&payload=${payload}`,
    );
    await editor.page.locator(".view-line").first().waitFor();
    return editor;
  }

  /** A remote window reads settings that name a program from the machine's file, and not reliably from the user's. */
  configure(settings) {
    for (const scope of ["User", "Machine"]) {
      const folder = path.join(this.home, "user", scope);
      fs.mkdirSync(folder, { recursive: true });
      fs.writeFileSync(path.join(folder, "settings.json"), JSON.stringify({ ...QUIET, ...settings }));
    }
  }

  serve(extra, trusted) {
    const at = (name) => path.join(this.home, name);
    fs.writeFileSync(at("config.yaml"), "auth: none\n");
    const node = path.join(VSCODE, "node", "bin", "node");
    const args = [path.join(VSCODE, "cs", "out", "node", "entry.js"), "--config", at("config.yaml")];
    args.push("--user-data-dir", at("user"), "--extensions-dir", at("extensions"));
    args.push("--disable-telemetry", "--disable-update-check");
    const env = { ...process.env, HOME: this.home, XDG_CACHE_HOME: CACHE, EXTENSIONS_GALLERY: "{}", ...extra };
    // VS Code takes its PATH from a login shell.
    fs.writeFileSync(at(".profile"), `export PATH='${env.PATH}'\n`);
    execFileSync(node, [...args, "--install-extension", path.join(CLIENT, "lace.vsix")], { env, stdio: "pipe" });
    args.push("--bind-addr", "127.0.0.1:0", "--disable-proxy", "--disable-getting-started-override");
    this.server = spawn(node, trusted ? [...args, "--disable-workspace-trust"] : args, { env, detached: true });
    this.server.stderr.resume();
    return new Promise((resolve, reject) => {
      this.server.once("exit", () => reject(new Error("VS Code stopped")));
      this.server.stdout.on("data", (data) => {
        const port = /127\.0\.0\.1:(\d+)/.exec(data)?.[1];
        if (port) resolve(port);
      });
    });
  }

  async close(name) {
    await this.screenshot(`end of ${name}`.replace(/\W+/g, "-").slice(0, 40)).catch(() => undefined);
    await this.browser?.close();
    if (this.server) process.kill(-this.server.pid, "SIGKILL");
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }

  async screenshot(name) {
    await sleep(400);
    await this.page.screenshot({ path: path.join(CLIENT, "screenshots", `${name}.png`) });
  }

  get log() {
    const logs = path.join(this.home, "user", "logs");
    const ours = fs.readdirSync(logs, { recursive: true }).filter((file) => file.endsWith("Lace.log"));
    return ours.map((file) => fs.readFileSync(path.join(logs, file), "utf8")).join("");
  }

  get panel() {
    return this.page.frameLocator("iframe.webview.ready").frameLocator("#active-frame");
  }

  get hoverBox() {
    return this.page.locator(".monaco-hover:visible");
  }

  lens(text) {
    return this.page.locator(".codelens-decoration a", { hasText: text }).first();
  }

  line(text) {
    return this.page.locator(".view-line", { hasText: text }).first();
  }

  async pick(prefix, text) {
    await this.page.keyboard.press("F1");
    await this.page.locator(".quick-input-box input").fill(prefix + text);
    await this.page
      .locator(".quick-input-list .monaco-list-row.focused", prefix === ">" ? { hasText: text } : {})
      .waitFor();
    await this.page.keyboard.press("Enter");
  }

  command(title) {
    return this.pick(">", title);
  }

  async reload() {
    // The file named in the address would open again, in place of the tabs.
    await this.page.evaluate("history.replaceState(null, '', location.href.replace(/&payload=.*/, ''))");
    await Promise.all([this.page.waitForEvent("load"), this.command("Developer: Reload Window")]);
  }

  async goTo(line, column) {
    await this.page.keyboard.press("Escape");
    await this.page.locator(".tab", { hasText: ".lace" }).first().click();
    await this.pick(":", `${line}:${column}`);
    await this.cursorIsAt(`Ln ${line}, Col ${column}`);
  }

  cursorIsAt(text) {
    return this.page.locator(".statusbar-item", { hasText: text }).waitFor();
  }

  async hover(line, column, text) {
    await this.goTo(line, column);
    await this.page.keyboard.press("Control+K");
    await this.page.keyboard.press("Control+I");
    await this.hoverBox.getByText(text).first().waitFor();
  }

  async codeAction(title) {
    const row = this.page.locator(".action-widget .monaco-list-row", { hasText: title }).first();
    // Diagnostics that arrive just then close the menu.
    await until(`${title} is offered`, async () => {
      await this.page.keyboard.press("Control+.");
      await sleep(700);
      return row.isVisible();
    });
    await until(`${title} is chosen`, async () => {
      if ((await row.getAttribute("class")).includes("focused")) return true;
      await this.page.keyboard.press("ArrowDown");
    });
    await this.page.keyboard.press("Enter");
  }
}
