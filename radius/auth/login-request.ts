// Builds the engine's login request under the client's device settings, for PAP, CHAP and EAP alike.
import { SECOND } from "../../engine/base/duration.js";
import type { Origin } from "../../engine/base/origin.js";
import { Secret } from "../../engine/base/secret.js";
import {
  CHOICE_SEPARATOR,
  type DeviceLoginOptions,
  type LoginRequest,
  parseFactorWord,
  type UnusableRequest,
} from "../../engine/login/index.js";
import { readCallingStation } from "../clients/devices/calling-station.js";
import { withoutDomain } from "../clients/devices/settings.js";
import { selectForServer } from "../outbound/relay.js";
import { decodeClientText, type RadiusRequest } from "../server/request.js";
import { Type } from "../wire/numbers.js";
import { attributeValues } from "../wire/packet.js";
import { readVia } from "../wire/via.js";

const BASE64 = "((?:[A-Za-z\\d+/]{4})*(?:[A-Za-z\\d+/]{2}==|[A-Za-z\\d+/]{3}=)?)";
const SCRV1 = new RegExp(`^SCRV1:${BASE64}:${BASE64}$`);

export type NamedLogin = LoginRequest & { readonly user: string };

export const buildOrigin = ({ packet, address, client }: RadiusRequest): Origin => ({
  action: "RADIUS Access-Request",
  address,
  callingStation: readCallingStation(packet, client.device.settings.calling_station),
  clientName: client.name,
  nasIdentifier: attributeValues(packet, Type.NasIdentifier)[0]?.toString().replace(/\0$/, ""),
  via: readVia(packet),
  data: undefined,
});

export const unusableRequest = (request: RadiusRequest, user: string, problem: string): UnusableRequest => ({
  origin: buildOrigin(request),
  user: user.replace(/\p{Cc}/gu, "\uFFFD"),
  problem,
  observe: request.trace?.observe,
});

function toDeviceOptions({ client, packet }: RadiusRequest, user: string): DeviceLoginOptions {
  const { settings } = client.device;
  const { require_group, challenge, code_position, reuse_window, first_factor_server: name } = settings;
  return {
    approvalWaitMs: settings.push_wait * SECOND,
    allowsFactorChoice: settings.factor_choice,
    secondFactorOnly: settings.second_factor_only,
    firstFactorServer: name === undefined ? undefined : { name, user, attributes: selectForServer(packet) },
    selectAttributes: () => selectForServer(packet),
    requiredGroups: require_group,
    serviceId: settings.service_id,
    cannotPrompt: !challenge,
    codeFirst: code_position && code_position === "before",
    reuse: reuse_window > 0 ? { windowMs: reuse_window * SECOND } : undefined,
  };
}

/** OpenVPN's static challenge: the password and the code, each in base64. */
function parseStaticChallenge(request: RadiusRequest, login: NamedLogin): NamedLogin | UnusableRequest {
  const [, ...parts] = SCRV1.exec(login.password.reveal()) ?? [];
  const [password, code] = parts.map((part) => decodeClientText(request, Buffer.from(part, "base64")));
  if (password === undefined || code === undefined || /\p{Cc}/u.test(password + code)) {
    return unusableRequest(
      request,
      login.user,
      "the password starts with SCRV1, but is malformed or was cut short",
    );
  }
  if (login.codeOnly === true) return { ...login, password: new Secret(code) };
  const isChoice = login.device?.allowsFactorChoice === true && parseFactorWord(code) !== undefined;
  const joined = new Secret(password + (isChoice ? CHOICE_SEPARATOR : "") + code);
  return { ...login, password: joined, device: { ...login.device, codeFirst: false } };
}

/** The login of this name and password under the settings of the client that sent `request`. */
export function buildLogin(
  request: RadiusRequest,
  user: string,
  password: Secret,
): NamedLogin | UnusableRequest {
  const { settings } = request.client.device;
  const login = {
    origin: buildOrigin(request),
    user: withoutDomain(user, settings),
    password,
    realm: settings.realm,
    codeOnly: settings.code_only || settings.second_factor_only,
    device: toDeviceOptions(request, user),
    packetId: request.packetId,
    onWait: request.onWait,
    observe: request.trace?.observe,
    // `answerLogin` sets this and the origin's `data`. A copy that replaces a field is far cheaper than one that adds it.
    ignoresGroups: undefined,
  };
  return settings.scrv1 && password.reveal().startsWith("SCRV1:")
    ? parseStaticChallenge(request, login)
    : login;
}

/**
 * The device's health check of this server, if `user` is its `monitor_user`. Of the other settings only `realm`
 * applies.
 */
export function buildMonitorLogin(
  request: RadiusRequest,
  user: string,
  password: Secret,
): NamedLogin | undefined {
  const { monitor_user, monitor_password, realm } = request.client.device.settings;
  if (user !== monitor_user) return undefined;
  const device = { monitor: { password: monitor_password } };
  return { origin: buildOrigin(request), user, realm, password, device, observe: request.trace?.observe };
}
