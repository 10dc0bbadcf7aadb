"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const ARROW_COLOURS = ["#0b3d91", "#8a4b00", "#00695c"];
const byId = (id) => document.getElementById(id);

// Text only ever goes in through textContent, so a program's text stays text.
function add(parent, tag, className = "", text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.className = className;
  element.textContent = text;
  return element;
}

function addShape(svg, tag, attributes) {
  const shape = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
}

const bytesWord = (count) => `${count.toLocaleString("en")} byte${count === 1 ? "" : "s"}`;

function drawPart(parent, part, block, before, cells) {
  const group = add(parent, "div", `part ${part.kind}`);
  const row = add(group, "div", "cells");
  let expected = part.offset;
  for (const [offset, hex] of part.cells) {
    if (offset > expected) add(row, "span", "cell fold", `\u2026${(offset - expected).toLocaleString("en")}\u2026`);
    expected = offset + 1;
    const cell = add(row, "span", "cell", hex);
    const old = before ? before.get(offset) : "??";
    if (block.changed.includes(offset) || (old !== undefined && old !== hex)) cell.classList.add("changed");
    cell.title = `0x${(BigInt(block.address) + BigInt(offset)).toString(16)}`;
    const code = parseInt(hex, 16);
    if (!block.name) add(cell, "small", "", part.kind === "content" && code > 32 && code < 127 ? String.fromCharCode(code) : "");
    cells.set(offset, cell);
  }
  if (!block.name || block.parts.length > 1) {
    add(group, "div", "label", part.label + (part.size > 4 ? ` (${part.size.toLocaleString("en")})` : ""));
  }
}

function drawBlock(parent, block, previous) {
  const element = add(parent, "div", block.name ? "block variable" : "block");
  const caption = add(element, "div", "caption");
  add(caption, "b", "", block.name || block.title);
  if (block.name) caption.append(` = ${block.value} `);
  add(caption, "small", "", block.name ? block.type : ` at ${block.address}, ${bytesWord(block.size)}`);
  const bytes = add(element, "div", "bytes");
  const before = previous && new Map(previous.parts.flatMap((part) => part.cells));
  const cells = new Map();
  for (const part of block.parts) drawPart(bytes, part, block, before, cells);
  return { block, caption, cells };
}

// An arrow leaves by the left margin, each in its own lane, and comes down onto its byte.
function drawArrows(canvas, arrows, drawn) {
  const svg = canvas.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
  svg.setAttribute("class", "arrows");
  const origin = canvas.getBoundingClientRect();
  const unit = parseFloat(getComputedStyle(document.documentElement).fontSize);
  arrows.forEach(([fromId, fromOffset, toId, toOffset], lane) => {
    const from = drawn.get(fromId), to = drawn.get(toId);
    const plain = from.block.name && from.block.parts.length === 1 && from.block.size <= 8;
    const tail = plain ? from.caption : from.cells.get(fromOffset);
    const head = to.cells.get(Math.min(Math.max(toOffset, 0), to.block.size - 1));
    if (!tail || !head) return;
    const a = tail.getBoundingClientRect(), b = head.getBoundingClientRect();
    const across = toOffset < 0 ? 0 : toOffset >= to.block.size ? 1 : 0.5;
    const x = b.left + b.width * across - origin.left, y = b.top - origin.top;
    const margin = unit * (2.0 - 0.35 * (lane % 6)), above = y - unit * (0.55 + 0.2 * (lane % 3));
    const start = plain
      ? `M${a.left - origin.left - 4} ${a.top - origin.top + unit * 0.6}`
      : `M${a.left - origin.left + a.width / 2} ${a.bottom - origin.top} v4`;
    const dangling = to.block.parts[0].kind === "freed" ? "dangling" : "";
    const color = dangling ? "#9b1c12" : ARROW_COLOURS[lane % ARROW_COLOURS.length];
    addShape(svg, "path", { color, d: `${start} H${margin} V${above} H${x} V${y - 4}`, class: dangling });
    addShape(svg, "polygon", { color, points: `${x - 6},${y - 8} ${x + 6},${y - 8} ${x},${y + 1}` });
  });
}

class Pane {
  constructor(trace) {
    this.trace = trace;
    this.last = trace.steps.length - 1;
    this.index = this.compared = 0;
    const root = add(byId("panes"), "section", "pane");
    this.heading = add(root, "h2");
    this.source = add(root, "div", "source");
    this.memory = add(root, "div", "memory");
    this.console = add(root, "div", "console");
    add(this.console, "h3", "", "Output");
    this.output = add(this.console, "pre", "output");
    this.ending = add(this.console, "pre", "ending");
  }

  // Changed bytes are marked against the step that a forward move came from.
  go(index, compared = index - 1) {
    this.index = Math.min(Math.max(index, 0), this.last);
    this.compared = Math.max(Math.min(compared, this.index - 1), 0);
    this.draw();
  }

