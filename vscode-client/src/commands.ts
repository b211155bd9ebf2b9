/** The commands of the palette. Each finds the spec in view and passes on to the server. */
import { existsSync } from "node:fs";
import * as vscode from "vscode";
import { messageOf, pickFolder, plain } from "./dialogs";
import { findDuplicates } from "./findDuplicates";
import type { Panels } from "./panel";
import type { Proposals } from "./proposals";
import { savingEdits } from "./saving";
import { DOCUMENTS, type Connection } from "./server/connection";

const MODES = [
  { label: "Maximal solution", mode: "maximal", description: "as many merges as the constraints allow" },
  { label: "Lower bound", mode: "lower", description: "hard rules only" },
  { label: "Upper bound", mode: "upper", description: "every rule, and no constraints" },
  { label: "Possible merges", mode: "possible", description: "those of some solution" },
  { label: "Certain merges", mode: "certain", description: "those of every maximal solution" },
] as const;

export function specInView(): vscode.TextDocument | undefined {
  const editors = [vscode.window.activeTextEditor ?? [], vscode.window.visibleTextEditors].flat();
  return editors.map((editor) => editor.document).find((document) => vscode.languages.match(DOCUMENTS, document));
}

function currentSpec(): string {
  const document = specInView() ?? vscode.workspace.textDocuments.find((open) => open.languageId === "lace");
  if (!document) throw new Error("Open a .lace spec first.");
  return document.uri.toString();
}

export async function linkData(connection: Connection, uri: string): Promise<void> {
  const folder = await pickFolder("Use this data", vscode.Uri.parse(uri));
  if (folder) await connection.execute("lace.linkData", { uri, folder: folder.toString() });
}

async function openSample(context: vscode.ExtensionContext): Promise<void> {
  const copy = vscode.Uri.file(vscode.Uri.joinPath(context.globalStorageUri, "bookshop").fsPath);
  if (!existsSync(copy.fsPath))
    await vscode.workspace.fs.copy(vscode.Uri.joinPath(context.extensionUri, "bundled", "sample"), copy);
  await vscode.window.showTextDocument(vscode.Uri.joinPath(copy, "bookshop.lace"), {
    viewColumn: vscode.ViewColumn.Beside,
  });
}

export function registerCommands(
  context: vscode.ExtensionContext,
  connection: Connection,
  panels: Panels,
  proposals: Proposals,
  log: vscode.LogOutputChannel,
): void {
  const commands: Record<string, (target?: unknown) => unknown> = {
    find: (target) => findDuplicates(connection, panels, target),
    run: () => connection.execute("lace.run", { uri: currentSpec(), mode: "maximal" }),
    runMode: async () => {
      const uri = currentSpec();
      const choice = await vscode.window.showQuickPick(MODES);
      return choice && connection.execute("lace.run", { uri, mode: choice.mode });
    },
    results: () => panels.show({ uri: currentSpec() }),
    tune: () => connection.execute("lace.tune", { uri: currentSpec() }),
    learn: () => connection.execute("lace.learn", { uri: currentSpec() }),
    accept: async () => {
      const uri = proposals.inView ?? currentSpec();
      await proposals.close(uri);
      return savingEdits(uri, () => connection.execute("lace.settle", { uri, accept: true }));
    },
    linkData: () => linkData(connection, currentSpec()),
    init: async (target) => {
      const folder = target instanceof vscode.Uri ? target : await pickFolder("Draft a spec here");
      return folder && connection.execute("lace.init", { folder: folder.toString() });
    },
    sample: () => openSample(context),
    restart: () => connection.restart(),
    install: () => connection.install(),
    log: () => log.show(),
  };
  for (const [name, command] of Object.entries(commands)) {
    // VS Code would show what a command throws in a modal dialog.
    const guarded = async (target?: unknown) => {
      try {
        await command(target);
      } catch (error) {
        void vscode.window.showErrorMessage(plain(messageOf(error)));
      }
    };
    context.subscriptions.push(vscode.commands.registerCommand(`lace.editor.${name}`, guarded));
  }
}
