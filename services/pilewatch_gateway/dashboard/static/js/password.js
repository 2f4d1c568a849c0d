// Choosing a password, at the first sign-in or later.

import { api, onSubmit, toast } from "./api.js";
import { say } from "./text.js";

const again = document.getElementById("again");
const { form } = again;

form.addEventListener("input", () => {
  again.setCustomValidity(again.value === form.elements.new_password.value ? "" : say("account.differ"));
});

if (form.id === "change") {
  onSubmit(form, async (data) => {
    try {
      await api("POST", "/api/v1/me/password", { password: data.get("password"), new_password: data.get("new_password") });
    } catch (problem) {
      // The field is marked, so its name in the API need not be shown.
      problem.message = problem.errors?.[0]?.detail ?? problem.message;
      throw problem;
    }
    form.reset();
    toast(say("account.changed"));
  });
}
