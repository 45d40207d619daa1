/**
 * Like `filter`, for the path of a login. It gives the list itself if all items are kept, as a user's only token
 * mostly is, where `filter` would make a new one. V8 gives each list that grows room for 17 items at once.
 */
export function keepWhere<Item>(
  items: readonly Item[],
  isKept: (item: Item, index: number) => boolean,
): readonly Item[] {
  let kept: Item[] | undefined;
  for (let index = 0; index < items.length; index++) {
    const item = items[index] as Item;
    if (isKept(item, index)) kept?.push(item);
    else kept ??= items.slice(0, index);
  }
  return kept ?? items;
}
