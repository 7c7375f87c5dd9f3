// The page's controls: the groups on the left, the two axes, and the boxes of the chosen point.
// They show the server's "panel", and report each change as new text for a field of the address.

// A slider over a log range has this many steps.
const LOG_STEPS = 200

// Return a new element. Text among its children stays text.
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag)
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value)
  made.append(...children)
  return made
}

export const optionsOf = (pairs) => pairs.map(([value, words]) => element("option", {value}, words))

// Return a box for a number, which calls `onChange` with what was typed, or null if it is emptied.
export function numberBox(attributes, onChange, box = element("input", attributes)) {
  Object.assign(box, {type: "text", autocomplete: "off", spellcheck: false})
  box.addEventListener("input", () => { box.isBeingEdited = true; widen(box) })
  box.addEventListener("blur", () => { box.isBeingEdited = false })
  box.addEventListener("change", () => {
    box.isBeingEdited = false
    onChange(box.value.trim() || null)
  })
  return box
}

// Make a box wide enough to hide none of its digits.
function widen(box) {
  box.style.width = `calc(${(box.value || box.placeholder).length}ch + 16px)`
}

// Show a value in a box, unless the user is typing there.
export function fillBox(box, text, isInvalid) {
  if (!box.isBeingEdited) box.value = text
  box.setAttribute("aria-invalid", isInvalid)
  widen(box)
}

// Return a slider's last position, and functions from a position to its value and back.
function stopsOf({points, low, high, step, log}) {
  if (points)
    return [points.length - 1, (at) => points[at], (value) => points.indexOf(value)]
  if (log) return [
    LOG_STEPS,
    (at) => Number((low * (high / low) ** (at / LOG_STEPS)).toPrecision(3)),
    (value) => LOG_STEPS * Math.log(value / low) / Math.log(high / low),
  ]
  return [
    Math.round((high - low) / step),
    (at) => Number((step * (Math.round(low / step) + at)).toPrecision(12)),
    (value) => (value - low) / step,
  ]
}

export class ControlPanel {
  // The functions that bring each element up to date with a panel.
  #updates = []
  #layout = ""
  #isOpen = new Map()

  // `change` takes new text by field, with null to remove one. `choose` does so for a choice, and
  // `chooseAxis` takes a side and a name.
  constructor({change, choose, chooseAxis}) {
    Object.assign(this, {change, choose, chooseAxis})
  }

