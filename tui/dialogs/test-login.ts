import { setTimeout as sleep } from "node:timers/promises";
import { addClient, loadClients } from "../../admin/radius/clients.js";
import type { Operator } from "../../admin/operator.js";
import { describeTarget, findOwnListener, type RadiusTarget } from "../../admin/radius/target.js";
import { testLogin, type TestResult } from "../../admin/radius/test-login.js";
import { Fault } from "../../engine/base/fault.js";
import { Secret } from "../../engine/base/secret.js";
import { generateSecret } from "../../radius/clients/file/edit.js";
import type { Session } from "../screen.js";
import { styledSpan } from "../terminal/cells.js";
import type { Ui } from "../ui.js";
import { form, type WizardFrame } from "../widgets/form.js";
import { showMessage, showWarnings } from "../widgets/message.js";
import { withProgress } from "../widgets/progress.js";
import { confirm } from "../widgets/question.js";

const TIMEOUT_SECONDS = 5;
const ESCAPE_CHECK_MS = 200;
const LOOPBACK = "127.0.0.1";

/** The test is a real packet, which the daemon ignores unless this host is among its clients. */
async function ensureLocalClient({ ui, operator }: Session): Promise<void> {
  const { clients } = await loadClients(operator);
  if (clients.find(LOOPBACK) ?? clients.find("::1")) return;
  await confirm(
    ui,
    "Test a login",
    `A test comes from ${LOOPBACK}, which is not a client. Add it as localhost?`,
  );
  const secret = generateSecret(operator.environment.random);
  await showWarnings(ui, await addClient(operator, { name: "localhost", addresses: [LOOPBACK], secret }));
}

const answerChallenge = (ui: Ui, prompt: string): Promise<Secret> =>
  form(ui, {
    title: "Access-Challenge",
    intro: prompt.split("\n"),
    fields: { answer: { label: "Answer", isSecret: true, isRequired: true } },
    submitLabel: "send",
    submit: ({ answer }) => new Secret(answer),
  });

/** The port may have been changed in an editor since the file was read. */
function findCurrentListener(operator: Operator): Promise<RadiusTarget> {
  operator.forgetConfig();
  return findOwnListener(operator);
}

function showWaiting(ui: Ui, user: string, reply: Promise<unknown>): Promise<void> {
  return withProgress(ui, "Test a login", async (show) => {
    // `show` throws once Esc was pressed.
    do show(`waiting for ${user} to answer on the phone`);
    while (!(await Promise.race([reply.then(() => true), sleep(ESCAPE_CHECK_MS, false)])));
  });
}

/** Stays until a login is accepted, and says why each other one was not. */
export async function testLoginDialog(session: Session, name = "", frame: WizardFrame = {}): Promise<void> {
  const { ui, operator } = session;
  await ensureLocalClient(session);
  let target = await findCurrentListener(operator);
  const { attributes } = await form(ui, {
    title: "Test a login",
    ...frame,
    fields: {
      user: {
        label: "User",
        value: name,
        isRequired: true,
        help: "As the user would type it at the device.",
      },
      password: {
        label: "Password",
        isSecret: true,
        isRequired: true,
        errorPattern: /rejected|no answer/,
        help: "The password or PIN, and then the token's code, as one word. For a push, leave the code out.",
      },
    },
    startAt: name === "" ? "user" : "password",
    submitLabel: "log in",
    async submit({ user, password }): Promise<TestResult> {
      target = await findCurrentListener(operator);
      const result = await testLogin(operator, {
        target,
        user,
        password: new Secret(password),
        timeoutSeconds: TIMEOUT_SECONDS,
        whileWaiting: (reply) => showWaiting(ui, user, reply),
        answerChallenge: (prompt) => answerChallenge(ui, prompt),
      });
      if (result.failure)
        throw new Fault("wrong_credentials", result.failure.problem, { hint: result.failure.advice });
      return result;
    },
  });
  await showMessage(ui, "The login works", [
    styledSpan("good", `Access-Accept from ${describeTarget(target)}`),
    ...attributes.map(({ name, tag, value }) => `${name}${tag ? `:${tag}` : ""} = ${value}`),
  ]);
}