  over(direction) {
    const { steps } = this.trace, from = this.index;
    let index = from + direction;
    while (index > 0 && index < this.last && steps[index].depth > steps[from].depth) index += direction;
    this.go(index, direction > 0 ? from : index - 1);
  }

  draw() {
    const { trace } = this, step = trace.steps[this.index], file = trace.files[step.file];
    const where = step.ends ? (trace.faulted ? "stopped by a fault" : "finished") : `next: line ${step.line}`;
    const inside = step.depth > 1 ? ` of ${file.name.split(/[\\/]/).pop()}, in ${step.calls.join(" \u203A ")}` : "";
    this.heading.textContent = `${trace.label} \u2014 ${where}${step.ends ? "" : inside}`;
    this.drawSource(step, file);
    const bytes = Uint8Array.from(trace.output.slice(0, step.output), (character) => character.charCodeAt(0));
    this.output.textContent = new TextDecoder().decode(bytes);
    this.ending.textContent = step.ends ? trace.ending.join("\n") : "";
    this.console.scrollTop += this.output.getBoundingClientRect().bottom - this.console.getBoundingClientRect().top
      - this.console.clientHeight * (this.ending.textContent ? 0.25 : 0.9);
    this.drawMemory(step);
  }

  drawSource(step, file) {
    if (this.file !== file) {
      this.file = file;
      this.source.replaceChildren();
      file.lines.forEach((text, index) => (add(this.source, "div", "line", text || " ").dataset.number = index + 1));
    }
    this.source.querySelector(".current")?.classList.remove("current", "faulted");
    const line = this.source.children[step.line - 1];
    if (!step.ends || this.trace.faulted) line.classList.add("current");
    line.classList.toggle("faulted", step.ends && this.trace.faulted);
    this.source.scrollTop = line.offsetTop - this.source.clientHeight / 2;
  }

  drawMemory(step) {
    const { blocks, steps } = this.trace, scrolled = this.memory.scrollTop;
    const previous = new Map(steps[this.compared].blocks.map((index) => [blocks[index].id, blocks[index]]));
    this.memory.replaceChildren();
    const canvas = add(this.memory, "div", "canvas"), drawn = new Map();
    let section;
    for (const block of step.blocks.map((index) => blocks[index])) {
      const title = !block.name ? "Memory" : block.function ? `Variables of ${block.function}` : "Variables";
      if (title !== section) add(canvas, "h3", "", (section = title));
      drawn.set(block.id, drawBlock(canvas, block, previous.get(block.id)));
    }
    if (step.hidden) add(canvas, "h3", "", `and ${step.hidden} more blocks`);
    drawArrows(canvas, step.arrows, drawn);
    this.memory.scrollTop = scrolled;
    [...canvas.querySelectorAll(".changed")].pop()?.scrollIntoView({ block: "nearest" });
  }
}

byId("title").textContent = data.title;
byId("panes").classList.toggle("pair", data.panes.length > 1);
const panes = data.panes.map((trace) => new Pane(trace));
const lastStep = Math.max(...panes.map((pane) => pane.last));
const position = () => Math.max(...panes.map((pane) => pane.index));
byId("slider").max = lastStep;
byId("over").hidden = !data.panes.some((trace) => trace.steps.some((step) => step.depth > 1));

function move(action) {
  panes.forEach(action);
  byId("slider").value = position();
  byId("position").textContent = `step ${position() + 1} of ${lastStep + 1}`;
  for (const id of ["first", "back"]) byId(id).setAttribute("aria-disabled", position() === 0);
  for (const id of ["next", "over", "last"]) byId(id).setAttribute("aria-disabled", position() === lastStep);
}

const goTo = (index) => move((pane) => pane.go(index));
const actions = {
  first: () => goTo(0),
  back: () => { const from = position(); move((pane) => pane.go(pane.index === pane.last && pane.index < from ? pane.index : pane.index - 1)); },
  next: () => move((pane) => pane.go(pane.index + 1)),
  over: () => move((pane) => pane.over(1)),
  last: () => goTo(lastStep),
};
const keys = {
  Home: actions.first, End: actions.last,
  ArrowLeft: actions.back, PageUp: actions.back,
  ArrowRight: actions.next, PageDown: actions.next, " ": actions.next,
  ArrowDown: actions.over, ArrowUp: () => move((pane) => pane.over(-1)),
};
for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
byId("slider").addEventListener("input", (event) => goTo(Number(event.target.value)));
document.addEventListener("keydown", (event) => {
  const pressesButton = event.key === " " && event.target.tagName === "BUTTON";
  if (!keys[event.key] || pressesButton || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  keys[event.key]();
});
window.addEventListener("resize", () => move((pane) => pane.draw()));
goTo(0);
