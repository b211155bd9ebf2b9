/** The life of the language client. */
import { homedir } from "node:os";
import * as vscode from "vscode";
import { ExecuteCommandRequest, LanguageClient, State, type LanguageClientOptions } from "vscode-languageclient/node";
import { messageOf, plain } from "../dialogs";
import { earlierRuns } from "../earlierRuns";
import type { Focus, Notifications, Status } from "../messages";
import type { Answer, Argument, Command } from "../protocol";
import { findServer } from "./discover";
import { installServer } from "./install";

export type ServerState = "starting" | "running" | "missing" | "stopped";

/** Other extensions claim .lp files as the language asp, so those are matched by name. */
export const DOCUMENTS = [
  { language: "lace", scheme: "file" },
  { language: "lace", scheme: "untitled" },
  { pattern: "**/*.lp", scheme: "file" },
];

export interface Listener {
  onState(state: ServerState): void;
  onStatus(status: Status): void;
  onShow(request: Focus): void;
  onShowDiff(uri: string): void;
  onPickFolder(uri: string): void;
}

export class Connection {
  private client: LanguageClient | undefined;
  private awake = false;
  private missing = false;
  private installing: Promise<void> | undefined;
  private pending: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly log: vscode.LogOutputChannel,
    private readonly listener: Listener,
  ) {}

  /** Starts and stops happen one after another. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.pending.then(work);
    this.pending = result.catch(() => undefined);
    return result;
  }

  /** The server starts with the first spec. Someone who only writes other ASP is never asked to install it. */
  wakeFor(document: vscode.TextDocument): void {
    const isSpec = document.languageId === "lace" || /^\s*\{?\s*(eq|active)\s*\(/m.test(document.getText());
    if (!this.awake && isSpec && vscode.languages.match(DOCUMENTS, document)) void this.restart();
  }

  /** For an action that includes the install, and so need not ask. Tells whether the server runs. */
  async startOrInstall(): Promise<boolean> {
    await this.installing;
    await this.pending;
    if (!this.client?.isRunning()) await this.restart(false);
    if (this.missing) await this.install();
    return this.client?.isRunning() ?? false;
  }

  restart(offering = true): Promise<void> {
    this.awake = true;
    return this.inTurn(async () => {
      await this.stop();
      try {
        await this.start();
        if (this.missing && offering) void this.offerInstall();
      } catch (error) {
        this.listener.onState("stopped");
        void this.report(error);
      }
    });
  }

  /** Asking again while it is under way joins the same install. */
  install(): Promise<void> {
    return (this.installing ??= this.installAndStart().finally(() => (this.installing = undefined)));
  }

  private async installAndStart(): Promise<void> {
    await this.inTurn(() => this.stop());
    this.listener.onState("starting");
    this.missing = !(await installServer(this.context, this.log));
    if (this.missing) return this.listener.onState("missing");
    await this.restart();
    if (this.client?.isRunning()) void vscode.window.showInformationMessage("The Lace server is installed.");
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    await client
      ?.dispose()
      .catch((error: unknown) => this.log.warn(`The server did not stop cleanly: ${String(error)}`));
  }

  async execute<C extends Command>(
    command: C,
    argument: Argument<C>,
    cancel?: vscode.CancellationToken,
  ): Promise<Answer<C>> {
    const wasAwake = this.awake;
    await this.installing;
    await (this.awake ? this.pending : this.restart());
    // The command goes on once the server is there.
    if (this.missing && !argument.quiet) await this.offerInstall();
    if (!this.client?.isRunning()) {
      const message = `The Lace server is not running. Choose Lace: ${this.missing ? "Install a private" : "Restart the"} server.`;
      if (wasAwake && !this.missing && !argument.quiet) void vscode.window.showErrorMessage(message);
      return { error: "server", message };
    }
    try {
      const params = { command, arguments: [argument] };
      return (await this.client.sendRequest(ExecuteCommandRequest.type, params, cancel)) as Answer<C>;
    } catch (error) {
      if (cancel?.isCancellationRequested) return { error: "cancelled", message: "The command was cancelled." };
      throw error;
    }
  }

  private async start(): Promise<void> {
    this.listener.onState("starting");
    this.missing = false;
    const command = await findServer(this.context, this.log);
    if (command === undefined) {
      this.missing = true;
      this.listener.onState("missing");
      return;
    }
    const client = new LanguageClient(
      "lace",
      "Lace",
      { command, args: ["--stdio"], options: { cwd: homedir() } },
      this.options(),
    );
    const states = { [State.Starting]: "starting", [State.Running]: "running" } as Partial<Record<State, ServerState>>;
    client.onDidChangeState((change) => this.listener.onState(states[change.newState] ?? "stopped"));
    const on = <N extends keyof Notifications>(name: N, handle: (params: Notifications[N]) => void) =>
      client.onNotification(name, handle);
    on("lace/status", (status) => this.listener.onStatus(status));
    on("lace/show", (focus) => this.listener.onShow(focus));
    on("lace/showDiff", ({ uri }) => this.listener.onShowDiff(uri));
    on("lace/pickFolder", ({ uri }) => this.listener.onPickFolder(uri));
    this.client = client;
    await client.start();
  }

  private options(): LanguageClientOptions {
    return {
      documentSelector: DOCUMENTS,
      outputChannel: this.log,
      // The only commands that a link in a hover may run.
      markdown: { isTrusted: { enabledCommands: ["lace.showProof", "lace.showResults"] } },
      synchronize: { configurationSection: "lace" },
      initializationOptions: () => ({
        panel: true,
        trusted: vscode.workspace.isTrusted,
        earlierRuns: earlierRuns(this.context.workspaceState),
      }),
      middleware: {
        // A jump from the results panel goes to the spec's own column, and leaves the panel in view.
        window: {
          showDocument: async (params) => {
            const uri = vscode.Uri.parse(params.uri);
            const editors = vscode.window.visibleTextEditors;
            const home = editors.find((editor) => editor.document.uri.toString() === uri.toString()) ?? editors[0];
            const selection = this.client?.protocol2CodeConverter.asRange(params.selection);
            await vscode.window.showTextDocument(uri, {
              selection,
              viewColumn: home?.viewColumn ?? vscode.ViewColumn.One,
            });
            return { success: true };
          },
        },
      },
    };
  }

  private async offerInstall(): Promise<void> {
    const message =
      "Lace needs its language server. Install a private copy? This needs Python 3.11 or later, and downloads its libraries.";
    if (await vscode.window.showInformationMessage(message, "Install")) await this.install();
  }

  private async report(error: unknown): Promise<void> {
    const message = `The Lace server did not start. ${messageOf(error)}`;
    this.log.error(message);
    if (await vscode.window.showErrorMessage(plain(message), "Show the log")) this.log.show();
  }
}
