/** A cluster's links, as the two sides of its weakest bridge. */
import type { Drawing } from "../messages";

type Point = [x: number, y: number];

const NAMED_UP_TO = 6;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

function shape(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** In the unit disc, with the first at (1, 0), which faces the other side. */
function spread(count: number): Point[] {
  if (count === 2)
    return [
      [1, -0.6],
      [1, 0.6],
    ];
  return Array.from({ length: count }, (_, at) => {
    const radius = count <= 12 ? 1 : Math.sqrt(1 - at / count);
    const angle = count <= 12 ? (2 * Math.PI * at) / count : at * GOLDEN_ANGLE;
    return [radius * Math.cos(angle), radius * Math.sin(angle)];
  });
}

export function drawLinks({ ids, apart, links }: Drawing): SVGElement {
  const most = Math.max(apart, ids.length - apart);
  const reach = most <= NAMED_UP_TO ? 20 : 44;
  const middle = reach + 18;
  const side = (count: number, edge: number, facing: number): Point[] => {
    const size = Math.min(1, 0.35 + Math.sqrt(count / most));
    return spread(count).map(([x, y]) => [edge + facing * (x - 1) * 52 * size, middle + y * reach * size]);
  };
  const points = [...side(apart, 230, -1), ...side(ids.length - apart, 150, 1)];
  const crosses = ([one, other]: [number, number]) => one < apart !== other < apart;
  const lines = [...links].reverse().map((link) => {
    const [[x1, y1], [x2, y2]] = [points[link[0]] ?? [0, 0], points[link[1]] ?? [0, 0]];
    return shape("line", { x1, y1, x2, y2, class: crosses(link) ? "bridge" : "tie" });
  });
  const dots = points.map(([cx, cy], at) =>
    shape("circle", { cx, cy, r: most > 40 ? 2 : 3.5 }, shape("title", {}, ids[at] ?? "")),
  );
  const names = points.flatMap(([x, y], at) => {
    const id = ids[at] ?? "";
    const named = (at < apart ? apart : ids.length - apart) <= NAMED_UP_TO;
    return named
      ? [shape("text", { x, y: y > middle + 1 ? y + 14 : y - 7 }, id.length > 10 ? `…${id.slice(-9)}` : id)]
      : [];
  });
  const height = middle + reach + 18;
  const label = "The links of this cluster, with its weakest bridge marked";
  const frame = { viewBox: `0 0 380 ${height}`, class: most > 12 ? "links dense" : "links" };
  return shape("svg", { ...frame, role: "img", "aria-label": label }, ...lines, ...dots, ...names);
}
