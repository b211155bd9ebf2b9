/** Looks for a server in a fixed order, and logs each step. */
import * as path from "node:path";
import * as vscode from "vscode";
import { privateServer } from "./install";
import { inEnvironment, isProgram, onPath, programSetting, run, workspaceFolders } from "./programs";

const SERVER = "lace-server";
const PATIENCE_MS = 20_000;

interface PythonExtension {
  environments?: { getActiveEnvironmentPath(): { path: string } };
}

async function inWorkspaceEnvironment(): Promise<string | undefined> {
  const python = await vscode.extensions.getExtension<PythonExtension>("ms-python.python")?.activate();
  const interpreter = python?.environments?.getActiveEnvironmentPath().path;
  const environments = [
    ...(interpreter && path.isAbsolute(interpreter)
      ? [path.dirname(interpreter), path.dirname(path.dirname(interpreter))]
      : []),
    ...workspaceFolders().flatMap((folder) => [path.join(folder, ".venv"), path.join(folder, "venv")]),
  ];
  return environments.map((environment) => inEnvironment(environment, SERVER)).find(isProgram);
}

/** Throws when the setting names something that is no program, rather than run another server unasked. */
export async function findServer(
  context: vscode.ExtensionContext,
  log: vscode.LogOutputChannel,
): Promise<string | undefined> {
  const setting = programSetting("serverPath");
  if (setting && !isProgram(setting)) throw new Error(`lace.serverPath is ${setting}, which is not a program.`);
  if (
    setting &&
    !(await run(setting, ["--version"], AbortSignal.timeout(PATIENCE_MS)).catch(() => "")).includes(`${SERVER} `)
  )
    throw new Error(`lace.serverPath is ${setting}, which is not a working ${SERVER}.`);
  const places: [string, () => Promise<string | undefined> | string | undefined][] = [
    ["the setting lace.serverPath", () => setting],
    vscode.workspace.isTrusted
      ? ["the workspace's Python environment", inWorkspaceEnvironment]
      : ["the workspace's Python environment (passed over, since the workspace is not trusted)", () => undefined],
    ["the PATH", () => onPath(SERVER)],
    ["the private install", () => privateServer(context)],
  ];
  for (const [place, look] of places) {
    const found = await look();
    log.info(`Looking for the server in ${place}: ${found ?? "none"}`);
    if (found) return found;
  }
  return undefined;
}
