// The case page for every role: moving along the proposals, and saying that the case has been seen.

import { api, toast } from "./api.js";
import { say } from "./text.js";

function showPlace() {
  const [row, controls] = ["proposals", "sideways"].map((id) => document.getElementById(id));
  if (!controls) return;
  controls.hidden = !row || row.scrollWidth <= row.clientWidth + 8;
  if (controls.hidden) return;
  const frame = row.getBoundingClientRect();
  const inView = [...row.children].map((card) => {
    const { left, right } = card.getBoundingClientRect();
    return left > frame.left - 40 && right < frame.right + 40;
  });
  const [first, last, count] = [inView.indexOf(true) + 1, inView.lastIndexOf(true) + 1, inView.length];
  const [place, back, on] = controls.children;
  if (first) place.textContent = say("proposals.place", { shown: first === last ? first : `${first}–${last}`, count });
  back.disabled = row.scrollLeft < 8;
  on.disabled = row.scrollLeft + row.clientWidth > row.scrollWidth - 8;
}

document.addEventListener("click", ({ target }) => {
  const [button, row] = [target.closest("#sideways button"), document.getElementById("proposals")];
  if (button) row.scrollBy({ left: button.value * row.clientWidth * 0.8, behavior: "smooth" });
  const seen = target.closest("#seen");
  if (seen) api("POST", seen.value).catch((problem) => toast(problem.message));
});
document.addEventListener("scroll", showPlace, true);
document.addEventListener("refreshed", showPlace);
addEventListener("resize", showPlace);
showPlace();
