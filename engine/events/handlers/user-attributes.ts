import { Fault } from "../../base/fault.js";
import { parseFields } from "../../base/fields.js";
import { attributeKeyField, attributeValueField, isServerAttribute, type User } from "../../users/index.js";
import { deleteUserAttribute, setUserAttribute } from "../../users/operations/custom-attributes.js";
import type { EventFields } from "../field.js";
import type { EventHandler, HandlerRun } from "../handler.js";

const SET = "set_custom_user_attributes";

function checkKey(key: string): void {
  if (isServerAttribute(parseFields(attributeKeyField, key)))
    throw new Fault("invalid_input", `only Watchword itself sets the attribute ${key}`);
}

const WHICH_ATTRIBUTE: EventFields = {
  user: {
    type: "str",
    description: "Whose attribute it is; the event's user (tokenowner) by default.",
    choices: () => ["tokenowner", "logged_in_user"],
  },
  attrkey: { type: "str", description: "The attribute's name.", required: true, check: checkKey },
};

async function findOwner({ context, options }: HandlerRun): Promise<User | undefined> {
  if (options.user !== "logged_in_user") return context.user();
  const { actor, configuration } = context.event;
  if (actor?.kind === "user") return actor.user;
  if (actor?.kind !== "admin" || actor.realm === "") return undefined;
  return configuration.realms.find({ login: actor.name, realm: actor.realm });
}

export const userAttributesHandler: EventHandler = {
  name: "CustomUserAttributes",
  description: "Sets or deletes a custom attribute of a user.",
  affectsLogins: true,
  actions: () => ({
    [SET]: {
      description: "Sets an attribute.",
      options: {
        ...WHICH_ATTRIBUTE,
        attrvalue: {
          type: "str",
          description: "Its value.",
          required: true,
          check: (text) => parseFields(attributeValueField, text),
        },
      },
    },
    delete_custom_user_attributes: { description: "Deletes an attribute.", options: WHICH_ATTRIBUTE },
  }),
  async run(run) {
    const owner = await findOwner(run);
    if (!owner) throw new Fault("user_not_found", "the event is about no user of a realm");
    const { attrkey: key = "", attrvalue: value = "" } = run.options;
    const attribute = { user: owner.login, realm: owner.realm, resolver: owner.resolver, key };
    if (run.action === SET) await run.perform(setUserAttribute, { ...attribute, value });
    else await run.perform(deleteUserAttribute, attribute);
    return undefined;
  },
};
