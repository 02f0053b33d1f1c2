// Put the page together. An address that ends in #sv12 opens that call.

const WARNINGS_SHOWN_OPEN = 4;

function drawHeader() {
  const names = (normal) => data.samples.filter((each) => (each.role === "normal") === normal).map((each) => each.name).join(", ");
  const title = `Structural variants in ${names(false)}${hasNormal ? ` against ${names(true)}` : ""}`;
  document.title = byId("title").textContent = title;
  byId("subtitle").textContent = `${data.samples.map((each) => each.file).join(", ")} on ${data.reference}` +
    `${data.restricted ? ", in chosen regions only" : ""} · destruct ${data.version}`;
  byId("inputs").textContent = data.inputs.join(" · ");
  if (data.warnings.length) {
    byId("warnings").append(html("details", { class: "warning", open: data.warnings.length <= WARNINGS_SHOWN_OPEN ? "" : null },
      html("summary", {}, counted(data.warnings.length, "warning")), data.warnings.map((words) => html("p", {}, words))));
  }
  const figures = document.querySelectorAll("script[id^='figure-']").length;
  byId("hint").textContent = "Choose a row with the mouse or the arrow keys; / goes to the search. " + (figures < calls.length
    ? `The first ${number(figures)} of ${number(calls.length)} calls have read views: somatic PASS, other PASS and then filtered, each by QUAL.`
    : "Every call has a read view.");
}

function select(call) {
  events.mark(call);
  markCircle(call);
  showDetail(call, openCall);
}

function openCall(call) {
  events.reveal(call);
  select(call);
}

function openAndScroll(call) {
  if (!call) return;
  openCall(call);
  byId("events").scrollIntoView();
}

const openAddress = () => openAndScroll(callNamed.get(location.hash.slice(1)));
const markCircle = drawCircle(openAndScroll);
const events = new EventTable(select);
drawHeader();
drawCharts();
drawLibraries();
events.refresh();
openAddress();
addEventListener("hashchange", openAddress);
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input")) return;
  event.preventDefault();
  byId("search").focus();
});
