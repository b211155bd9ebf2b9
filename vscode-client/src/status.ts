/** The status bar item: the state of the server, and the results of the spec in view. */
import * as vscode from "vscode";
import type { Status } from "./messages";
import type { ServerState } from "./server/connection";

const STATES: Record<Exclude<ServerState, "running">, [string, string]> = {
  starting: ["$(loading~spin) Lace", "lace.editor.log"],
  missing: ["$(cloud-download) Lace: install the server", "lace.editor.install"],
  stopped: ["$(error) Lace: restart the server", "lace.editor.restart"],
};

export class StatusBar implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("lace.status", vscode.StatusBarAlignment.Left);
  private readonly statuses = new Map<string, Status>();
  private state: ServerState | undefined;
  private spec: string | undefined;

  setState(state: ServerState): void {
    this.state = state;
    this.statuses.clear();
    this.draw();
  }

  setStatus(status: Status): void {
    this.statuses.set(status.uri, status);
    this.draw();
  }

  setSpec(uri: string | undefined): void {
    this.spec = uri;
    this.draw();
  }

  private draw(): void {
    const status = this.statuses.get(this.spec ?? "");
    const results = status?.text ? `Lace: ${status.text}` : "Lace";
    const running: [string, string] = [
      `${status?.running ? "$(loading~spin)" : "$(git-merge)"} ${results}`,
      "lace.editor.results",
    ];
    [this.item.text, this.item.command] = !this.state || this.state === "running" ? running : STATES[this.state];
    this.item.name = "Lace";
    this.item.tooltip = vscode.workspace.isTrusted ? undefined : "No data is read until the workspace is trusted.";
    if (this.spec && this.state) this.item.show();
    else this.item.hide();
  }

  dispose(): void {
    this.item.dispose();
  }
}
