export { DELIVERY_RIGHTS, MAX_MESSAGES, messageLimit, RANDOM_PIN } from "./actions.js";
export {
  type DeliveryChannel,
  getConfiguredServer,
  getDeliveryAddress,
  getMailAddress,
  MAIL_CHANNEL,
  SMS_CHANNEL,
} from "./channels.js";
export {
  deliverMessage,
  deliverPush,
  type DeliveryServices,
  isFirebaseGateway,
  smsOptionAssociatedData,
  smtpPasswordAssociatedData,
  UndeliveredMail,
} from "./deliver.js";
export {
  chooseLanguage,
  DEFAULT_LANGUAGE,
  findPolicyLanguage,
  findUserLanguage,
  LANGUAGE_ACTION,
} from "./language.js";
export { getLinkBase, getPhoneUrl, PUBLIC_URL_KEY, refusePinnedUrl } from "./links.js";
export { FIREBASE_KEY_FILE, firebaseProvider, readServiceAccount } from "./firebase.js";
export { type Mail, mailboxField, type OutgoingMessage, phoneField } from "./message.js";
export { NoticeSender } from "./notices/sender.js";
export { type NoticeRecipient, queueNoticeWrite, readStuckNotices } from "./notices/store.js";
export type { Author, TokenChangeNote } from "../languages/index.js";
export { PIN_HANDLERS } from "./pin-handlers.js";
export {
  getNoticeServer,
  MAIL_SERVER,
  NOTIFY_CHANGES,
  RECOVERY_SERVER,
  RECOVERY_URL,
  SMS_GATEWAY,
} from "./settings.js";
export { parseGoogleKey } from "./smtp-oauth.js";
export { HEADER_PREFIX } from "./sms/http.js";
export { isJsonScalar } from "./sms/http-fields.js";
export { type SmppMessage, SmppSender } from "./sms/smpp-sender.js";
export type { SmsProvider } from "./sms/provider.js";
export {
  describeProviderOptions,
  getSmsProvider,
  providerModuleName,
  SMS_PROVIDERS,
} from "./sms/providers.js";
export {
  checkBodyTemplate,
  checkTemplate,
  escapeMarkup,
  fillBodyTemplate,
  fillTemplate,
  listTemplateTags,
  type TemplateTags,
} from "./template.js";
export {
  deriveVapidPublicKey,
  generateVapidKey,
  type PushSubscription,
  SUBSCRIPTION_ENDED,
  SubscriptionEnded,
  type WebPushOptions,
  WebPushSender,
} from "./web-push.js";
export { sendWebRequest, urlField } from "./web-request.js";
