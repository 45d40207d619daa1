import { z } from "zod";
import { searchAudit } from "../audit/search.js";
import { parseDuration } from "../duration.js";
import { inPlace } from "../fault.js";
import { choiceField, integerField, switchField, textField } from "../fields.js";
import { RIGHTS } from "../policy/catalogue.js";
import { operation } from "./operation.js";

export const MAX_AUDIT_PAGE = 1000;

const text = textField(1000).optional();
const rowNumber = integerField(0, Number.MAX_SAFE_INTEGER).optional();

/** With the column names of privacyIDEA's API. `*` is a wildcard. */
const auditSearch = z.object({
  action: text,
  authentication: text,
  reason: text,
  user: text,
  realm: text,
  resolver: text,
  administrator: text,
  serial: text,
  token_type: text,
  client: text,
  client_name: text,
  user_agent: text,
  info: text,
  action_detail: text,
  policies: text,
  privacyidea_server: text,
  success: switchField.optional(),
  id: rowNumber,
  after: rowNumber,
  /** A time span such as `12h`. */
  timelimit: z.string().optional(),
  page: integerField(1, 100_000_000).default(1),
  page_size: integerField(1, MAX_AUDIT_PAGE).default(15),
  sortorder: choiceField(["asc", "desc"]).default("desc"),
});

export const listAudit = operation(auditSearch, (call, input) => {
  const realms = call.realmsWith(RIGHTS.readAudit);
  const { success, id, after, timelimit, page, page_size, sortorder, ...columns } = input;
  const { user, authentication, action_detail, privacyidea_server, ...sameNames } = columns;
  const text = {
    ...sameNames,
    login: user,
    outcome: authentication,
    detail: action_detail,
    node: privacyidea_server,
  };
  const since =
    timelimit === undefined ? undefined : call.now - inPlace("timelimit", () => parseDuration(timelimit));
  const { database, audit } = call.services;
  const filter = { text, success, id, afterId: after, since, realms };
  return searchAudit(database, audit.publicKey, filter, {
    page,
    pageSize: page_size,
    order: sortorder,
  });
});

/** Records a change that is made outside the engine, such as an edit of `clients.conf`. */
export const recordLocalChange = operation(z.object({ detail: z.string() }), async (call, { detail }) => {
  call.note({ detail });
  call.requireLocal();
  await call.commit(() => Promise.resolve());
});

/** Records that work outside the engine, such as a backup, has failed. */
export const recordLocalFailure = operation(
  z.object({ code: z.string(), message: z.string() }),
  async (call, { code, message }) => {
    call.requireLocal();
    await call.fail(code, message);
  },
);
