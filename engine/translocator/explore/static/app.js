// Runs the app's page. All its state is in `fields`, which the page's address holds, as
// `view_address.py` describes. A change asks the server for the panel of controls, and then for
// the map and the plan.
import {zoomBy} from "./chart_tools.js"
import {ControlPanel, element, fillBox, numberBox, optionsOf} from "./control_panel.js"
import {MapView} from "./map_view.js"
import {Channel} from "./requests.js"

// The milliseconds before the page says that it is solving, before it tries a lost server again,
// and between changes of its address, which browsers allow only so often.
const SAY_SOLVING = 400, TRY_AGAIN = 1500, ADDRESS_DELAY = 200
// From this width of the window, app.css puts the plan beside the map.
const SIDE_BY_SIDE = 1280
const SIDES = ["across", "up"]

const byId = (id) => document.getElementById(id)
const fields = new URLSearchParams(location.search)
// The panel on show, the fields that it is for, and the panel from before a choice that is pending.
let panel = null, panelFields = null, beforeChoice = null
// What the chart, the map and the plan were last asked for, so that none is asked for twice.
let asked = {}
// The colours of the first picture with the present values, which are kept as the user zooms.
let palette = {}
let pinOfPlan = "", addressTimer, solvingTimer, retryTimer

const panels = new Channel("panel", showPanel, lost)
const maps = new Channel("map", showPicture, lost)
const plans = new Channel("plan", showPlan, lost)
const files = new Channel("file", download, lost)
const controls = new ControlPanel({change, choose, chooseAxis})
const map = new MapView(byId("map"), {
  onZoom: (ends) => change(Object.fromEntries(SIDES.flatMap((side, i) =>
    [[`${side}.from`, ends[i][0]], [`${side}.to`, ends[i][1]]]))),
  onClick: (point) => point && change(Object.fromEntries(panel.axes.map(({name}, i) =>
    [`set.${name}`, point[i]]))),
  onResize: requestMap,
})

const withFields = (base, more) => new URLSearchParams([...base, ...Object.entries(more)])
// Return the changes that remove these fields.
const without = (names) => Object.fromEntries(names.map((field) => [field, null]))
const controlsOf = ({groups}) => groups.flatMap((group) => group.controls)

// Set some fields, or remove those whose text is null, and show the view that results.
function change(changes) {
  for (const [field, text] of Object.entries(changes))
    if (text === null) fields.delete(field); else fields.set(field, text)
  clearTimeout(addressTimer)
  addressTimer = setTimeout(() =>
    history.replaceState(null, "", fields.size ? `?${fields}` : location.pathname), ADDRESS_DELAY)
  panels.request(withFields(fields, {chart: asked.chart ?? ""}))
}

// Make a choice, such as of a curve or a scenario, which may bring values of its own. The axes are
// written down too, since another choice might open on others.
function choose(changes) {
  beforeChoice ??= panel
  change({...changes, across: panel.axes[0].name, up: panel.axes[1].name})
}

// Put a control on an axis. If it is on the other axis, the two swap, along with their ranges.
function chooseAxis(side, name) {
  const other = SIDES.find((either) => either != side), names = {}
  for (const axis of panel.axes) names[axis.side] = axis.name
  const isSwap = names[other] == name
  const changes = {[side]: name, [other]: names[isSwap ? side : other]}
  for (const part of ["from", "to", "log"]) {
    changes[`${side}.${part}`] = isSwap ? fields.get(`${other}.${part}`) : null
    if (isSwap) changes[`${other}.${part}`] = fields.get(`${side}.${part}`)
  }
  change(changes)
}

// Return the changes that drop whatever a choice has replaced: the values of controls that are
// gone or start elsewhere, and any axis that is gone.
function replacedByChoice(before, after) {
  const starts = new Map(controlsOf(after).map(({name, start}) => [name, start]))
  const gone = controlsOf(before).filter(({name, start}) => starts.get(name) !== start)
  const axes = SIDES.filter((side, i) => before.axes[i].name != after.axes[i].name)
  const dropped = [
    ...gone.map(({field}) => field),
    ...axes.flatMap((side) => [side, `${side}.from`, `${side}.to`, `${side}.log`]),
  ]
  return without(dropped.filter((field) => fields.has(field)))
}

async function showPanel(message, isOutdated) {
  byId("offline").hidden = true
  if (message.error) return showFailure(message.error)
  if (beforeChoice) {
    if (isOutdated) return
    const changes = replacedByChoice(beforeChoice, message)
    beforeChoice = null
    if (Object.keys(changes).length) return change(changes)
  }
  if (message.chart_key != asked.chart) {
    if (!message.chart) return change({})
    maps.cancel()
    await map.replaceChart(message.chart)
    asked = {chart: message.chart_key}
  }
  panel = message
  panelFields = new URLSearchParams(message.fields)
  if (!isOutdated || !byId("axes").hasChildNodes()) showControls()
  const values = new Map(controlsOf(panel).map(({name, value}) => [name, value]))
  map.moveTo(panel.axes, panel.axes.map(({name}) => values.get(name)))
  const [error] = Object.values(panel.errors)
  if (error) {
    plans.cancel()
    asked.plan = null
    showPlan({error: "There is no plan until the value that is marked in red is mended."})
    return showFailure(error)
  }
  if (!requestMap()) requestPlan()
  else byId("plan").setAttribute("aria-busy", asked.plan != panel.plan_key)
}

