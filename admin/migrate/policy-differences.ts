// Where a policy's words would apply to other logins here than they did in privacyIDEA.
import { isExclusion, isPatternItem, matchesEveryone } from "../../engine/policy/index.js";
import type { OldRow } from "./old-database.js";
import { type ClassifiedActions, hasDenyingPinRules } from "./policy-actions.js";
import type { MigrationSource } from "./source.js";

const WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const TIME_RANGE = /^([a-z]+)(?:-([a-z]+))?:(\d+)(?::(\d+))?-(\d+)(?::(\d+))?$/;
const NAME_LISTS = ["realm", "resolver", "user", "adminuser", "adminrealm"];
/** Before 3.0 they were matched by client alone. */
const FOR_EVERYONE = ["serial", "tokeninfo", "no_detail_on_fail", "api_key_required"];

function wrapsAround(range: string): boolean {
  const [, first = "", last = first, fromHour, fromMinute = 0, toHour, toMinute = 0] =
    TIME_RANGE.exec(range.toLowerCase().replace(/\s/g, "")) ?? [];
  const [from, to] = [Number(fromHour) * 60 + Number(fromMinute), Number(toHour) * 60 + Number(toMinute)];
  return WEEK.indexOf(last) < WEEK.indexOf(first) || to < from || Number(toHour) === 24;
}

const hasOpenAlternative = (item: string): boolean => item.replace(/\(.*\)|\[.*\]/g, "").includes("|");

function* listDifferences(row: OldRow): Generator<string> {
  for (const list of NAME_LISTS) {
    for (const item of row.list(list)) {
      if (isExclusion(item)) {
        if (isPatternItem(item))
          yield `${list}: '${item}' excluded only that very name, and is a pattern now`;
      } else if (hasOpenAlternative(item)) {
        yield `${list}: '${item}' also matched longer names that begin or end like that, and matches only whole names now`;
      } else if (list.endsWith("realm") && !isPatternItem(item) && item !== item.toLowerCase()) {
        yield `${list}: '${item}' matched no realm because of its capitals, and matches one now`;
      }
    }
  }
}

function* preV3Differences(row: OldRow, actions: ClassifiedActions["kept"]): Generator<string> {
  for (const name of ["setrealm", "auth_cache"]) {
    if (name in actions) yield `${name} had no effect before privacyIDEA 3, and has now`;
  }
  const isNarrowed = ["realm", "resolver", "user"].some((list) => !matchesEveryone(row.list(list)));
  for (const name of FOR_EVERYONE) {
    if (name in actions && isNarrowed)
      yield `${name} applied to every user before, and now only to those it lists`;
  }
  for (const [name, value] of Object.entries(actions)) {
    if (name.endsWith("otp_pin_contents") && String(value).startsWith("+"))
      yield `${name} demanded each of its kinds of characters, and now any one of them`;
  }
  if (row.list("resolver").some(isExclusion))
    yield "the resolvers that it excludes were not excluded before, and are now";
  if (row.flag("check_all_resolvers") && !matchesEveryone(row.list("resolver")))
    yield "check_all_resolvers matched all users of the realm, and now only those in a listed resolver";
}

export function* findPolicyDifferences(
  source: MigrationSource,
  row: OldRow,
  actions: ClassifiedActions,
): Generator<string> {
  for (const name of actions.respelt) yield `${name} had no effect in this spelling, and has now`;
  if ("push_wait" in actions.kept && "push_require_presence" in actions.kept)
    yield "push_wait turned push_require_presence off, and no longer does";
  yield* listDifferences(row);
  for (const range of row.list("time").filter(wrapsAround))
    yield `the time '${range}' never matched, since it runs past midnight or Sunday, and matches now`;
  if (!source.database.has("tokenowner")) {
    yield* preV3Differences(row, actions.kept);
  } else if (!hasDenyingPinRules(source)) {
    for (const [name, value] of Object.entries(actions.kept)) {
      if (name.endsWith("otp_pin_contents") && String(value).startsWith("-"))
        yield `${name}=${String(value)} allows only those characters here; if it was meant to forbid them, write ! for the -`;
    }
  }
}
