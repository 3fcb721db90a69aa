// The keys work the page's own controls, so the step and the "what if" stay where Streamlit keeps them.
const root = document.documentElement;
const STEPS = { ArrowRight: 1, PageDown: 1, " ": 1, ArrowLeft: -1, PageUp: -1 };
const presenting = () => root.classList.contains("presenting");

function present(on) {
  root.classList.toggle("presenting", on);
  // A browser may refuse full screen. The slide then fills the window.
  if (on) root.requestFullscreen?.().catch(() => {});
  else if (document.fullscreenElement) document.exitFullscreen();
  if (on) document.activeElement?.blur();
}

function onKey(event) {
  if (event.key === "Escape") return present(false);
  const elsewhere = !presenting() && event.target.closest("input, button, textarea, [role]");
  if (!event.isTrusted || elsewhere || event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key === " " && !presenting()) return;
  if (event.key in STEPS) {
    const steps = [...document.querySelectorAll('[class*="st-key-step-"] [role=radio]')];
    steps[steps.findIndex((step) => step.ariaChecked === "true") + STEPS[event.key]]?.click();
  } else if (presenting() && ["ArrowUp", "ArrowDown"].includes(event.key)) {
    const slider = document.querySelector('[class*="st-key-what-if"] :is(input, [role=slider])');
    for (const type of ["keydown", "keyup"]) {
      slider?.dispatchEvent(new KeyboardEvent(type, { key: event.key, bubbles: true }));
    }
  } else return;
  event.preventDefault();
}

// A slide is laid out for 16 by 9, so this is the height of the largest one that fits.
const slideHeight = () => Math.round(Math.min(innerHeight, (innerWidth * 9) / 16));

// The chart takes the height that is left, and the sentences the largest type that fits beside it.
function fit() {
  const scrolled = document.querySelector("[data-testid=stMain]")?.scrollTop ?? 0;
  const room = (element) =>
    innerHeight * (presenting() ? 0.925 : 0.97) - element.getBoundingClientRect().top - scrolled;
  const chart = document.querySelector(".st-key-fill-story");
  if (chart) {
    const share = chart.closest(".st-key-above-words") ? 0.72 : 1;
    root.style.setProperty("--chart", `${Math.max(Math.round(share * room(chart)), 240)}px`);
  }
  const words = document.querySelector(".slide-words");
  for (let size = slideHeight() / 24; words && size > 13; size *= 0.95) {
    root.style.setProperty("--words", `${size}px`);
    if (words.offsetHeight <= room(words)) break;
  }
}

export default function ({ data, setStateValue }) {
  window.stage?.abort();
  const { signal } = (window.stage = new AbortController());
  let frame, pause;
  function refit() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(fit);
  }
  function resized() {
    refit();
    clearTimeout(pause);
    const tell = () => signal.aborted || setStateValue("size", slideHeight());
    if (Math.abs(slideHeight() / data.size - 1) > 0.05) pause = setTimeout(tell, 150);
  }
  function onClick(event) {
    if (!event.target.closest(".st-key-full-screen button")) return;
    present(true);
    refit();
  }
  const changes = new MutationObserver(() => {
    refit();
    // Another page has been opened.
    if (!document.querySelector(".st-key-stage")) window.stage.abort(), present(false);
  });
  changes.observe(document.body, { childList: true, subtree: true });
  changes.observe(root, { attributeFilter: ["class"] });
  signal.onabort = () => changes.disconnect();
  addEventListener("keydown", onKey, { signal });
  addEventListener("click", onClick, { signal });
  addEventListener("resize", resized, { signal });
  addEventListener("fullscreenchange", () => document.fullscreenElement || present(false), { signal });
  resized();
}
