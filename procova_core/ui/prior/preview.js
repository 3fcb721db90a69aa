// Shows the results for a slider's thumb for as long as it stands elsewhere than the page's plan.
const AHEAD_MS = 3000;
// `page` is what the page's last run sent, and `root` is connected while that page is open.
const tab = (window.procovaPreview ??= {});

// Describes the slider that has the focus, if one has.
function thumb() {
  const input = document.activeElement;
  const key = input?.closest("[class*=st-key-slider-]")?.className.match(/st-key-slider-(\w+)/)[1];
  const label = input?.ariaValueText;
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

// With no preview, the page's own results come back.
function show(preview) {
  document.querySelector(".summary + .summary")?.remove();
  if (preview) document.querySelector(".summary")?.insertAdjacentHTML("afterend", preview.summary);
  for (const chart of document.querySelectorAll(".live-chart")) {
    chart.showPreview(preview?.charts[chart.dataset.key]);
  }
}

// One request at a time, so that a quick drag skips stops and never falls behind.
async function follow() {
  const { page } = tab;
  const { key, label, moved } = thumb();
  if (!moved) return show(null);
  if (tab.asking) return;
  tab.asking = true;
  const preview = await ask({ key, label });
  tab.asking = false;
  const now = thumb();
  const isCurrent = tab.page === page && now.moved && now.key == key;
  if (isCurrent) show(preview);
  if (!isCurrent || now.label != label) follow();
}

// The likeliest slider to move next is the one in use, or else the main one, unless the user is typing.
function likelySlider() {
  const { key, moved } = thumb();
  if (moved || !tab.root.isConnected) return null;
  return key ?? (document.activeElement?.matches("input") ? null : tab.page.ahead);
}

async function computeAhead() {
  const [page, key, end] = [tab.page, likelySlider(), performance.now() + AHEAD_MS];
  const isWanted = () => key && tab.page === page && likelySlider() == key && performance.now() < end;
  for (let rank = 1; isWanted() && (await ask({ key, rank })); rank++);
}

export default function ({ data, parentElement }) {
  Object.assign(tab, { page: data, root: parentElement });
  tab.watcher ??= new MutationObserver((changes) => {
    const isMove = ({ target, oldValue }) => target.matches(":focus") && target.ariaValueText != oldValue;
    if (changes.some(isMove)) follow();
  });
  const watched = { subtree: true, attributeFilter: ["aria-valuetext"], attributeOldValue: true };
  tab.watcher.observe(document.body, watched);
  follow();
  if (data.ahead) computeAhead();
}
