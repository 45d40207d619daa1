import { type EventHandlerView, listEventHandlers } from "../../engine/events/operations/event-handlers.js";
import { AUTHENTICATION_ACTIONS, USERSTORE } from "../../engine/login/index.js";
import { listPolicies } from "../../engine/policy/operations/policies.js";
import { type DoctorCheck, warning } from "./diagnostic.js";

/** Actions after which a login can succeed that could not before, or whose owner can no longer log in. */
const WEIGHTY_ACTIONS = [
  ...[
    "enable",
    "unassign",
    "delete",
    "set validity",
    "set failcounter",
    "change failcounter",
    "set random pin",
  ],
  ...["set_custom_user_attributes", "delete_custom_user_attributes"],
];

const isOnLogin = ({ active, event }: EventHandlerView): boolean =>
  active && (event.includes("validate_check") || event.includes("auth"));

function followsRejects({ handlermodule, action, conditions }: EventHandlerView): boolean {
  const { result_value: value, result_authentication: verdicts = "REJECT" } = conditions;
  const isWeighty =
    ["Token", "CustomUserAttributes"].includes(handlermodule) && WEIGHTY_ACTIONS.includes(action);
  return isWeighty && value !== "True" && verdicts.includes("REJECT");
}

export const checkEventHandlers: DoctorCheck = async (operator) => {
  const handlers = (await operator.perform(listEventHandlers, {})).filter(isOnLogin);
  const asksForPassword = (await operator.perform(listPolicies, { active: true })).some(
    ({ action }) => action[AUTHENTICATION_ACTIONS.otppin.name] === USERSTORE,
  );
  const enrolling = handlers.filter(
    ({ position, handlermodule }) => position === "pre" && handlermodule === "Token" && !asksForPassword,
  );
  return [
    ...handlers
      .filter(followsRejects)
      .map(({ id, name, action }) =>
        warning(
          `the event handler ${name} does '${action}' after a failed login too, which anyone who knows a name can cause`,
          `unless that is what you want: watchword event set ${id} --if result_value=true`,
        ),
      ),
    ...enrolling.map(({ name }) =>
      warning(
        `the event handler ${name} never enrolls a token, because no policy says otppin=userstore`,
        "add such a policy for its users, or delete the handler",
      ),
    ),
  ];
};
