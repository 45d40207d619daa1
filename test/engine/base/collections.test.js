import fc from "fast-check";
import t from "tap";
import { InFlightMap } from "#engine/base/in-flight-map.js";
import { keepWhere } from "#engine/base/lists.js";

t.test("an InFlightMap holds what a Map would, through many renewals", async (t) => {
  const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(400)), { minLength: 3000, maxLength: 3000 });
  const agrees = fc.property(steps, (changes) => {
    const [map, model] = [new InFlightMap(), new Map()];
    changes.forEach(([adds, key], value) => {
      for (const each of [map, model]) each[adds ? "set" : "delete"](key, value);
    });
    const hasSameValues = map.values().join() === [...model.values()].join();
    return (
      hasSameValues && map.size === model.size && changes.every(([, key]) => map.get(key) === model.get(key))
    );
  });
  t.notOk(fc.check(agrees, { seed: 18, numRuns: 20 }).failed);
});

t.test("keepWhere keeps what filter would", async (t) => {
  const agrees = fc.property(fc.array(fc.boolean()), (kept) => {
    const items = kept.map((_, index) => `item ${index}`);
    const isKept = (_, index) => kept[index];
    return keepWhere(items, isKept).join() === items.filter(isKept).join();
  });
  t.notOk(fc.check(agrees, { seed: 18 }).failed);
});
