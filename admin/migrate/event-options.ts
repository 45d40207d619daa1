// The options of privacyIDEA 3's event handlers that are spelt differently here, or are not needed.
import { Fault } from "../../engine/base/fault.js";
import { isOn } from "./old-database.js";

type Options = Record<string, string>;

export interface OptionContext {
  readonly isPre: boolean;
  readonly note: (text: string) => void;
  readonly decide: (problem: string, consequence: string) => void;
}

type Translator = (options: Partial<Options>, context: OptionContext) => Partial<Options>;

const script: Translator = ({ background, raise_error, ...options }, { isPre, decide }) => {
  // A script here never holds a transaction of the request's open, so there is nothing to synchronise.
  delete options.sync_to_database;
  if (isOn(raise_error))
    throw new Fault("invalid_input", "its failure fails the request, which no handler's does here");
  if (isPre && background === "wait")
    decide(
      "the request waited for its script, and no request does here",
      "the script runs beside the request",
    );
  return options;
};

const notification: Translator = ({ attach_qrcode, reply_to: kind, ...options }, { note }) => {
  if (isOn(attach_qrcode))
    note('the QR code is not attached; put <img src="{googleurl_img}"> into an HTML body');
  const replyTo = kind === "email" ? options["reply_to email"] : kind;
  const isAddress = replyTo?.includes("@") === true;
  if (replyTo && !isAddress)
    note(`its reply_to is left out, since it must be an address and not '${replyTo}'`);
  const others = Object.entries(options).filter(([name]) => !name.startsWith("reply_to "));
  return { ...Object.fromEntries(others), reply_to: isAddress ? replyTo : undefined };
};

const webhook: Translator = ({ replace, ...options }, { note }) => {
  if (!isOn(replace) && /\{\w+\}/.test(options.data ?? ""))
    note("the tags in its data are now always filled in");
  const { content_type: type } = options;
  return { ...options, content_type: type && (type.includes("json") ? "json" : "urlencoded") };
};

const requestMangler: Translator = ({ reset_user, ...options }, { decide }) => {
  const namesUser = ["user", "username", "realm", "resolver"].includes(options.parameter ?? "");
  if (namesUser && !isOn(reset_user))
    decide(
      "without reset_user it did not always change whose request it was, and now it does",
      "it applies so",
    );
  return options;
};

const TRANSLATORS = new Map<string, Translator>([
  ["Script", script],
  ["UserNotification", notification],
  ["WebHook", webhook],
  ["RequestMangler", requestMangler],
]);

/** The options keep their order, which is part of the digest by which a later run tells a change. */
export function translateHandlerOptions(handler: string, old: Options, context: OptionContext): Options {
  const translated = TRANSLATORS.get(handler)?.(old, context) ?? old;
  return Object.fromEntries(
    Object.keys(old).flatMap((name) => (translated[name] === undefined ? [] : [[name, translated[name]]])),
  );
}
