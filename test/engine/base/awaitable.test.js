import t from "tap";
import { allOf, andThen, findInTurn, mapInTurn } from "#engine/base/awaitable.js";

/** Odd numbers have to wait. */
const double = (seen) => (number) => {
  seen.push(number);
  return number % 2 === 1 ? Promise.resolve(2 * number) : 2 * number;
};

t.test("nothing waits unless a step does", async (t) => {
  t.equal(andThen(2, double([])), 4);
  t.strictSame(mapInTurn([2, 4], double([])), [4, 8]);
  t.strictSame(mapInTurn([2], double([])), [4]);
  t.strictSame(await mapInTurn([1], double([])), [2]);
  t.strictSame(allOf([2, 4].map(double([]))), [4, 8]);
  t.strictSame(await allOf([2, 1].map(double([]))), [4, 2]);
  t.equal(findInTurn([2, 4], double([])), 4);
  t.equal(await andThen(Promise.resolve(3), double([])), 6);
});

t.test("an item begins only when the one before it has its result", async (t) => {
  const seen = [];
  const mapping = mapInTurn([2, 1, 4, 3], double(seen));
  t.strictSame(seen, [2, 1]);
  t.strictSame(await mapping, [4, 2, 8, 6]);
});

t.test("a search ends at the first result, even a false one, and at the first failure", async (t) => {
  const search = (...answers) => findInTurn([...answers, () => t.fail("searched on")], (answer) => answer());
  t.equal(
    await search(
      () => undefined,
      async () => undefined,
      async () => false,
    ),
    false,
  );
  await t.rejects(
    search(() => Promise.reject(new Error("down"))),
    /down/,
  );
});
