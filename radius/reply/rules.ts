import { Fault } from "../../engine/base/fault.js";
import { Pattern } from "../../engine/base/pattern.js";
import { describeUnknownName } from "../../engine/base/suggest.js";
import type { AcceptVerdict } from "../../engine/login/index.js";
import type { DeviceSettings } from "../clients/devices/settings.js";
import { createEncoder, type Encoder } from "../dictionary/coding.js";
import type { AttributeDefinition, Dictionary } from "../dictionary/dictionary.js";
import { MICROSOFT, MicrosoftType, Type } from "../wire/numbers.js";
import type { Attribute } from "../wire/packet.js";
import { buildDeviceRules } from "./device-rules.js";
import type { ReplyRuleSettings } from "./schema.js";
import { createMatcher, createValueReader } from "./values.js";

export interface ReplyRules {
  /** The one that they were compiled with, which also names a request's attributes. */
  readonly dictionary: Dictionary;
  /**
   * The attributes of the reply rules in their order, then those of the device's settings. Throws a `Fault` that
   * names the rule if a value does not fit.
   */
  attributesFor(login: AcceptVerdict, clientName: string, device?: DeviceSettings): Attribute[];
  /** Whether `attributesFor` may look at the user's groups. */
  readsGroups(clientName: string, device?: DeviceSettings): boolean;
  /** One sentence for each name in a rule's `clients` that is not among these. */
  warningsFor(clientNames: readonly string[]): string[];
}

interface Rule {
  readonly label: string;
  readonly definition: AttributeDefinition;
  readonly clients: ReadonlySet<string> | undefined;
  readonly realms: ReadonlySet<string> | undefined;
  readonly fallback: boolean;
  readonly attributesFor: (login: AcceptVerdict) => Attribute[];
}

type Key = keyof ReplyRuleSettings;

const SHAPING_KEYS: readonly Key[] = ["prefix", "suffix", "template", "first", "join"];
const EXCLUSIVE_KEYS: readonly (readonly [Key, Key])[] = [
  ...SHAPING_KEYS.map((key) => ["value", key] as const),
  ["template", "prefix"],
  ["template", "suffix"],
  ["first", "join"],
];

const RESERVED: readonly number[] = [
  ...[Type.UserPassword, Type.ChapPassword, Type.ChapChallenge, Type.EapMessage, Type.MessageAuthenticator],
  ...[Type.State, Type.ProxyState, Type.Prompt, Type.VendorSpecific],
];

const invalid = (problem: string, hint?: string) => new Fault("invalid_input", problem, { hint });

function belongsToProtocol({ vendor, number }: AttributeDefinition): boolean {
  if (vendor) return vendor.id === MICROSOFT && Object.values<number>(MicrosoftType).includes(number);
  return RESERVED.includes(number);
}

function getDefinition({ attribute, tag }: ReplyRuleSettings, dictionary: Dictionary): AttributeDefinition {
  const definition = dictionary.findByName(attribute);
  if (!definition) {
    const hint = "if the name is right, add the vendor's dictionary to radius.dictionaries";
    throw invalid(describeUnknownName("attribute", attribute, dictionary.names()), hint);
  }
  if (definition.unsupportedReason === undefined && belongsToProtocol(definition)) {
    throw invalid(`${definition.name} belongs to the protocol, and no rule may set it`);
  }
  if (tag !== undefined && !definition.tagged) throw invalid(`${definition.name} takes no tag`);
  return definition;
}

/** Only a fixed value can be hexadecimal: a group that happens to be named `0x41` stays text. */
function fixedValue(value: string | number, { dataType }: AttributeDefinition): string | Buffer {
  const text = String(value);
  return dataType === "octets" && /^0x([\da-f]{2})+$/i.test(text) ? Buffer.from(text.slice(2), "hex") : text;
}

function compileValueSource(
  rule: ReplyRuleSettings,
  definition: AttributeDefinition,
  encode: Encoder,
): Rule["attributesFor"] {
  const clash = EXCLUSIVE_KEYS.find((keys) =>
    keys.every((key) => rule[key] !== undefined && rule[key] !== false),
  );
  if (clash) throw invalid(`'${clash[0]}' and '${clash[1]}' do not go together`);

  const { value, from, match } = rule;
  if (value === undefined) {
    if (from === undefined) throw invalid("it needs 'value' or 'from'");
    const readValues = createValueReader(from, rule);
    return (login) => readValues(login).map(encode);
  }
  const fixed = [encode(fixedValue(value, definition))];
  if (from === undefined && match === undefined) return () => fixed;
  if (from === undefined || match === undefined)
    throw invalid("a conditional 'value' needs 'from' and 'match'");
  const findMatches = createMatcher(from, new Pattern(match));
  return (login) => (findMatches(login).length > 0 ? fixed : []);
}

