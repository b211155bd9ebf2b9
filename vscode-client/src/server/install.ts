/** Installs the wheel that the extension carries into a Python environment of its own. */
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import * as path from "node:path";
import * as vscode from "vscode";
import { messageOf, plain } from "../dialogs";
import { inEnvironment, isProgram, onPath, programSetting, run } from "./programs";

const OLDEST_MINOR = 11;
const PYTHONS = ["python3", "python", "python3.13", "python3.12", "python3.11", "py"];

function wheel(context: vscode.ExtensionContext): string {
  const folder = context.asAbsolutePath("bundled");
  return path.join(folder, fs.readdirSync(folder).find((name) => name.endsWith(".whl")) ?? "");
}

function environment(context: vscode.ExtensionContext): string {
  return path.join(context.globalStorageUri.fsPath, "server");
}

/** Written last, and named after the wheel, so that neither a broken nor an outdated install is ever used. */
function marker(context: vscode.ExtensionContext): string {
  const digest = createHash("sha256")
    .update(fs.readFileSync(wheel(context)))
    .digest("hex");
  return path.join(environment(context), `installed-${digest.slice(0, 16)}`);
}

export function privateServer(context: vscode.ExtensionContext): string | undefined {
  const server = inEnvironment(environment(context), "lace-server");
  return fs.existsSync(marker(context)) && isProgram(server) ? server : undefined;
}

async function findPython(log: vscode.LogOutputChannel): Promise<string> {
  const setting = programSetting("pythonPath");
  let tooOld: string | undefined;
  for (const python of setting ? [setting] : PYTHONS.flatMap((name) => onPath(name) ?? [])) {
    const version = /Python (\d+)\.(\d+)/.exec(await run(python, ["--version"]).catch(() => ""));
    log.info(`${python}: ${version?.[0] ?? "does not run"}`);
    if (version?.[1] === "3" && Number(version[2]) >= OLDEST_MINOR) return python;
    tooOld ??= version?.[0];
  }
  const needs = `Lace needs Python 3.${OLDEST_MINOR} or later`;
  if (setting)
    throw new Error(`${needs}, and lace.pythonPath is ${setting}, which is ${tooOld ?? "not a Python that runs"}.`);
  const found = tooOld ? `only ${tooOld} was found` : "none was found";
  throw new Error(`${needs}, and ${found}. Install it, or set lace.pythonPath.`);
}

async function install(context: vscode.ExtensionContext, log: vscode.LogOutputChannel): Promise<boolean> {
  const options = {
    location: vscode.ProgressLocation.Notification,
    title: "Installing the Lace server",
    cancellable: true,
  };
  return vscode.window.withProgress(options, async (progress, token) => {
    const abort = new AbortController();
    token.onCancellationRequested(() => abort.abort());
    const onLine = (line: string) => {
      log.info(line);
      const step = /^(Collecting [\w.-]+|Installing collected packages)/.exec(line);
      if (step) progress.report({ message: step[0] });
    };
    try {
      const python = await findPython(log);
      await run(python, ["-I", "-m", "venv", "--clear", environment(context)], abort.signal, onLine);
      const pip = ["-I", "-m", "pip", "install", "--disable-pip-version-check", wheel(context)];
      await run(inEnvironment(environment(context), "python"), pip, abort.signal, onLine);
    } catch (error) {
      if (token.isCancellationRequested) return false;
      throw error;
    }
    fs.writeFileSync(marker(context), "");
    return true;
  });
}

/** Tries again for as long as the user asks to. Gives whether the server is now there. */
export async function installServer(context: vscode.ExtensionContext, log: vscode.LogOutputChannel): Promise<boolean> {
  for (;;) {
    try {
      return await install(context, log);
    } catch (error) {
      const cause = messageOf(error);
      log.error(cause);
      const choice = await vscode.window.showErrorMessage(
        plain(`The server was not installed. ${cause}`),
        "Retry",
        "Show the log",
      );
      if (choice === "Show the log") log.show();
      if (choice !== "Retry") return false;
    }
  }
}
