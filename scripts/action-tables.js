// The rows of the tables in docs/policies.md. An action that exists for several token types gets one row.

const code = (text) => `\`${text}\``;
const either = (names) => new Intl.ListFormat("en-GB", { type: "disjunction" }).format(names.map(code));

function actionRow({ name, syntax, description, addsUp, aliases = [] }) {
  const notes = [addsUp && "Adds up.", ...aliases.map((alias) => `Also spelt ${code(alias)}.`)];
  return [code(syntax ? `${name}=${syntax}` : name), [description, ...notes].filter(Boolean).join(" ")];
}

/** The action's row with TYPE in place of the token type in its name. Undefined if the name has none. */
function generalise(action, types) {
  for (const type of types) {
    const inName = new RegExp(`^${type}(?=_)|(?<=_)${type}$|(?<=^enroll)${type.toUpperCase()}$`);
    if (!inName.test(action.name)) continue;
    const name = action.name.replace(inName, "TYPE");
    const description = action.description.replaceAll(new RegExp(`\\b${type}\\b`, "g"), "TYPE");
    return { type, row: actionRow({ ...action, name, description }) };
  }
  return undefined;
}

function describeTypes(members, types) {
  const others = types.filter((type) => !members.includes(type));
  if (others.length === 0) return "TYPE is any token type.";
  return others.length < members.length
    ? `TYPE is any token type except ${either(others)}.`
    : `TYPE is ${either(members)}.`;
}

/** Actions share a row only if nothing but the type differs, so that no value or remark is hidden. */
export function actionRows(actions, types) {
  const families = new Map();
  for (const action of actions) {
    const general = generalise(action, types);
    const key = general?.row.join() ?? action.name;
    families.set(key, [...(families.get(key) ?? []), { action, general }]);
  }
  return [...families.values()].map((family) => {
    const [{ action, general }] = family;
    if (family.length === 1) return actionRow(action);
    const [name, effect] = general.row;
    const members = family.map((member) => member.general.type);
    return [name, `${effect} ${describeTypes(members, types)}`];
  });
}
