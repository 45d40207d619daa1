// A request for each route, made from its input schema. It is aimed at alice of the realm staff, and her token.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROUTES } from "#http/routes.js";
import { pathParameterNames, toJsonSchema } from "#http/server/openapi.js";
import { scratch } from "../../support/scratch.js";

export const PUBLIC_PATHS =
  /^\/(auth(\/options|\/confirm)?$|register$|recover|enrollment\/(open|start|finish|progress)$|ttype\/|wsapi\/|caconnector\/<name>\/(crl|certificate)$|validate\/(?!triggerchallenge)|openapi\.json$)/;

const HOSTS = join(scratch(), "hosts");
writeFileSync(HOSTS, "192.0.2.9 sample\n");

/** By a parameter's name, for those that a route requires. Any other is "sample". */
const VALUES = {
  serial: "ALICE1",
  from: "ALICE1",
  to: "ALICE2",
  user: "alice",
  username: "alice",
  realm: "staff",
  realms: "guests",
  resolver: "people",
  resolvers: "people",
  id: "1",
  mtid: "1",
  otp: "123456",
  otp1: "123456",
  otp2: "654321",
  scope: "authentication",
  action: "passOnNoUser",
  server: "127.0.0.1",
  application: "offline",
  url: "https://127.0.0.1",
  phone: "+447700900123",
  "email.recipient": "someone@example.com",
  recipient: "someone@example.com",
};

/** By route, where those do not make a request that passes the schema. */
const EXTRAS = {
  "POST /token/init": { user: "alice", serial: undefined, genkey: "1" },
  "POST /rollout/<name>": { name: "new" },
  "POST /rollout/<name>/wave/<wave>": { wave: "new", everyone: "1", deadline: "7d" },
  "PUT /rollout/<name>/wave/<wave>": { deadline: "9d" },
  "POST /enrollment/deadline": { deadline: "30d" },
  "DELETE /lockout/sources": { all: "1" },
  "POST /token/assign": { user: "alice" },
  "POST /token/set": { description: "new" },
  "POST /token/set/<serial>": { description: "new" },
  "POST /resolver/<resolver>": { type: "local" },
  "POST /machineresolver/<resolver>": { type: "hosts", filename: HOSTS },
  "POST /machineresolver/test": { type: "hosts", filename: HOSTS },
  "POST /caconnector/<name>/create": { key_type: "p256" },
  "POST /resolver/test": { type: "local" },
  "POST /policy/<name>": { scope: "authentication", action: "passOnNoToken" },
  "POST /policy/import/<filename>": { file: "[new]\nscope = authentication\naction = passOnNoUser" },
  "POST /system/setConfig": { PrependPin: "False" },
  "POST /system/setDefault": { DefaultOtpLen: "8" },
  "POST /smsgateway/": { module: "http", "option.URL": "https://127.0.0.1" },
  "POST /subscriptions/": { file: "{application: demo, date_from: 2030-01-01, date_till: 2031-01-01}" },
};

function sampleOf(route, method, path) {
  const { properties = {}, required = [] } = toJsonSchema(route);
  const target = ["serial", "user"].find((name) => name in properties) ?? [];
  const names = [required, pathParameterNames(path), target].flat();
  const name = `${method} ${path}`;
  const parameters = {
    ...Object.fromEntries(names.map((each) => [each, VALUES[each] ?? "sample"])),
    ...EXTRAS[name],
  };
  return {
    name,
    route,
    method,
    path,
    parameters,
    known: [...new Set([...Object.keys(properties), ...Object.keys(parameters)])],
  };
}

export const SAMPLES = ROUTES.flatMap((route) =>
  route.methods.flatMap((method) => route.paths.map((path) => sampleOf(route, method, path))),
);
