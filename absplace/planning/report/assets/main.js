// Start the parts, and keep them at the same user.

const PRINTED_PROFILE = 520; // pixels across

let chosenUser;
let markInScene = () => {};

function choose(m) {
  if (m === chosenUser) return;
  chosenUser = m;
  showUser(m);
  showProfile(m);
  markInScene(m);
}

// In a notebook's frame, a link to a section would load the notebook's own address.
addEventListener("click", (event) => {
  const link = event.target.closest?.('a[href^="#"]');
  if (!link) return;
  event.preventDefault();
  byId(link.hash.slice(1)).scrollIntoView();
});
addEventListener("resize", () => showProfile(chosenUser));
addEventListener("beforeprint", () => showProfile(chosenUser, PRINTED_PROFILE));
addEventListener("afterprint", () => showProfile(chosenUser));

showUsers(choose);
choose(ranked[0]);
showMaps();
// The 3D view comes last: it is the slowest, and nothing else depends on it.
setTimeout(async () => {
  markInScene = await showScene(chosenUser, choose);
  markInScene(chosenUser);
  document.body.dataset.ready = "true";
});
