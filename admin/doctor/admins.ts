import { listAdmins } from "../../engine/access/operations/admins.js";
import { describeAdminSignIn } from "../../engine/sessions/operations/admin-tokens.js";
import { type DoctorCheck, warning } from "./diagnostic.js";

export const checkAdmins: DoctorCheck = async (operator) => {
  const { isDemanded, openRealms } = await operator.perform(describeAdminSignIn, {});
  const lack = isDemanded ? "cannot sign in without a second factor, and has none" : "has no second factor";
  const admins = await operator.perform(listAdmins, {});
  const escapes = admins.flatMap(({ name, rights: { role, escapePolicy } }) =>
    escapePolicy === null
      ? []
      : warning(
          `the admin ${name} has the role ${role}, but the policy ${escapePolicy} lets them give themselves any right`,
          `name the admins that it is for: watchword policy set ${escapePolicy} --adminuser NAMES`,
        ),
  );
  const local = admins.flatMap(({ name, token }) => {
    if (token === "none") return warning(`the admin ${name} ${lack}`, `watchword admin token add ${name}`);
    const problem = `someone who knows the password of the admin ${name} has locked their token with wrong codes`;
    return token === "locked" ? warning(problem, `watchword admin passwd ${name}`) : [];
  });
  const inRealms = openRealms.map((realm) =>
    warning(
      `the admins of the realm ${realm} sign in without a second factor`,
      `give each a token, then: watchword policy set admin-tokens-${realm} --scope webui --action admin_second_factor --realm ${realm}`,
    ),
  );
  return [...local, ...escapes, ...inRealms];
};
