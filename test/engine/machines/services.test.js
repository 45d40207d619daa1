import t from "tap";
import { openFleet, publicKeyLine } from "./support.js";

t.test("an SSH key serves the machines that ask for its service", async (t) => {
  const { admin, attach } = await openFleet(t);
  for (const serial of ["SHARED", "OWN", "BOTH"])
    await admin("POST /token/init", { user: "alice", type: "sshkey", serial, sshkey: publicKeyLine(serial) });
  const share = (more) => admin("POST /machine/token", { serial: "SHARED", application: "ssh", ...more });
  t.equal((await share()).status, 400, "never for every machine");
  const { value: mtid } = await share({ service_id: "www" });
  await share({ service_id: "backup" });
  await attach("OWN", "web", "ssh");
  await attach("BOTH", "web", "ssh", { service_id: "www" });
  const cleared = await admin("POST /machine/tokenoption", {
    serial: "SHARED",
    application: "ssh",
    mtid,
    service_id: "",
  });
  t.equal(cleared.status, 400);

  async function fetch(asked) {
    const { value, error } = await admin("GET /machine/authitem/ssh", asked);
    return error ?? (value.ssh ?? []).map(({ sshkey }) => sshkey.split(" ")[2]).sort();
  }
  t.same(await fetch({ hostname: "web" }), ["OWN"]);
  t.same(await fetch({ hostname: "web", service_id: "www" }), ["BOTH", "OWN", "SHARED"]);
  t.same(await fetch({ hostname: "unknown", service_id: "www" }), ["SHARED"]);
  t.same(await fetch({ hostname: "db", service_id: "mail" }), []);
  t.equal(await fetch({ hostname: "unknown" }), "404 601");
});
