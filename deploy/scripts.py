"""What the service runs in the browser: a script inside Prefect's UI, and the reports' pages to log in and out.

Prefect's UI keeps its password in the browser's storage, and tells the server nothing when someone logs out.
"""

from ..project.page_names import SERVED_AT

SESSION = "session"  # under the reports' address

_SESSION = f"""
const KEY = "prefect-password";
const credentials = () => localStorage.getItem(KEY) ? {{Authorization: "Basic " + localStorage.getItem(KEY)}} : {{}};
// Opens the reports to this browser if it holds the password, and closes them if not.
const tellServer = () => fetch("{SERVED_AT}/{SESSION}", {{method: "POST", headers: credentials(), keepalive: true}});
"""

_FOLLOW_LOGIN = """
for (const method of ["setItem", "removeItem"]) {
  const original = Storage.prototype[method];
  Storage.prototype[method] = function (key, ...rest) {
    original.call(this, key, ...rest);
    if (key === KEY) tellServer();
  };
}
tellServer();
"""

# The UI fetches a run's log only while it sees the run working, so it misses that of one which fails at once.
_SHOW_FAILURE = """
const box = document.createElement("div");
box.setAttribute("role", "alert");
box.style = "position: fixed; z-index: 40; right: 1rem; top: 3.5rem; max-width: min(46rem, 90vw); max-height: 60vh;"
  + "overflow: auto; padding: 1rem; border-left: 4px solid #c0392b; background: #fdf5e3; color: #222;"
  + "box-shadow: 0 2px 12px #0006";
let shown;

function add(tag, text, style) {
  return box.appendChild(Object.assign(document.createElement(tag), {textContent: text, style}));
}

function show(run) {
  box.replaceChildren();
  add("button", "Close", "float: right; cursor: pointer").onclick = () => box.remove();
  add("strong", "This did not run", "");
  for (const line of (run.state.message || "").split("\\n")) add("p", line, "margin: .5rem 0");
  if (run.deployment_id && Object.keys(run.parameters).length) {
    const typed = new URLSearchParams({parameters: JSON.stringify(run.parameters)});
    add("a", "Open the form again, with what you typed", "text-decoration: underline").href =
      `/v2/deployments/deployment/${run.deployment_id}/run?${typed}`;
  }
  document.body.append(box);
}

async function follow() {
  const id = location.pathname.match(/\\/runs\\/flow-run\\/([0-9a-f-]{36})/)?.[1];
  const reply = id && !document.hidden && await fetch("/api/flow_runs/" + id, {headers: credentials()});
  if (id && !reply?.ok) return;
  const run = id && await reply.json();
  if (run?.state_id === shown) return;
  shown = run?.state_id;
  const failed = run?.state_type === "FAILED";
  if (failed && !sessionStorage.getItem(shown)) {  // once, for its log and its artifacts
    sessionStorage.setItem(shown, "reloaded");
    return location.reload();
  }
  failed ? show(run) : box.remove();
}
setInterval(follow, 1000);
"""

IN_PREFECT = f"{{{_SESSION}{_FOLLOW_LOGIN}{_SHOW_FAILURE}}}"

_PAGE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Roundcast</title>
<body style="font-family: sans-serif; max-width: 32rem; margin: 4rem auto; padding: 0 1rem">
"""

LOG_IN_PAGE = f"""{_PAGE}
<form>
<p><label>Password <input type="password" autocomplete="current-password" autofocus required></label>
<button>Log in</button></p>
<p role="alert"></p>
<p>It is in the project's file <code>.roundcast/password</code>, unless whoever runs the service has chosen one.</p>
</form>
<script>{_SESSION}
async function enter(refusal) {{
  if ((await tellServer()).ok) return location.reload();
  localStorage.removeItem(KEY);
  document.querySelector("[role=alert]").textContent = refusal;
}}
document.forms[0].onsubmit = event => {{
  event.preventDefault();
  localStorage.setItem(KEY, btoa(document.querySelector("input").value.trim().replace(/[^ -~]/g, "?")));
  enter("That is not the password.");
}};
if (localStorage.getItem(KEY)) enter("");
</script>
"""

LOG_OUT_PAGE = f"""{_PAGE}
<p>You have logged out. <a href="{SERVED_AT}/">Log in again</a></p>
<script>{_SESSION}localStorage.removeItem(KEY);</script>
"""
