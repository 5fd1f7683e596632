// Draws the way from plants to a consumer. Widths are shares of what was consumed.

import { h, svg } from "./dom.js";
import { percent, title } from "./format.js";

const [WIDTH, FULL, LEFT, RIGHT, GAP] = [360, 110, 10, 350, 30];

const band = (x0, y0, x1, y1, size, colour) => {
  const bend = (x0 + x1) / 2;
  const d = `M${x0},${y0}C${bend},${y0} ${bend},${y1} ${x1},${y1}v${size}C${bend},${y1 + size} ${bend},${y0 + size} ${x0},${y0 + size}z`;
  return svg("path", { d, class: `band ${colour}` });
};
const post = (x, y, size, colour) => svg("rect", { x, y, width: 10, height: size, rx: 2, class: `bar ${colour}` });
const short = (text) => (text.length > 22 ? `${text.slice(0, 21)}…` : text);

// A source is {plant?, technology, covered_ppm, lost_ppm}.
export function chain(sources, consumer) {
  const size = (ppm) => (FULL * ppm) / 1e6;
  const sum = (key) => sources.reduce((total, source) => total + source[key], 0);
  const name = (source) => (source.plant ? `${short(source.plant)} (${source.technology})` : title(source.technology));
  const rest = { covered_ppm: Math.max(0, 1e6 - sum("covered_ppm")), lost_ppm: 0 };
  const lostTop = 20;
  const usedTop = sum("lost_ppm") ? lostTop + size(sum("lost_ppm")) + GAP : lostTop;
  let [from, lost, used] = [lostTop, lostTop, usedTop];
  const flows = [...sources, rest].filter((source) => source.covered_ppm).map((source, n) => {
    const colour = source === rest ? "grey" : `series-${[2, 1, 0, 3][n % 4]}`;
    const [gone, arrived, top] = [size(source.lost_ppm), size(source.covered_ppm), from];
    const drawn = [
      gone > 0 && band(LEFT, top, RIGHT, lost, gone, "grey"),
      band(LEFT, top + gone, RIGHT, used, arrived, colour),
      post(0, top, gone + arrived, colour),
      post(RIGHT, used, arrived, colour),
      svg("text", { x: 0, y: top - 6 }, `${source === rest ? "Not certified" : name(source)} ${percent(source.covered_ppm + source.lost_ppm)}`),
    ];
    [from, lost, used] = [from + gone + arrived + GAP, lost + gone, used + arrived];
    return drawn;
  });
  const right = (y, text) => svg("text", { x: WIDTH, y, "text-anchor": "end" }, text);
  const losses = sum("lost_ppm") > 0 && [post(RIGHT, lostTop, size(sum("lost_ppm")), "grey"), right(lostTop - 6, `Lost ${percent(sum("lost_ppm"))}`)];
  const said = sources.map((source) => `${name(source)} covers ${percent(source.covered_ppm)}`).join("; ") || "Nothing is covered";
  const box = `0 0 ${WIDTH} ${Math.max(from - GAP, used) + 22}`;
  return h("div", { class: "chart chain" }, svg("svg", { viewBox: box, role: "img", "aria-label": said }, flows, losses, right(used + 16, `${consumer} 100 %`)));
}

export const mix = (shares) =>
  Object.entries(shares).map(([technology, ppm]) => `${technology} ${percent(ppm)}`).join(", ") || "not traced";
