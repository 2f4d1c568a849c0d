// A site's rigs: their logins, assignments and calibrations.

import { api } from "./api.js";
import { onDialog, saved, showOnce } from "./dialogs.js";
import { say } from "./text.js";

const broker = JSON.parse(document.getElementById("rigs").dataset.broker);
// An empty batch proves the login, and adds nothing to any pile.
const TRIAL = `'{"id": "test", "readings": []}'`;

function showLogin(login) {
  const to = `-h ${broker.host} -p ${broker.port}${broker.tls ? " --cafile CA.pem" : ""}`;
  showOnce(say("rigs.login", login), say("rigs.login_about"), [
    ["broker", `${broker.tls ? "mqtts" : "mqtt"}://${broker.host.includes(":") ? `[${broker.host}]` : broker.host}:${broker.port}`],
    ...["username", "password", "telemetry_topic", "order_topic", "receipt_topic"].map((name) => [name, login[name]]),
    ["command", `mosquitto_pub ${to} -u ${login.username} -P ${login.password} -q 1 -t ${login.telemetry_topic} -m ${TRIAL}`],
  ]);
}

onDialog("add", async (values) => showLogin(await api("POST", "rigs", values)));
onDialog("renew", async (_, { id }) => showLogin(await api("POST", `rigs/${id}/password`)));
onDialog("revoke", (_, { id }) => api("DELETE", `rigs/${id}`).then(saved));
onDialog("assign", (values, { id }) => api("POST", `rigs/${id}/assignments`, values).then(saved));
onDialog("calibrate", (values, { id }) => api("POST", `rigs/${id}/calibrations`, values).then(saved));
