import t from "tap";
import { runCheck } from "#admin/doctor/doctor.js";
import { diagnoseNode } from "#admin/doctor/runtime.js";
import { BUILDS } from "../../debian/runtime/builds.js";

t.test("doctor warns from the day after a Node.js has reached its end", async (t) => {
  t.same(diagnoseNode("22.23.4", Date.parse("2027-04-30T23:59Z"), false), []);
  t.match(diagnoseNode("22.23.4", Date.parse("2027-05-01T00:00Z"), false), [
    { level: "warning", problem: "Node.js 22 has had no security fixes since 2027-04-30", remedy: /LTS/ },
  ]);
  t.same(diagnoseNode("99.0.0", Date.parse("2040-01-01"), false), []);
});

t.test("it knows the end of each Node.js that the package may carry", async (t) => {
  for (const { version } of BUILDS)
    t.match(diagnoseNode(version, Date.parse("2040-01-01"), true), [{ remedy: /upgrade the package/ }]);
});

t.test("the check looks at the Node.js that runs it", async (t) => {
  t.intercept(process.versions, "node", { value: "20.19.0" });
  const at = (day) => runCheck({ environment: { now: () => Date.parse(day) } }, "runtime");
  t.same(await at("2026-04-01"), []);
  t.match(await at("2026-05-01"), [{ problem: /^Node.js 20 / }]);
});