function showControls() {
  document.title = `${panel.title} – translocator`
  byId("title").textContent = byId("title").title = panel.title
  byId("file-name").textContent = panel.file_name
  byId("reset").disabled = !panelFields.size
  controls.show(panel, panelFields)
  if (String(panel.variables) != asked.variables)
    byId("colour").replaceChildren(...optionsOf(panel.variables))
  asked.variables = String(panel.variables)
  byId("colour").value = panel.variable
  byId("notices").replaceChildren(...panel.notices.map((notice) => element("p", {}, notice)))
  byId("pinned").hidden = !panel.pin
  byId("pinned-plan").textContent = panel.pin?.words ?? ""
  if (panel.pin) fillBox(byId("within"), panel.pin.percent, "within" in panel.errors)
  byId("legend").classList.toggle("long", panel.lists_sites)
}

// Return the fields of the view on show, with the colours that it is to keep.
function viewFields(more) {
  const colours = palette.key == panel.colour_key ? {animals: palette.animals} : {}
  return withFields(panelFields, {...more, ...colours})
}

// Ask for the panel's map, unless that has been done. Return whether it was asked for.
function requestMap() {
  if (!panel || !map.chart || Object.keys(panel.errors).length) return false
  const [width, height] = map.size, key = `${panel.map_key} ${width} ${height}`
  if (key == asked.map) return false
  asked.map = key
  clearTimeout(solvingTimer)
  solvingTimer = setTimeout(() => { showSolving(); requestPlan() }, SAY_SOLVING)
  maps.request(viewFields({width, height}))
  return true
}

// The plan is asked for only after the map's first picture, so as not to slow that down.
function requestPlan() {
  if (!panel || panel.plan_key == asked.plan || Object.keys(panel.errors).length) return
  asked.plan = panel.plan_key
  byId("plan").setAttribute("aria-busy", true)
  plans.request(panelFields)
}

function showPicture(picture, isOutdated) {
  if (!isOutdated) {
    clearTimeout(solvingTimer)
    requestPlan()
  }
  if (picture.error) return isOutdated || showFailure(picture.error)
  if (picture.chart_key != asked.chart) return
  if (picture.is_final && picture.animals && palette.key != picture.colour_key)
    palette = {key: picture.colour_key, animals: picture.animals.join("-")}
  byId("message").hidden = true
  byId("map").setAttribute("aria-busy", false)
  byId("legend").innerHTML = picture.legend_html
  // The legend never shrinks, since each change of the map's size has it solved again.
  byId("legend").style.minHeight = `${byId("legend").offsetHeight}px`
  map.draw(picture)
  showStatus(picture.status)
}

// Dim a picture that no longer matches the controls.
function showSolving() {
  byId("map").setAttribute("aria-busy", true)
  showStatus(map.picture ? "Solving…" : "Solving… The first map may take a minute.")
}

function showStatus(words) {
  byId("status").textContent = byId("status").title = words
}

// Show why there is no map, in its place.
function showFailure(words) {
  maps.cancel()
  clearTimeout(solvingTimer)
  asked.map = null
  map.clear()
  byId("map").setAttribute("aria-busy", false)
  byId("legend").replaceChildren()
  showStatus("")
  Object.assign(byId("message"), {textContent: words, hidden: false})
}

// The server has escaped all text in the plan's HTML.
function showPlan({error, opening, sections, profile, pin}, isOutdated = false) {
  if (error) byId("opening").replaceChildren(element("p", {class: "failure"}, error))
  else byId("opening").innerHTML = opening
  byId("sections").innerHTML = sections ?? ""
  byId("profile-chart").innerHTML = profile ?? ""
  byId("profile").hidden = !profile
  byId("pin").hidden = !(pinOfPlan = pin)
  // The plan's column widens for good if a table needs more room.
  const parts = ["opening", "sections"].map(byId)
  const lacking = Math.max(...parts.map((part) => part.scrollWidth - part.clientWidth))
  if (lacking > 0 && innerWidth >= SIDE_BY_SIDE)
    document.body.style.setProperty("--plan-width", `${byId("plan").offsetWidth + lacking + 36}px`)
  byId("plan").setAttribute("aria-busy", isOutdated || (!error && asked.plan != panel?.plan_key))
}

// The browser saves the file, so the server writes none.
function download({error, name, content}) {
  if (error) {
    byId("notices").append(element("p", {role: "alert"}, `The view was not saved. ${error}`))
    return showStatus("")
  }
  const link = element("a", {download: name, href: URL.createObjectURL(new Blob([content]))})
  link.click()
  showStatus(`Saved ${name}.`)
}

// Say that the server is lost, and keep asking it for the whole view.
function lost() {
  byId("offline").hidden = false
  asked.map = asked.plan = null
  clearTimeout(retryTimer)
  retryTimer = setTimeout(() => change({}), TRY_AGAIN)
}

const onClick = (id, action) => byId(id).addEventListener("click", action)
onClick("reset", () => {
  palette = {}
  asked.map = beforeChoice = null
  change(without([...fields.keys()]))
})
onClick("zoom-in", () => map.chart && zoomBy(map.chart, 1.6))
onClick("zoom-out", () => map.chart && zoomBy(map.chart, 1 / 1.6))
onClick("zoom-all", () => {
  palette = {}
  change(without(SIDES.flatMap((side) => [`${side}.from`, `${side}.to`])))
})
onClick("pin", () => change({pin: pinOfPlan}))
onClick("unpin", () => change({pin: null, within: null}))
onClick("save", ({target}) => {
  if (!target.value || !panel) return
  showStatus("Saving…")
  files.request(viewFields({format: target.value}))
})
numberBox({}, (text) => change({within: text}), byId("within"))
byId("colour").addEventListener("change", ({target}) => change({colour: target.value}))
change({})
