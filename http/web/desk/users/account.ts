// A user as `GET /user/` gives them, and the forms that add and change one.
import { api, call } from "../../frame/api.js";
import { go } from "../../frame/router.js";
import { lookUp } from "../../frame/texts.js";
import { openForm } from "../../widgets/dialog.js";
import { asText, type FieldSchema, type Schema, type Value } from "../../widgets/schema.js";
import { toast } from "../../widgets/toast.js";
import type { Realm } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import { type UserRef, userRoute } from "../links.js";
import { t } from "./users.texts.js";

type Attributes = Readonly<Partial<Record<string, string | readonly string[]>>>;

export interface Account extends Required<UserRef> {
  readonly id: string;
  readonly isEditable: boolean;
  /** Why the user store lets it log in nowhere. */
  readonly status?: keyof typeof t.statuses;
  readonly attributes: Attributes;
}

interface Listed extends Record<"username" | "userid" | "realm" | "resolver", string> {
  readonly editable: boolean;
  readonly account_status?: Account["status"];
}

function toAccount({
  username,
  userid,
  realm,
  resolver,
  editable,
  account_status,
  ...attributes
}: Listed): Account {
  return {
    user: username,
    id: userid,
    realm,
    resolver,
    isEditable: editable,
    status: account_status,
    attributes,
  };
}

/** By the values of their fields. */
export async function findAccounts(search: Readonly<Record<string, unknown>>): Promise<Account[]> {
  return (await api.get<Listed[]>("/user/", search)).map(toAccount);
}

/** By any of their names. `unreachable` are the resolvers that did not answer. */
export async function searchAccounts(
  search: Readonly<Record<"text" | "realm" | "limit", unknown>>,
): Promise<{ accounts: Account[]; unreachable: string[] }> {
  const { value, detail } = await call<Listed[], { unreachable: string[] }>("GET", "/user/search", search);
  return { accounts: value.map(toAccount), unreachable: detail.unreachable };
}

export const toUserRef = ({ user, realm, resolver }: Account): Required<UserRef> => ({
  user,
  realm,
  resolver,
});

export const formatAttribute = ({ attributes }: Account, name: string): string =>
  [attributes[name] ?? []].flat().join(", ");

export const formatFullName = (account: Account): string =>
  `${formatAttribute(account, "givenname")} ${formatAttribute(account, "surname")}`.trim();

export const fieldTitle = (field: string): string => lookUp(t.fields, field) ?? field;

const BASIC_FIELDS = ["givenname", "surname", "email", "mobile"];

function attributeFields(attributes: Attributes): Schema["properties"] {
  const names = new Set([...BASIC_FIELDS, "phone", "description", ...Object.keys(attributes)]);
  const fieldFor = (name: string): FieldSchema => ({
    title: fieldTitle(name),
    type: typeof attributes[name] === "object" ? "array" : "string",
    isAdvanced: !BASIC_FIELDS.includes(name),
  });
  return Object.fromEntries([...names].map((name) => [name, fieldFor(name)]));
}

const passwordFields = (placeholder?: string): Schema["properties"] => ({
  password: { title: t.password, format: "password", placeholder },
  passwordAgain: {
    title: t.passwordAgain,
    format: "password",
    repeats: "password",
    when: ({ password }) => Boolean(password),
  },
});

function refuseBadAddress(email: Value | undefined): void {
  const addresses = [email ?? []].flat().map((each) => asText(each).trim());
  if (addresses.some((each) => each !== "" && !/^[^\s@]+@[^\s@]+$/.test(each))) throw new Error(t.badAddress);
}

/** `realms` each have an editable resolver. */
export function addAccount(realms: readonly Realm[]): void {
  const places = realms.flatMap(({ name: realm, editable_resolvers: resolvers }) =>
    resolvers.map((resolver) => ({
      realm,
      resolver,
      label: resolvers.length > 1 ? `${realm} (${resolver})` : realm,
    })),
  );
  openForm({
    title: t.add,
    schema: {
      properties: {
        user: { title: t.fields.username },
        place: { title: common.realm, enum: places.map(({ label }) => label), default: places[0]?.label },
        ...attributeFields({}),
        ...passwordFields(),
      },
      required: ["user", "passwordAgain"],
    },
    async submit({ place, ...values }) {
      refuseBadAddress(values.email);
      const { realm = "", resolver } = places.find(({ label }) => label === place) ?? {};
      const { detail } = await call<string, { username: string }>("POST", "/user/", {
        ...values,
        realm,
        resolver,
      });
      go(...userRoute({ user: detail.username, realm, resolver }));
    },
  });
}

export function editAccount(account: Account, reload: () => void): void {
  const { attributes } = account;
  openForm({
    title: t.editTitle,
    schema: {
      properties: { ...attributeFields(attributes), ...passwordFields(t.keepsPassword) },
      required: ["passwordAgain"],
    },
    initial: attributes,
    async submit(values) {
      // The API passes over an empty text, and removes a field for an empty list.
      const changes = Object.entries(values)
        .filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(attributes[name] ?? ""))
        .map(([name, value]) => [name, value === "" ? [] : value] as const);
      if (changes.length === 0) return;
      const changed = Object.fromEntries(changes);
      refuseBadAddress(changed.email);
      await api.put("/user/", { ...changed, ...toUserRef(account) });
      toast(common.saved);
      reload();
    },
  });
}
