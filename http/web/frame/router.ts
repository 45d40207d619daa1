import type { Page, PageProps } from "./page.js";
import { Store } from "./store.js";

export interface RouteLocation extends Pick<PageProps, "query"> {
  readonly path: string;
}

function readLocation(): RouteLocation {
  const [, path = "", query = ""] = /^#?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { path: path || "/", query: Object.fromEntries(new URLSearchParams(query)) };
}

export const currentLocation = new Store(readLocation());

/** One for each form with unsaved changes. A dialog's form may lie over the page's. */
const guards: ((leave: () => void) => void)[] = [];
/** Where the pages themselves have just sent the browser. Any other change is the reader's, such as by the back button. */
let intendedUrl: string | undefined;

const intend = (href: string): string => (intendedUrl = new URL(href, location.href).href);

export const leaveFor = (href: string): void => location.assign(intend(href));

/** Until the returned function is called, the back and forward buttons leave the page only if `ask` says so. */
export function guardLeaving(ask: (leave: () => void) => void): () => void {
  guards.push(ask);
  return () => guards.splice(guards.indexOf(ask), 1);
}

addEventListener("hashchange", ({ oldURL, newURL }) => {
  const isIntended = newURL === intendedUrl;
  const askBeforeLeaving = guards.at(-1);
  intendedUrl = undefined;
  if (isIntended || !askBeforeLeaving) {
    currentLocation.set(readLocation());
    return;
  }
  // A browser lets no page stop such a step, so it is undone.
  history.pushState(null, "", oldURL);
  askBeforeLeaving(() => leaveFor(newURL));
});

/** The `href` of a page. Empty values are left out of the query. */
export function link(
  path: string,
  query: Readonly<Record<string, string | number | undefined>> = {},
): string {
  const given = Object.entries(query).flatMap(([name, value = ""]) =>
    value === "" ? [] : [[name, String(value)]],
  );
  return `#${path}${given.length > 0 ? "?" : ""}${new URLSearchParams(given).toString()}`;
}

export function go(...target: Parameters<typeof link>): void {
  leaveFor(link(...target));
}

/** Leaves no step in the history. */
export function redirect(...target: Parameters<typeof link>): void {
  location.replace(intend(link(...target)));
}

/** Keeps a page's filters in its address, so that a reload and the back button find them again. */
export function setQuery(changes: Parameters<typeof link>[1]): void {
  const { path, query } = readLocation();
  redirect(path, { ...query, ...changes });
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

function matchPath(pattern: string, path: string): PageProps["params"] | undefined {
  const [wanted, given] = [pattern.split("/"), path.split("/")];
  if (wanted.length !== given.length) return undefined;
  const params: Record<string, string> = {};
  for (const [index, part] of wanted.entries()) {
    const segment = given[index] ?? "";
    if (part.startsWith(":") && segment !== "") params[part.slice(1)] = decoded(segment);
    else if (part !== segment) return undefined;
  }
  return params;
}

export function findPage(
  pages: readonly Page[],
  path: string,
): { page: Page; params: PageProps["params"] } | undefined {
  for (const page of pages) {
    const params = matchPath(page.path, path);
    if (params) return { page, params };
  }
  return undefined;
}