  // Show a panel. Its elements are made anew only if it has other controls than the last, so that
  // a slider is never replaced while it is being dragged.
  show(panel, fields) {
    const controls = panel.groups.flatMap((group) => group.controls)
    const layout = JSON.stringify([
      panel.axes.map((axis) => axis.name),
      controls.map(({name, label, options, slider}) => [name, label, options, slider]),
    ])
    if (layout != this.#layout) this.#build(panel, controls)
    this.#layout = layout
    const byName = new Map(controls.map((control) => [control.name, control]))
    for (const update of this.#updates) update(panel, byName, fields)
  }

  #build(panel, controls) {
    const focused = document.activeElement?.id, sidebar = document.getElementById("controls")
    const scrolled = sidebar.scrollTop, onAxes = panel.axes.map((axis) => axis.name)
    this.#updates = []
    sidebar.replaceChildren(...panel.groups.flatMap((group) => this.#group(group, onAxes)))
    sidebar.scrollTop = scrolled
    document.getElementById("axes").replaceChildren(
      ...panel.axes.flatMap((axis, index) => this.#axis(axis, index, panel.groups)))
    const point = onAxes.map((name) => controls.find((control) => control.name == name))
    document.getElementById("point").replaceChildren(
      ...point.map((control) => this.#number(control, false)))
    if (focused) document.getElementById(focused)?.focus({preventScroll: true})
  }

  // Return a group's element in a list, which is empty if the group has nothing to show.
  #group({heading, starts_closed, controls, curve}, onAxes) {
    const shown = controls.filter(({name}) => !onAxes.includes(name))
    if (!shown.length && !curve) return []
    const chart = element("div", {class: "curve"})
    const group = element(
      "details", {class: "group", "aria-label": heading},
      element("summary", {class: "heading"}, heading),
      ...shown.filter((control) => control.options).map((control) => this.#choice(control)),
      chart,
      ...shown.filter((control) => control.slider).map((control) => this.#number(control, true)))
    group.open = this.#isOpen.get(heading) ?? !starts_closed
    group.addEventListener("toggle", () => this.#isOpen.set(heading, group.open))
    let drawn = ""
    this.#updates.push((panel) => {
      const svg = panel.groups.find((other) => other.heading == heading)?.curve
      // While the numbers are not allowed, the last chart keeps its room, and is hidden.
      if (svg && svg != drawn) chart.innerHTML = drawn = svg
      chart.style.visibility = svg ? "" : "hidden"
      if (shown.some(({field}) => field in panel.errors)) group.open = true
    })
    return [group]
  }

  #choice({name, field, label, short_label, options}) {
    const list = element("select", {id: field, "aria-label": label}, ...optionsOf(options))
    list.addEventListener("change", () => this.choose({[field]: list.value}))
    this.#updates.push((panel, byName) => {
      list.value = byName.get(name).text
      list.setAttribute("aria-invalid", field in panel.errors)
    })
    return element("div", {class: "control"}, element("label", {for: field}, short_label), list)
  }

  // Return a number's row. A value beyond the slider's range does not stretch the slider.
  #number({name, field, label, short_label, slider: range}, hasSlider) {
    const set = (text) => this.change({[field]: text})
    const box = numberBox({id: field, "aria-label": label}, set)
    const undo = element("button", {class: "undo", "aria-label": `Reset ${label}`}, "↺")
    undo.title = "Go back to the study's value"
    undo.addEventListener("click", () => set(null))
    const [last, valueAt, positionOf] = stopsOf(range)
    const slider =
      element("input", {type: "range", id: `slide.${name}`, max: last, "aria-label": label})
    slider.addEventListener("input", () => set(String(valueAt(Number(slider.value)))))
    const words = element("label", {for: field}, hasSlider ? short_label : label)
    const row = element("div", {class: "control"}, words, undo, box, hasSlider ? slider : "")
    this.#updates.push((panel, byName, fields) => {
      const {text, value} = byName.get(name), position = positionOf(value)
      box.placeholder = text ? "" : "uncertain"
      fillBox(box, text, field in panel.errors)
      if (!slider.matches(":active")) slider.value = position > 0 ? position : 0
      slider.setAttribute("aria-valuetext", text || "uncertain")
      undo.hidden = !fields.has(field)
      row.classList.toggle("uncertain", !text)
      row.classList.toggle("beyond", !(position > -1 && position < last + 1))
    })
    return row
  }

  // Return the elements of one axis: what it runs over, its two ends, and whether it is log.
  #axis({side, name, is_count}, index, groups) {
    const heading = side == "up" ? "Up" : "Across"
    const list = element("select", {id: side}, ...groups.flatMap(({heading: label, controls}) => {
      const numbers = controls.filter((control) => control.slider)
      const options = optionsOf(numbers.map((control) => [control.name, control.label]))
      return options.length ? [element("optgroup", {label}, ...options)] : []
    }))
    list.value = name
    list.addEventListener("change", () => this.chooseAxis(side, list.value))
    const [from, to] = ["from", "to"].map((end) => {
      const field = `${side}.${end}`, attributes = {id: field, "aria-label": `${heading} ${end}`}
      const box = numberBox(attributes, (text) => this.change({[field]: text}))
      this.#updates.push((panel) => fillBox(box, panel.axes[index][end], field in panel.errors))
      return box
    })
    const log =
      element("input", {type: "checkbox", id: `${side}.log`, "aria-label": `${heading} log`})
    log.disabled = is_count
    log.addEventListener("change", () => this.change({[log.id]: log.checked ? "1" : "0"}))
    this.#updates.push((panel) => { log.checked = panel.axes[index].log })
    const between = element("span", {class: "muted"}, "to")
    const label = element("label", {for: side}, heading)
    return [label, list, from, between, to, element("label", {class: "log"}, log, "log")]
  }
}
