// The users' table and menu, and the figures of the chosen one.

const LISTED = 500; // more rows would make the page slow; a search finds the others

/** Those who are left out, and then the weakest links first. */
const ranked = [...everyone].sort((a, b) => users.served[a] - users.served[b] || users.sinr[a] - users.sinr[b]);

const userOption = (m) => element("option", { value: m }, users.names[m]);

function userRow(m, choose) {
  const cells = [element("button", { type: "button" }, users.names[m]), ...Object.values(userFigures(m))];
  const row = element("tr", { className: users.served[m] ? "" : "out" }, ...cells.map((cell) => element("td", {}, cell)));
  row.dataset.user = m;
  row.onclick = () => {
    choose(m);
    byId("profile").scrollIntoView({ block: "nearest" });
  };
  return row;
}

function markRow() {
  for (const row of byId("users").tBodies[0].rows) {
    row.classList.toggle("chosen", row.dataset.user === byId("choice").value);
  }
}

function listUsers(choose) {
  const sought = byId("search").value.trim().toLowerCase();
  const found = ranked.filter((m) => users.names[m].toLowerCase().includes(sought));
  byId("users").tBodies[0].replaceChildren(...found.slice(0, LISTED).map((m) => userRow(m, choose)));
  const [shown, all] = [Math.min(found.length, LISTED), everyone.length].map((n) => n.toLocaleString("en"));
  const order = users.served.includes(0) ? "those left out first, then the weakest links" : "the weakest links first";
  byId("user-count").textContent = `${shown} of ${all}, ${order}. The ABS is the one that gives most, or else the strongest.`;
  markRow();
}

function showUsers(choose) {
  const headers = ["Name", ...Object.keys(userFigures(0))];
  byId("users").tHead.append(element("tr", {}, ...headers.map((header) => element("th", { scope: "col" }, header))));
  byId("choice").append(...ranked.slice(0, LISTED).map(userOption));
  byId("choice").onchange = ({ target }) => choose(Number(target.value));
  byId("search").oninput = () => listUsers(choose);
  listUsers(choose);
}

function showUser(m) {
  const choice = byId("choice");
  if (!choice.querySelector(`[value="${m}"]`)) choice.append(userOption(m));
  choice.value = m;
  markRow();
  byId("link-title").textContent = users.names[m];
  byId("link-figures").replaceChildren(...pairs(userFigures(m)));
}
