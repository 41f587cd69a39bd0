// Draws a machine. Each box is as wide as its text measures, and dagre places the boxes and routes the arrows.
import dagre from "@dagrejs/dagre";

const FONT = "13px ui-monospace, monospace";
const [LINE, PADDING] = [17, 10];
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: FONT });
const widthOf = (lines) => Math.max(...lines.map((line) => ruler.measureText(line).width));

function shape(name, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  Object.entries(attributes).forEach(([key, value]) => made.setAttribute(key, value));
  made.append(...children);
  return made;
}

function box({ x, y, width, height, lines, isFrame, at }) {
  const top = y - height / 2;
  const rows = lines.map((line, row) => shape("text", { x, y: top + PADDING / 2 + LINE * (row + 0.75), "font-weight": row ? 400 : 600 }, line));
  const outline = shape("rect", { x: x - width / 2, y: top, width, height, rx: isFrame ? 0 : 12 });
  return Object.assign(shape("g", { class: "part" }, outline, ...rows), { at });
}

function arrow({ points, x, y, label }) {
  const d = points.map((point, index) => `${index ? "L" : "M"}${point.x} ${point.y}`).join(" ");
  const style = { fill: "none", stroke: "currentColor", "stroke-dasharray": label === "pushes" ? 4 : 0, "marker-end": "url(#head)" };
  return shape("g", {}, shape("path", { d, ...style }), shape("text", { x, y: y + 4 }, label));
}

export function draw({ states, moves }) {
  const graph = new dagre.graphlib.Graph({ multigraph: true }).setGraph({ marginx: PADDING, marginy: PADDING, ranksep: 36, nodesep: 24 });
  states.forEach((state, index) => {
    graph.setNode(`s${index}`, { ...state, width: widthOf(state.lines) + 2 * PADDING, height: LINE * state.lines.length + PADDING });
  });
  moves.forEach(([from, to, label]) => graph.setEdge(`s${from}`, `s${to}`, { label, width: widthOf([label]), height: LINE }, label));
  dagre.layout(graph);
  const { width, height } = graph.graph();
  const tip = shape("path", { d: "M0 0L8 4L0 8z" });
  const head = shape("marker", { id: "head", markerWidth: 8, markerHeight: 8, refX: 8, refY: 4, orient: "auto" }, tip);
  const frame = { width, height, fill: "currentColor", "text-anchor": "middle", style: `font: ${FONT}`, role: "img", "aria-label": "The machine" };
  return shape("svg", frame, head, ...graph.edges().map((edge) => arrow(graph.edge(edge))), ...graph.nodes().map((node) => box(graph.node(node))));
}
