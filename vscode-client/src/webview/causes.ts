/** Errors by the condition that is to blame, each with the edit that would mend it. */
import type { Cause, Causes } from "../messages";
import { button, el, figure, link, type Child } from "./dom";
import { call } from "./host";
import { jump } from "./tree";

export function drawCauses(
  { causes, seen, pairs }: Causes,
  chosen: number | null,
  choose: (at: number | null) => void,
): Child[] {
  const line = ({ text, pairs, line, edit }: Cause, at: number) =>
    el(
      "li",
      {},
      el("span", { class: "count" }, figure(pairs)),
      el(
        "span",
        { class: "bar" },
        button(text, () => choose(at === chosen ? null : at), {
          class: "plain",
          "aria-pressed": String(at === chosen),
        }),
        jump({ line }, true),
        edit && link(edit.title, () => call("lace.moveBound", { edit })),
      ),
    );
  const title = seen < pairs ? `Causes, in ${figure(seen)} of the ${figure(pairs)} pairs` : "Causes";
  return causes.length > 0 ? [el("h4", {}, title), el("ul", {}, ...causes.map(line))] : [];
}
