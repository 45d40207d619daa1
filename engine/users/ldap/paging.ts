// RFC 2696. ldapts's own paging stops at the first empty page, although only an empty cookie ends a search:
// Active Directory sends empty pages when its time for one runs out, and the users after them would be missing.
import {
  type Client,
  type Filter,
  PagedResultsControl,
  PresenceFilter,
  SearchRequest,
  type SearchResponse,
  type SearchResult,
  StatusCodeParser,
} from "ldapts";

const MAX_EMPTY_PAGES = 1000;

/** ldapts has no public way to read a response's cookie. */
interface ClientInternals {
  _nextMessageId(): number;
  _ensureConnected(): Promise<void>;
  _send(request: SearchRequest): Promise<SearchResponse | undefined>;
}

interface PagedSearch {
  readonly scope: "base" | "one" | "sub";
  readonly filter: Filter | undefined;
  readonly attributes: string[];
  readonly explicitBufferAttributes: string[];
  readonly timeLimit: number;
}

export async function* searchInPages(
  client: Client,
  baseDN: string,
  { filter = new PresenceFilter({ attribute: "objectclass" }), ...options }: PagedSearch,
  size: number,
): AsyncGenerator<SearchResult> {
  const internals = client as unknown as ClientInternals;
  let cookie: Buffer | undefined;
  for (let emptyPages = 0; emptyPages < MAX_EMPTY_PAGES;) {
    await internals._ensureConnected();
    const controls = [new PagedResultsControl({ value: { size, cookie } })];
    const messageId = internals._nextMessageId();
    const request = new SearchRequest({ ...options, messageId, baseDN, filter, controls });
    const response = await internals._send(request);
    if (response?.status !== 0) throw StatusCodeParser.parse(response);
    const searchEntries = response.searchEntries.map((entry) =>
      entry.toObject(request.attributes, request.explicitBufferAttributes),
    );
    yield { searchEntries, searchReferences: response.searchReferences.flatMap(({ uris }) => uris) };
    cookie = response.controls?.find((control) => control instanceof PagedResultsControl)?.value?.cookie;
    if (!cookie?.length) return;
    emptyPages = searchEntries.length > 0 ? 0 : emptyPages + 1;
  }
  throw new Error(`the server sent ${MAX_EMPTY_PAGES} empty pages in a row`);
}
