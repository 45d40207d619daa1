import t from "tap";
import { install } from "../support/product.js";

t.test("setting up the privacyIDEA app", async (t) => {
  const product = await install(t);
  await product.succeed("user add alice --token hotp --no-pin");
  const enroll = () => product.run("token add alice --type push --no-pin");
  t.match(await enroll(), { status: 1, stderr: /hint: .*push_registration_url=/ });

  const gateway = [
    "sms",
    "add",
    "fcm",
    "--type",
    "firebase",
    "--set",
    `JSON config file=${product.dir}/missing.json`,
  ];
  t.notMatch(await product.succeed(gateway), /sms\.identifier/, "it does not become the gateway for codes");
  const policy = (name, scope, action) =>
    product.succeed(["policy", "set", name, "--scope", scope, "--action", action]);
  await policy(
    "app",
    "enrollment",
    "push_firebase_configuration=fcm, push_registration_url=http://127.0.0.1/ttype/push",
  );
  t.match(await enroll(), { status: 0, stdout: /otpauth:\/\/pipush\/.*poll_only=False\n█/ });

  await policy("match", "authentication", "push_require_presence, push_presence_options=CUSTOM");
  await product.succeed("client add switch --address 192.0.2.9 --set challenge=no");
  const { stdout } = await product.run("doctor --json");
  for (const problem of [
    /gateway fcm sends no pushes/,
    /at the client switch, which cannot prompt/,
    /policy app, the app does not verify/,
    /none gives the options/,
  ])
    t.match(stdout, problem);
  t.notMatch(stdout, /at the client localhost, which cannot prompt/);
});
