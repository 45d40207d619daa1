// Serves the browser pages and the approver app, which scripts/bundle-pages.js builds from web/.
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { LANGUAGES } from "../../engine/languages/index.js";

export interface PageFile {
  readonly type: string;
  readonly body: Buffer;
}

/** The admin's own look. */
export interface PageOptions {
  readonly logo?: PageFile;
  readonly styleSheet?: PageFile;
}

const contentSecurityPolicy = (...more: string[]): string =>
  [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' data:",
    "font-src data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    ...more,
  ].join("; ");

const PAGES_POLICY = contentSecurityPolicy("trusted-types 'none'");
/** The app's one Trusted Types policy names its service worker. */
const APPROVER_POLICY = contentSecurityPolicy("trusted-types worker", "manifest-src 'self'");

const HEADERS = {
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "cache-control": "no-cache",
  vary: "accept-encoding",
};

export const CSS = "text/css; charset=utf-8";
const HTML = "text/html; charset=utf-8";
const JAVASCRIPT = "text/javascript; charset=utf-8";

const APPROVER_FILES = {
  "app.js": JAVASCRIPT,
  "worker.js": JAVASCRIPT,
  "app.css": CSS,
  "app.webmanifest": "application/manifest+json",
  "ios.webmanifest": "application/manifest+json",
  "icon-192.png": "image/png",
  "icon-512.png": "image/png",
};

const BUILT = new URL("../web/", import.meta.url);

type Source = () => Promise<PageFile> | PageFile;

const built =
  (name: string, type: string): Source =>
  async () => ({ type, body: await readFile(new URL(name, BUILT)) });

async function prepare(source: Source): Promise<PageFile & { compressed: Buffer; etag: string }> {
  const file = await source();
  const etag = `W/"${createHash("sha256").update(file.body).digest("base64url")}"`;
  return { ...file, etag, compressed: await promisify(gzip)(file.body, { level: 9 }) };
}

/** The file is read when it is first asked for. */
function createHandler(source: Source, policy = PAGES_POLICY) {
  let prepared: Awaited<ReturnType<typeof prepare>> | undefined;
  return async ({ headers }: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> => {
    const { type, body, compressed, etag } = (prepared ??= await prepare(source));
    void reply.headers({ ...HEADERS, "content-security-policy": policy, etag });
    if (headers["if-none-match"] === etag) return reply.code(304).send();
    if (!/\bgzip\b(?!;q=0(?![.\d]))/.test(headers["accept-encoding"] ?? ""))
      return reply.type(type).send(body);
    return reply.type(type).header("content-encoding", "gzip").send(compressed);
  };
}

/** A page's links are relative, so its own address must end in a slash. */
function addIndex(app: FastifyInstance, path: string, index: ReturnType<typeof createHandler>): void {
  app.get(path, (request, reply) =>
    request.url.split("?")[0]?.endsWith("/") ? index(request, reply) : reply.redirect(path),
  );
}

export function addPages(app: FastifyInstance, prefix: string, { logo, styleSheet }: PageOptions): void {
  const files: Record<string, Source> = {
    "app.js": built("app.js", JAVASCRIPT),
    "app.css": built("app.css", CSS),
    "custom.css": () => styleSheet ?? { type: CSS, body: Buffer.alloc(0) },
    logo: logo ? () => logo : built("logo.svg", "image/svg+xml"),
  };
  for (const language of LANGUAGES)
    files[`languages/${language}.js`] = built(`languages/${language}.js`, JAVASCRIPT);
  for (const [name, source] of Object.entries(files))
    app.get(`${prefix}/static/${name}`, createHandler(source));
  addIndex(app, `${prefix}/`, createHandler(built("index.html", HTML)));
}

export function addApproverApp(app: FastifyInstance, prefix: string): void {
  for (const [name, type] of Object.entries(APPROVER_FILES))
    app.get(`${prefix}/approver/${name}`, createHandler(built(`approver/${name}`, type), APPROVER_POLICY));
  addIndex(app, `${prefix}/approver/`, createHandler(built("approver/index.html", HTML), APPROVER_POLICY));
}
