// Keeps the plan, which holds no patient's row, in this tab's session storage, and downloads it.
const KEY = "procova";
const tab = (window.procova ??= {});

// Streamlit can drop a message that is sent just as a run ends, so repeat it until one is answered.
function insist(send, wait = 700) {
  send();
  tab.retry = setTimeout(() => insist(send, 2 * wait), wait);
}

function stored() {
  try {
    return sessionStorage.getItem(KEY) ?? "";
  } catch {
    return "";
  }
}

function store(copy) {
  try {
    // If storage is full, an older copy must not come back as if it were the latest.
    sessionStorage.removeItem(KEY);
    if (copy) sessionStorage.setItem(KEY, copy);
    return true;
  } catch {
    return !copy;
  }
}

function download({ id, text }) {
  if (tab.downloaded === id) return;
  tab.downloaded = id;
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  link.download = "plan.json";
  link.click();
}

export default function ({ data, setTriggerValue }) {
  clearTimeout(tab.retry);
  // The browser then asks before the tab is closed.
  window.onbeforeunload = data.unsaved ? (event) => event.preventDefault() : null;
  if (data.ask) {
    insist(() => setTriggerValue("reply", stored()));
  } else if (data.download) {
    store(data.keep);
    download(data.download);
    insist(() => setTriggerValue("downloaded", data.download.id));
  } else if (!store(data.keep) && !data.refused) {
    insist(() => setTriggerValue("refused", true));
  }

  // After a reconnection Streamlit runs nothing until the next click, which a new session loses.
  const app = document.querySelector("[data-test-connection-state]");
  tab.watcher?.disconnect();
  tab.watcher = new MutationObserver(() => {
    if (app.dataset.testConnectionState === "CONNECTED") setTriggerValue("reconnected", true);
  });
  if (app) tab.watcher.observe(app, { attributeFilter: ["data-test-connection-state"] });
}
