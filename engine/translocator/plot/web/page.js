// Draws the map of a page, one frame at a time: the frame at which the slider stands.
// page.py passes the arguments, and page_frames.py says what `frames` and `strategies` hold.
// `heat` is null unless this is a heat map. `stipple` is null unless the map has dots where
// confidence is low.
// chart_tools.js and region_names.js are put before this file, so their functions need no import.
export default ({chart, sources, frames, strategies, axes, number_names, heat, stipple}) => {
  // Packed coordinates run from 0 to UNIT, and the image of a heat map is PIXELS square.
  const UNIT = 65535, PIXELS = 700
  const byId = (id) => document.getElementById(id), slider = byId("stop")
  const frame = () => frames[slider?.value ?? 0]
  // Return the ends of what is in view, as shares of x and of y.
  const view = () => [chart.x_range, chart.y_range].map(
    (range, i) => [shareAt(axes[i], range.start), shareAt(axes[i], range.end)])
  const cssColour = (pixel) => `rgb(${pixel & 255}, ${pixel >> 8 & 255}, ${pixel >> 16 & 255})`

  // The point that was clicked or tapped, if any.
  let chosen = null

  // Return how many of the ascending `edges` lie at or below `value`.
  const rank = (edges, value) => {
    let low = 0, high = edges.length
    while (low < high) {
      const middle = (low + high) >> 1
      if (edges[middle] <= value) low = middle + 1; else high = middle
    }
    return low
  }

  // Return the index of the cell that holds a point, and the cell's own x and y.
  const nearestCell = (x, y) => {
    const [i, j] = [x, y].map((value, side) => rank(axes[side].edges, value))
    return [j * axes[0].points.length + i, [axes[0].points[i], axes[1].points[j]]]
  }

  // Return packed polygons as the nested lists of Bokeh's multi_polygons, in the axes' units.
  const unpack = ({points, ring_ends, polygon_ends}) => {
    const ring = (r, i) => Float64Array.from(
      {length: ring_ends[r + 1] - ring_ends[r]},
      (_, p) => valueAt(axes[i], points[2 * (ring_ends[r] + p) + i] / UNIT))
    const along = (i) => Array.from(polygon_ends.slice(1), (end, p) =>
      [Array.from({length: end - polygon_ends[p]}, (_, r) => ring(polygon_ends[p] + r, i))])
    return {xs: along(0), ys: along(1)}
  }

  // Return the region at each of `width` by `height` pixels of a window, or -1 where there is none.
  // `across` and `up` are the window's ends, as shares of the two axes.
  const regionsOnPixels = ([across, up], width, height) => {
    const {points, ring_ends, polygon_ends} = frame().regions
    const regions = new Int32Array(width * height).fill(-1)
    const pixel = (point, side, [from, to], length) =>
      (points[2 * point + side] / UNIT - from) / (to - from) * length - 0.5
    for (let region = 0; region + 1 < polygon_ends.length; region++) {
      // A row of pixels is inside the region between each pair of the borders that cross it.
      const crossings = new Map()
      for (let ring = polygon_ends[region]; ring < polygon_ends[region + 1]; ring++)
        for (let point = ring_ends[ring]; point + 1 < ring_ends[ring + 1]; point++) {
          const x0 = pixel(point, 0, across, width), x1 = pixel(point + 1, 0, across, width)
          const y0 = pixel(point, 1, up, height), y1 = pixel(point + 1, 1, up, height)
          const end = Math.min(Math.max(y0, y1), height)
          for (let row = Math.max(Math.ceil(Math.min(y0, y1)), 0); row < end; row++) {
            if (!crossings.has(row)) crossings.set(row, [])
            const x = Math.ceil(x0 + (x1 - x0) * (row - y0) / (y1 - y0))
            crossings.get(row).push(row * width + Math.min(Math.max(x, 0), width))
          }
        }
      for (const ends of crossings.values()) {
        ends.sort((a, b) => a - b)
        for (let i = 0; i < ends.length; i += 2) regions.fill(region, ends[i], ends[i + 1])
      }
    }
    return regions
  }

  // Name the part of each region that is in view.
  const drawNames = () => {
    const {strategy, hatched, numbers} = frame(), inView = axesInView(chart)
    const width = chart.inner_width, height = chart.inner_height
    const marker =
      chosen?.map((value, side) => shareAt(inView[side], value) * [width, height][side])
    const font = getComputedStyle(document.body).fontFamily
    const {names, isCovered} = placeNames(
      regionsOnPixels(view(), width, height), width, height,
      (region) => strategies.name[strategy[region]], font, marker)
    sources.names.data = nameColumns(names, inView, width, height, ({value: region, x, y}) => {
      const [cell] = nearestCell(valueAt(inView[0], x / width), valueAt(inView[1], y / height))
      const number = heat ? numbers[0][cell] : NaN
      const colour = isNaN(number) ? strategies.colour[strategy[region]]
                                   : heat.shades[rank(heat.thresholds, number)]
      // A patch of the region's colour keeps the hatching out of a name.
      const ground = hatched[region] ? cssColour(colour) : null
      return {ink: inkOn(colour), ground}
    })
    if (stipple) drawDots(inView, width, height, isCovered)
  }

  // Put a dot wherever confidence is low and no name lies, the larger the lower the confidence is.
  const drawDots = (inView, width, height, isCovered) => {
    const confidence = frame().numbers[stipple.number], data = {x: [], y: [], size: []}
    for (let row = 4; row < height; row += 9)
      // Every other row is shifted, so that the dots form no lines that could pass for borders.
      for (let column = 2 + 5 * (row % 2); column < width; column += 10) {
        const x = valueAt(inView[0], column / width), y = valueAt(inView[1], row / height)
        const share = confidence[nearestCell(x, y)[0]]
        const size = stipple.sizes[stipple.below.filter((limit) => share < limit - 1e-6).length - 1]
        if (!size || isCovered[row * width + column]) continue
        data.x.push(x)
        data.y.push(y)
        data.size.push(size)
      }
    sources.dots.data = data
  }

  // Paint the cells that are in view into the image, if this is a heat map.
  const drawImage = () => {
    if (!sources.image) return
    const [columns, rows] = view().map(([from, to], i) => Array.from({length: PIXELS}, (_, p) =>
      rank(axes[i].edges, valueAt(axes[i], from + (to - from) * (p + 0.5) / PIXELS))))
    const shade = (number) => isNaN(number) ? 0 : heat.shades[rank(heat.thresholds, number)]
    const tints = Uint32Array.from(frame().numbers[0], shade)
    const image = sources.image.data.image[0], width = axes[0].points.length
    rows.forEach((row, j) => columns.forEach((column, i) => {
      image[j * PIXELS + i] = tints[row * width + column]
    }))
    const {x_range: x, y_range: y} = chart
    sources.image.data =
      {image: [image], x: [x.start], y: [y.start], dw: [x.end - x.start], dh: [y.end - y.start]}
  }

  const drawFrame = () => {
    const colour = Array.from(frame().strategy, (row) => cssColour(strategies.colour[row]))
    sources.regions.data = {...unpack(frame().regions), colour}
    sources.limits.data = unpack(frame().limits)
    byId("stop-title").textContent = frame().title
    slider?.setAttribute("aria-valuetext", frame().title)
    drawNames()
    drawImage()
    describeChosen()
  }

  // Return the tooltip's lines for a point of a region. The hover tool calls this.
  chart.describe = (region, x, y, short) => {
    const {strategy, numbers, cell_strategy} = frame()
    const place = (point) => axes.map((axis, i) => `${axis.symbol} = ${short(point[i])}`).join(", ")
    const pointer = [x, y].map((value, i) => axes[i].is_count ? Math.round(value) : value)
    const lines = [strategies.description[strategy[region]], place(pointer)]
    const [cell, centre] = nearestCell(x, y)
    // The nearest cell may lie across a border.
    const isSameStrategy = !cell_strategy || cell_strategy[cell] == strategy[region]
    if (isSameStrategy && numbers.length && !isNaN(numbers[0][cell])) {
      lines.push(`Nearest cell, ${place(centre)}:`)
      lines.push(...numbers.map((values, i) => `${number_names[i]}: ${short(values[cell])}`))
    }
    return lines
  }

  // Write the tooltip's lines for the chosen point beside the map, since a phone has no pointer.
  const describeChosen = () => {
    if (!chosen) return
    const around =
      chosen.map((value, i) => [-1, 1].map((to) => shareAt(axes[i], value) + to / UNIT))
    const [region] = regionsOnPixels(around, 1, 1)
    if (region < 0) return
    const short = (number) => number.toLocaleString("en", {maximumSignificantDigits: 5})
    byId("chosen").replaceChildren(...chart.describe(region, ...chosen, short).map((line, i) =>
      Object.assign(document.createElement("p"), {textContent: line, className: i ? "" : "plan"})))
  }

  chart.choose = (x, y) => {
    const inView = axesInView(chart)
    if ([x, y].some((value, side) => value < inView[side].low || value > inView[side].high)) return
    chosen = [x, y]
    sources.marker.data = {x: [x], y: [y]}
    describeChosen()
    drawNames()
  }

  // The image follows the view at each screen refresh, and the names once the view rests.
  let isScheduled = false, namesTimer
  const redraw = () => {
    if (!isScheduled) requestAnimationFrame(() => { isScheduled = false; drawImage() })
    isScheduled = true
    clearTimeout(namesTimer)
    namesTimer = setTimeout(drawNames, 80)
  }
  for (const range of [chart.x_range, chart.y_range]) range.change.connect(redraw)
  for (const side of ["inner_width", "inner_height"]) chart.properties[side].change.connect(redraw)
  slider?.addEventListener("input", drawFrame)
  byId("zoom-in").addEventListener("click", () => zoomBy(chart, 1.6))
  byId("zoom-out").addEventListener("click", () => zoomBy(chart, 1 / 1.6))
  byId("zoom-all").addEventListener("click", () => [chart.x_range, chart.y_range].forEach(
    (range, side) => range.setv({start: axes[side].low, end: axes[side].high})))
  withoutFocus(chart)
  drawFrame()
}
