/** What the panel and the extension say to each other. The server's messages are generated, in messages.ts. */
import type { Commands, Failure, Focus, PANEL_COMMANDS } from "./messages";

export type Command = keyof Commands;
/** With `quiet`, the caller shows a failure itself. */
export type Argument<C extends Command> = Commands[C]["takes"] & { quiet?: boolean };
export type Answer<C extends Command> = Commands[C]["gives"] | Failure;

export type PanelCommand = (typeof PANEL_COMMANDS)[number];
/** The extension adds the spec, so that a panel can reach no other. */
export type PanelArgument<C extends PanelCommand> = Omit<Argument<C>, "uri">;

export type FromPanel =
  | { type: "ready" }
  | { type: "export" }
  | { type: "diff" }
  | { type: "call"; id: number; command: PanelCommand; argument: PanelArgument<PanelCommand> };
/** What VS Code keeps of a panel across a reload. */
export interface PanelState {
  uri: string;
}

export type ToPanel =
  | { type: "spec"; uri: string }
  | { type: "answer"; id: number; value: unknown }
  | { type: "status"; fresh: boolean }
  | { type: "focus"; focus: Focus };

export function failed(answer: unknown): answer is Failure {
  return typeof answer === "object" && answer !== null && "error" in answer;
}

export function causeOf(failure: Failure): string {
  return failure.clash?.summary ?? failure.message;
}
