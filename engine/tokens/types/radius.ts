import { z } from "#zod";
import { Fault } from "../../base/fault.js";
import { parseFields, switchField, textField } from "../../base/fields.js";
import { describeUnknownName } from "../../base/suggest.js";
import { defineSetting, type Definitions, otpLengthField, SETTINGS } from "../../config/index.js";
import type { DelegateTokenType } from "../type.js";

const [SERVER, USER, LOCAL_PIN] = ["radius.identifier", "radius.user", "radius.local_checkpin"] as const;

/** The server that the settings `radius.server` and `radius.secret` stand for. */
export const INLINE_RADIUS_SERVER = "privacyidea";

export const NAS_IDENTIFIER = defineSetting(
  "radius.nas_identifier",
  z.string().regex(/^[ -~]{1,253}$/, "must be 1 to 253 characters of ASCII"),
  "watchword",
  "The NAS-Identifier that Watchword sends to other RADIUS servers.",
);

const parameters = z.object({
  [SERVER]: textField(64).optional(),
  /** As `host[:port]`. It only picks among the servers that are defined. */
  "radius.server": textField(300).optional(),
  "radius.system_settings": switchField.default(false),
  [USER]: textField(253).optional(),
  [LOCAL_PIN]: switchField.default(false),
  otplen: otpLengthField.optional(),
});

function resolveServerName(
  given: z.output<typeof parameters>,
  { radius_server: servers }: Definitions,
): string {
  const wanted =
    given[SERVER] ?? (given["radius.system_settings"] ? INLINE_RADIUS_SERVER : given["radius.server"]);
  if (wanted === undefined) throw new Fault("invalid_input", `Missing parameter: '${SERVER}'`);
  const byAddress = [...servers.values()].find(
    ({ host, port }) => wanted === `${host}:${port}` || (wanted === host && port === 1812),
  );
  const server = servers.get(wanted) ?? byAddress;
  if (server) return server.name;
  throw new Fault("invalid_input", describeUnknownName("RADIUS server", wanted, [...servers.keys()]), {
    hint: "define it first, as with 'watchword radius server add'",
  });
}

export const radiusTokenType: DelegateTokenType = {
  kind: "delegate",
  name: "radius",
  title: "RADIUS: checked by another RADIUS server",
  serialPrefix: "PIRA",
  isSelfService: false,
  settings: [NAS_IDENTIFIER],
  infoKeys: { [SERVER]: null, [USER]: null, [LOCAL_PIN]: null },
  fixableParameters: {},
  parameters: [
    {
      name: SERVER,
      description: "The name of the RADIUS server",
      isRequired: true,
      choices: ({ radius_server }) => radius_server.keys(),
    },
    { name: USER, description: "The user's name there, if it differs" },
    { name: LOCAL_PIN, description: "1 to check the PIN here, and pass on only the code", form: "bool" },
  ],
  delegate: {
    checksPin: ({ info }) => info[LOCAL_PIN] === "1",
    ask: (question, { token: { info }, askRadius }) =>
      askRadius(info[SERVER] ?? "", info[USER] ?? "", question),
  },
  enroll(input, { definitions, settings, owner }) {
    const given = parseFields(parameters, input);
    const user = given[USER] ?? owner?.login;
    if (user === undefined) throw new Fault("invalid_input", `Missing parameter: '${USER}'`);
    return {
      otpLength: given.otplen ?? settings.get(SETTINGS.otpLength),
      info: {
        [SERVER]: resolveServerName(given, definitions),
        [USER]: user,
        [LOCAL_PIN]: given[LOCAL_PIN] ? "1" : "0",
        tokenkind: "virtual",
      },
    };
  },
};
