// For the steps of a login that seldom have to wait: only a directory, an HSM, Argon2 or another server makes them.
// An async function and its `await` cost about as much as a hash, even where the value is there already.

/** A function that returns this may throw at once instead of rejecting. `await` hides the difference. */
export type Awaitable<Value> = Value | Promise<Value>;

/** Like `then`, but calls `next` at once if there is nothing to wait for. */
export function andThen<Value, Result>(
  value: Awaitable<Value>,
  next: (value: Value) => Awaitable<Result>,
): Awaitable<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Like `Promise.all`, but gives the list itself if there is nothing to wait for. */
export function allOf<Value>(values: readonly Awaitable<Value>[]): Awaitable<readonly Value[]> {
  if (!values.some((value) => value instanceof Promise)) return values as readonly Value[];
  return Promise.all(values.map((value) => Promise.resolve(value)));
}

/** The first result that is not undefined. Each item is tried only when the one before it has given none. */
export function findInTurn<Item, Result>(
  items: readonly Item[],
  attempt: (item: Item) => Awaitable<Result | undefined>,
  from = 0,
): Awaitable<Result | undefined> {
  for (let index = from; index < items.length; index++) {
    const result = attempt(items[index] as Item);
    if (result instanceof Promise)
      return result.then((found) => (found === undefined ? findInTurn(items, attempt, index + 1) : found));
    if (result !== undefined) return result;
  }
  return undefined;
}

const toList = <Item>(item: Item): Item[] => [item];

/** Like `map`, but each item begins only when the one before it has its result. */
export function mapInTurn<Item, Result>(
  items: readonly Item[],
  transform: (item: Item) => Awaitable<Result>,
  results: Result[] = [],
): Awaitable<Result[]> {
  // One item is the usual case, and V8 would make room for 17 at the first `push`.
  if (items.length === 1 && results.length === 0) return andThen(transform(items[0] as Item), toList);
  while (results.length < items.length) {
    const result = transform(items[results.length] as Item);
    if (result instanceof Promise)
      return result.then((value) => {
        results.push(value);
        return mapInTurn(items, transform, results);
      });
    results.push(result);
  }
  return results;
}
