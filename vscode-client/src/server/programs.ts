/** Finding and running other programs, never through a shell. */
import { execFile } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { homedir } from "node:os";
import * as path from "node:path";
import * as vscode from "vscode";

const WINDOWS = process.platform === "win32";

export function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** A program of a Python virtual environment. */
export function inEnvironment(environment: string, name: string): string {
  return WINDOWS ? path.join(environment, "Scripts", `${name}.exe`) : path.join(environment, "bin", name);
}

export function workspaceFolders(): string[] {
  return (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
}

function isInWorkspace(file: string): boolean {
  return workspaceFolders().some((folder) => {
    const inner = path.relative(folder, file);
    return inner.split(path.sep)[0] !== ".." && !path.isAbsolute(inner);
  });
}

/** Relative entries of the PATH are passed over, and so are those inside an untrusted workspace. */
export function onPath(name: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(path.delimiter)
    .filter((folder) => path.isAbsolute(folder) && (vscode.workspace.isTrusted || !isInWorkspace(folder)))
    .map((folder) => path.join(folder, WINDOWS ? `${name}.exe` : name))
    .find(isProgram);
}

/** A setting that names a program. Until the workspace is trusted, only the user's own value counts. */
export function programSetting(name: string): string | undefined {
  const settings = vscode.workspace.getConfiguration("lace");
  const trusted = vscode.workspace.isTrusted;
  const value = trusted ? settings.get<string>(name) : settings.inspect<string>(name)?.globalValue;
  if (!value) return undefined;
  const base = (trusted ? workspaceFolders()[0] : undefined) ?? homedir();
  const expanded = value.replace(/^~(?=[/\\])/, () => homedir()).replace("${workspaceFolder}", () => base);
  return (path.basename(expanded) === expanded ? onPath(expanded) : undefined) ?? path.resolve(base, expanded);
}

/** Gives what the program printed, and passes on each line as it comes. */
export function run(
  file: string,
  args: string[],
  signal?: AbortSignal,
  onLine?: (line: string) => void,
): Promise<string> {
  return new Promise((resolve, reject) => {
    const options = { cwd: homedir(), signal, maxBuffer: 1 << 26 };
    const child = execFile(file, args, options, (error, stdout, stderr) => {
      if (error) reject(new Error(stderr.trim().split("\n").at(-1) || stdout.trim().split("\n")[0] || error.message));
      else resolve(stdout);
    });
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on("data", (data: Buffer) =>
        data
          .toString()
          .split(/\r?\n/)
          .filter(Boolean)
          .forEach((line) => onLine?.(line)),
      );
    }
  });
}
