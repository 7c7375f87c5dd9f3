// The app's map: a Bokeh chart, into which this draws the server's pictures. A picture has a colour
// for each of its cells. This adds the borders, hatching and names, pixel by pixel.
import {axesInView, inkOn, nameColumns, shareAt, withinBounds, withoutFocus} from "./chart_tools.js"
import {placeNames} from "./region_names.js"

// A zoom or a resize is reported once it has rested for this many milliseconds.
const REST = 120

// Return a colour in Bokeh's 32-bit RGBA, with the share `amount` of a grey from 0 to 255 mixed in.
function blended(pixel, grey, amount) {
  const channel = (shift) => ((pixel >> shift & 255) * (1 - amount) + grey * amount) << shift
  return 255 << 24 | channel(16) | channel(8) | channel(0)
}

// Return a picture's array with a value for each of `width` by `height` pixels.
function stretched(cells, picture, width, height) {
  const columns = picture.x.length, rows = picture.y.length
  if (!cells.length || (columns == width && rows == height)) return cells
  const pixels = new cells.constructor(width * height)
  for (let y = 0; y < height; y++) {
    const row = Math.floor((y + 0.5) * rows / height) * columns
    for (let x = 0; x < width; x++)
      pixels[y * width + x] = cells[row + Math.floor((x + 0.5) * columns / width)]
  }
  return pixels
}

// Return the pixels whose value differs from that of the pixel to their left, or below.
function bordersIn(values, width) {
  const borders = []
  for (let i = width; i < values.length; i++)
    if (values[i] !== values[i - width] || (values[i] !== values[i - 1] && i % width))
      borders.push(i)
  return borders
}

export class MapView {
  chart = null
  picture = null
  #views = null
  #axes = null
  #point = null
  #zoomTimer = null
  #isSettingRanges = false

  // `onZoom` gets the ends of both axes, and `onClick` a point. `onResize` gets nothing.
  constructor(holder, {onZoom, onClick, onResize}) {
    Object.assign(this, {holder, onZoom, onClick, onResize})
  }

  get size() {
    return [this.chart.inner_width, this.chart.inner_height].map((side) => Math.max(side, 50))
  }