function withRuleLabel<Result>(label: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    if (!(cause instanceof Fault)) throw cause;
    throw new Fault("bad_configuration", `${label}: ${cause.message}`, { hint: cause.hint, cause });
  }
}

function compileRule(rule: ReplyRuleSettings, index: number, dictionary: Dictionary): Rule {
  const label = `radius.reply rule ${index + 1} (${rule.attribute})`;
  return withRuleLabel(label, () => {
    const definition = getDefinition(rule, dictionary);
    return {
      label,
      definition,
      clients: rule.clients && new Set(rule.clients),
      realms: rule.realms && new Set(rule.realms.map((realm) => realm.toLowerCase())),
      fallback: rule.fallback ?? false,
      attributesFor: compileValueSource(rule, definition, createEncoder(dictionary, definition, rule.tag)),
    };
  });
}

/** Throws a `Fault` that names the setting if the dictionary lacks its attribute or its value. */
export function compileDeviceRules(
  settings: DeviceSettings,
  clientName: string,
  dictionary: Dictionary,
): Rule[] {
  return buildDeviceRules(settings).map(({ key, attribute, fixed, valuesFor }) => {
    const label = `${key} of client ${clientName}`;
    return withRuleLabel(label, () => {
      const definition = getDefinition({ attribute }, dictionary);
      const encode = createEncoder(dictionary, definition);
      const always = fixed.map(encode);
      const attributesFor = (login: AcceptVerdict): Attribute[] => valuesFor?.(login).map(encode) ?? always;
      return { label, definition, clients: undefined, realms: undefined, fallback: false, attributesFor };
    });
  });
}

const sameAttribute = (one: AttributeDefinition, other: AttributeDefinition): boolean =>
  one.number === other.number && one.vendor?.id === other.vendor?.id;

/** Throws a `Fault` that names the first rule that could never work. */
export function compileReplyRules(
  settings: readonly ReplyRuleSettings[],
  dictionary: Dictionary,
): ReplyRules {
  const rules = settings.map((rule, index) => compileRule(rule, index, dictionary));
  const groupRules = settings.filter(({ from }) => from === "user.groups" || from === "user.group_dns");
  const byDevice = new WeakMap<DeviceSettings, Rule[]>();

  /** A rule for the same attribute replaces the device's, also for a user to whom that rule gives nothing. */
  function selectRules(
    { realm }: AcceptVerdict,
    clientName: string,
    device: DeviceSettings | undefined,
  ): Rule[] {
    const applying = rules.filter(
      ({ clients, realms }) =>
        clients?.has(clientName) !== false && realms?.has(realm.toLowerCase()) !== false,
    );
    if (!device) return applying;
    let own = byDevice.get(device);
    if (!own) byDevice.set(device, (own = compileDeviceRules(device, clientName, dictionary)));
    if (applying.length === 0) return own;
    const isNotOverridden = (rule: Rule): boolean =>
      !applying.some(({ definition }) => sameAttribute(definition, rule.definition));
    return [...applying, ...own.filter(isNotOverridden)];
  }

  return {
    dictionary,
    attributesFor(login, clientName, device) {
      const attributes: Attribute[] = [];
      const sent: AttributeDefinition[] = [];
      for (const { label, definition, fallback, attributesFor } of selectRules(login, clientName, device)) {
        if (fallback && sent.some((earlier) => sameAttribute(earlier, definition))) continue;
        for (const attribute of withRuleLabel(label, () => attributesFor(login))) {
          attributes.push(attribute);
          sent.push(definition);
        }
      }
      return attributes;
    },
    readsGroups: (clientName, device) =>
      device?.group_attribute !== undefined ||
      groupRules.some(({ clients }) => clients?.includes(clientName) !== false),
    warningsFor(clientNames) {
      const known = new Set(clientNames);
      return rules.flatMap(({ label, clients = [] }) =>
        [...clients]
          .filter((name) => !known.has(name))
          .map((name) => `${label}: ${describeUnknownName("client", name, known)}`),
      );
    },
  };
}
