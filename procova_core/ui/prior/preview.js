// Shows the results for a slider's thumb for as long as it stands elsewhere than the page's plan.
const [AHEAD_MS, LAG_MS] = [3000, 300];
// `page` is what the page's last run sent, and `root` is connected while that page is open.
const tab = (window.procovaPreview ??= {});

const SLIDER = "[class*=st-key-slider-]";
const keyOf = (slider) => slider?.className.match(/st-key-slider-(\w+)/)[1];

// Describes the slider that has the focus, if one has.
function thumb() {
  const input = document.activeElement;
  const [key, label] = [keyOf(input?.closest(SLIDER)), input?.getAttribute("aria-valuetext")];
  if (!tab.root.isConnected || !label || !(key in tab.page.labels)) return {};
  return { key, label, moved: label != tab.page.labels[key] };
}

async function ask(query) {
  const { path, token, view } = tab.page;
  const options = { method: "POST", headers: { "Procova-Token": token } };
  try {
    const response = await fetch(`${path}?${new URLSearchParams({ ...query, view })}`, options);
    return response.status == 200 ? await response.json() : null;
  } catch {
    return null;
  }
}

// Results fade while they are not those of the thumb, unless they soon will be.
const markLagging = (is) => document.body.classList.toggle("lagging", is);

// With no preview, the page's own results come back.
function show(preview) {
  document.body.classList.toggle("previewing", Boolean(preview));
  document.querySelector(".summary + .summary")?.remove();
  if (preview) document.querySelector(".summary")?.insertAdjacentHTML("afterend", preview.summary);
  for (const chart of document.querySelectorAll(".live-chart")) {
    chart.showPreview(preview?.charts[chart.dataset.key]);
  }
}

function endPreview() {
  tab.lagTimer = clearTimeout(tab.lagTimer);
  markLagging(false);
  show(null);
}

// One request at a time, so that a quick drag skips stops and never falls behind.
async function follow() {
  const { page } = tab;
  const { key, label, moved } = thumb();
  if (!moved) return endPreview();
  tab.lagTimer ??= setTimeout(() => markLagging(true), LAG_MS);
  if (tab.asking) return;
  tab.asking = true;
  const preview = await ask({ key, label });
  tab.lagTimer = clearTimeout(tab.lagTimer);
  tab.asking = false;
  const now = thumb();
  const isCurrent = tab.page === page && now.moved && now.key == key;
  if (isCurrent) show(preview);
  if (isCurrent && now.label == label) markLagging(!preview);
  else follow();
}

// The slider under the pointer, or the one in use, or else the main one unless the user is typing.
function likelySlider() {
  const { key, moved } = thumb();
  if (moved || !tab.root.isConnected || !tab.page.ahead) return null;
  const main = document.activeElement?.matches("input") ? null : tab.page.ahead;
  return keyOf(document.querySelector(`${SLIDER}:hover`)) ?? key ?? main;
}

// Has the server cache that slider's results, from its thumb outwards and one stop at a time.
async function computeAhead() {
  if (tab.computing) return;
  tab.computing = true;
  for (let key; (key = likelySlider()); ) {
    const job = (tab.jobs[key] ??= { rank: 0, left: AHEAD_MS });
    if (job.left <= 0) break;
    const start = performance.now();
    const answer = await ask({ key, rank: ++job.rank });
    job.left = answer ? job.left - (performance.now() - start) : 0;
  }
  tab.computing = false;
}

function isMove({ target, oldValue }) {
  return target === document.activeElement && target.getAttribute("aria-valuetext") != oldValue;
}

export default function ({ data, parentElement }) {
  Object.assign(tab, { page: data, root: parentElement, jobs: {} });
  if (!tab.watcher) {
    tab.watcher = new MutationObserver((changes) => changes.some(isMove) && follow());
    const watched = { subtree: true, attributeFilter: ["aria-valuetext"], attributeOldValue: true };
    tab.watcher.observe(document.body, watched);
    document.addEventListener("pointerover", computeAhead);
  }
  follow();
  computeAhead();
  return endPreview;
}