  #source(name) {
    return this.chart.document.get_model_by_name(name)
  }

  // Replace the chart by a new and empty one, which the server has described for Bokeh.
  async replaceChart(item) {
    clearTimeout(this.#zoomTimer)
    const oldDocument = this.chart?.document
    this.chart = this.picture = this.#point = this.#zoomTimer = null
    this.#views?.clear()
    if (oldDocument) Bokeh.documents.splice(Bokeh.documents.indexOf(oldDocument), 1)
    this.holder.replaceChildren()
    this.#views = await Bokeh.embed.embed_item(item, this.holder)
    const [view] = this.#views.roots, chart = view.model
    await view.ready
    this.chart = chart
    withoutFocus(chart)
    chart.describe = (x, y, short) => this.#describe(x, y, short)
    chart.choose = (x, y) => this.picture && this.onClick(this.#cellAt(x, y)?.point)
    for (const range of [chart.x_range, chart.y_range]) range.change.connect(() => this.#zoomed())
    let resizeTimer
    const resized = () => {
      clearTimeout(resizeTimer)
      resizeTimer = setTimeout(this.onResize, REST)
    }
    chart.properties.inner_width.change.connect(resized)
    chart.properties.inner_height.change.connect(resized)
  }

  // Report the ranges in view, with no more digits than tell their pixels apart.
  #zoomed() {
    if (this.#isSettingRanges) return
    clearTimeout(this.#zoomTimer)
    this.#zoomTimer = setTimeout(() => {
      this.#zoomTimer = null
      this.onZoom(axesInView(this.chart).map(({low, high, log}, side) => [low, high].map((end) => {
        const length = log ? end * Math.log(high / low) : high - low
        const decimals = Math.min(Math.max(Math.ceil(3 - Math.log10(length)), 0), 100)
        const rounded = Number(end.toFixed(decimals))
        // A whole number at the end of an axis of counts would stand for that number's whole cell.
        const isPadded = this.#axes[side].is_count && Number.isInteger(rounded)
        const range = [this.chart.x_range, this.chart.y_range][side]
        return withinBounds(range, isPadded ? rounded + length / 1e4 : rounded)
      })))
    }, REST)
  }

  // Show the ranges of the panel's `axes`, unless the user is zooming, and mark the chosen point.
  moveTo(axes, point) {
    this.#axes = axes
    if (!this.#zoomTimer) {
      this.#isSettingRanges = true
      this.chart.x_range.setv({start: axes[0].low, end: axes[0].high})
      this.chart.y_range.setv({start: axes[1].low, end: axes[1].high})
      this.#isSettingRanges = false
    }
    if (String(point) == String(this.#point)) return
    this.#point = point
    this.#source("marker").data = {x: [point[0]], y: [point[1]]}
    if (this.picture) this.draw(this.picture)
  }

  // Remove the picture, which would mislead once it does not match the controls.
  clear() {
    this.picture = null
    if (!this.chart) return
    this.#source("image").clear()
    this.#source("names").data = nameColumns([], axesInView(this.chart), 1, 1, () => {})
  }

  draw(picture) {
    this.picture = picture
    const [width, height] = this.size, {axes} = picture, isHeatMap = picture.numbers.length > 0
    const [colours, strategies, isLimit, isNear] = ["pixels", "strategies", "is_limit", "is_near"]
      .map((name) => stretched(picture[name], picture, width, height))
    const pixels = colours.slice(), grey = isHeatMap ? 255 : 20
    const marker =
      this.#point.map((value, side) => shareAt(axes[side], value) * [width, height][side])
    const font = getComputedStyle(this.holder).fontFamily
    // The outline of a pinned plan's area divides regions too, so that no name lies across it.
    const parts =
      isNear.length ? Int32Array.from(strategies).map((s, i) => 2 * s + isNear[i]) : strategies
    const nameOf = (part) => picture.names[isNear.length ? part >> 1 : part]
    const {names, isCovered} = placeNames(parts, width, height, nameOf, font, marker)
    const borders = bordersIn(strategies, width)
    // Lines are fainter where borders are many, lest they hide the colours.
    const opacity = Math.max(0.55 - 1.5 * borders.length / pixels.length, 0.1)
    for (const i of borders) pixels[i] = blended(pixels[i], grey, isCovered[i] ? 0.15 : opacity)
    for (let i = 0; i < pixels.length; i++) {
      if (isLimit[i] && !isCovered[i] && (i % width - Math.floor(i / width)) % 7 == 0)
        pixels[i] = blended(pixels[i], grey, 0.8 * opacity)
      if (isNear.length && !isNear[i]) pixels[i] = blended(pixels[i], 255, 0.78)
    }
    for (const i of bordersIn(isNear, width))
      pixels[i] = pixels[i - 1] = pixels[i - width] = blended(0, 30, 1)
    const {Uint32NDArray} = Bokeh.require("core/util/ndarray")
    const [{low: x, high: right}, {low: y, high: top}] = axes
    const image = [new Uint32NDArray(pixels, [height, width])]
    this.#source("image").data = {image, x: [x], y: [y], dw: [right - x], dh: [top - y]}
    this.#source("names").data = nameColumns(names, axes, width, height, (name) =>
      ({ink: inkOn(pixels[Math.round(name.y) * width + Math.round(name.x)])}))
  }

  // Return the index of the picture's cell at (x, y) and the point that was solved there, or null.
  #cellAt(x, y) {
    const {axes, x: across, y: up} = this.picture
    const column = Math.floor(shareAt(axes[0], x) * across.length)
    const row = Math.floor(shareAt(axes[1], y) * up.length)
    if (!(column in across && row in up)) return null
    return {index: row * across.length + column, point: [across[column], up[row]]}
  }

  // Return the tooltip's lines. They are of the very point that a click would choose.
  #describe(x, y, short) {
    const cell = this.picture && this.#cellAt(x, y)
    if (!cell) return []
    const {descriptions, strategies, is_limit, numbers, losses, number_name} = this.picture
    const {index, point} = cell, percent = Number((100 * losses[index]).toPrecision(2))
    const loss = isNaN(percent) ? "cannot be carried out here" : `loses ${percent}%`
    return [
      descriptions[strategies[index]] + (is_limit[index] ? " (a limiting strategy)" : ""),
      ...this.#axes.map(({label}, side) =>
        `${label} = ${point[side].toLocaleString("en", {maximumSignificantDigits: 12})}`),
      ...(isNaN(numbers[index]) ? [] : [`${number_name} = ${short(numbers[index])}`]),
      ...(losses.length ? [`The pinned plan ${loss}.`] : []),
    ]
  }
}
