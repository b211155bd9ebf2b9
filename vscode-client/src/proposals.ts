/** A change that Lace offers, as a diff of the spec. */
import * as path from "node:path";
import * as vscode from "vscode";
import { failed } from "./protocol";
import type { Connection } from "./server/connection";

export const PROPOSAL_SCHEME = "lace-proposal";

function proposalOf(spec: string): vscode.Uri {
  return vscode.Uri.parse(spec).with({ scheme: PROPOSAL_SCHEME, query: spec });
}

function diffTabs(): [vscode.Tab, vscode.Uri][] {
  return vscode.window.tabGroups.all
    .flatMap((group) => group.tabs)
    .flatMap((tab): [vscode.Tab, vscode.Uri][] =>
      tab.input instanceof vscode.TabInputTextDiff && tab.input.modified.scheme === PROPOSAL_SCHEME
        ? [[tab, tab.input.modified]]
        : [],
    );
}

export class Proposals implements vscode.TextDocumentContentProvider {
  private readonly changes = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changes.event;

  constructor(private readonly connection: Connection) {}

  async provideTextDocumentContent({ query }: vscode.Uri): Promise<string> {
    const answer = await this.connection.execute("lace.proposal", { uri: query, quiet: true });
    return failed(answer) ? `% ${answer.message}` : answer.text;
  }

  /** Lace may have learned more since the diff was opened. */
  refresh(spec: string): void {
    this.changes.fire(proposalOf(spec));
  }

  async show(spec: string): Promise<void> {
    const uri = vscode.Uri.parse(spec);
    const viewColumn = vscode.window.visibleTextEditors[0]?.viewColumn ?? vscode.ViewColumn.One;
    const title = `${path.posix.basename(uri.path)} ↔ Lace's change`;
    this.refresh(spec);
    await vscode.commands.executeCommand("vscode.diff", uri, proposalOf(spec), title, { viewColumn, preview: false });
  }

  /** The spec whose diff is in front. */
  get inView(): string | undefined {
    return diffTabs().find(([tab]) => tab.isActive)?.[1].query;
  }

  async close(spec: string): Promise<void> {
    const own = diffTabs().filter(([, proposal]) => proposal.query === spec);
    await vscode.window.tabGroups.close(
      own.map(([tab]) => tab),
      true,
    );
  }
}
